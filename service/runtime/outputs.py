"""Sends what the gate has passed, beats the heartbeat, and hands the points back."""

import secrets
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from service.bms.client import BmsClient
from service.core.errors import first_few
from service.core.timegrid import STEP_S
from service.records import AlarmKind, Severity
from service.runtime.alarms import Finding
from service.runtime.readings import Readings, Values

# A beat is 100 × (the quarter hour's number) + the daemon's mark, and fits a signed 16-bit register.
_MARKS = 100
_QUARTER_HOURS = 300
_FAILURES_TO_RELEASE = 2


@dataclass
class OutputMemory:
    holding: bool = False  # some point may hold a value of ours
    mark: int = field(default_factory=lambda: 1 + secrets.randbelow(_MARKS - 1))
    time: datetime | None = None  # of the last cycle
    at_start: dict[str, float] = field(default_factory=dict)  # setpoints in force when that quarter hour began
    in_force: dict[str, float] = field(default_factory=dict)
    failures: dict[str, int] = field(default_factory=dict)  # cycles in a row, by point
    overrides: dict[str, Any] = field(default_factory=dict)  # at the BMS


@dataclass(frozen=True)
class Sent:
    written: dict[str, float] = field(default_factory=dict)
    failed: dict[str, str] = field(default_factory=dict)
    cut_off: bool = False  # no connection that we write over answers

    def findings(self) -> list[Finding]:
        if not self.failed:
            return []
        names, why = list(self.failed), next(iter(self.failed.values()))
        return [Finding(AlarmKind.WRITE, "", Severity.CRITICAL, f"Cannot write {first_few(names)}: {why}.")]


class Outputs:
    def __init__(self, points: BmsClient) -> None:
        self._points = points
        self._setpoints = {name for name, spec in points.specs.items() if spec.written and name != "heartbeat"}

    def is_setpoint(self, point: str) -> bool:
        return point in self._setpoints

    def observe(self, memory: OutputMemory, readings: Readings, time: datetime) -> None:
        """A point that cannot be read is taken to hold our last value, if it was ours."""
        read = {name: readings.values[name] for name in self._setpoints if name in readings.values}
        memory.in_force = memory.in_force | read if memory.holding else read
        if time != memory.time:
            memory.time, memory.at_start = time, dict(memory.in_force)
        memory.overrides = self._points.saved_overrides()

    def sees_another_daemon(self, memory: OutputMemory, readings: Readings, time: datetime) -> bool:
        """A fresh beat that bears another's mark."""
        if not self._beats_are_marked() or "heartbeat" not in readings.values:
            return False
        quarter_hour, mark = divmod(round(readings.values["heartbeat"]), _MARKS)
        return mark not in (0, memory.mark) and (_number(time) - quarter_hour) % _QUARTER_HOURS <= 1

    def write(self, memory: OutputMemory, values: Values, time: datetime) -> Sent:
        memory.holding = True
        results = self._points.write({**values, "heartbeat": self._beat(memory, time)})
        failed = {name: each.problem or "no reason given" for name, each in results.items() if each.outcome == "failed"}
        results.pop("heartbeat", None)
        memory.in_force |= {name: each.applied for name, each in results.items() if each.applied is not None}
        memory.failures = {name: memory.failures.get(name, 0) + 1 for name in failed}
        # Our last value may be one that shuts a valve, so a point that no longer takes ours is better off without.
        stranded = [name for name, count in memory.failures.items() if count == _FAILURES_TO_RELEASE]
        if stranded and not self._points.outages and len(failed) <= len(results):
            self._points.release(stranded)
        written = {name: each.sent for name, each in results.items() if each.sent is not None}
        lost = self._points.outages
        cut_off = bool(lost) and all(self._points.specs[name].bms in (None, *lost) for name in self._setpoints)
        return Sent(written, failed, cut_off and not written)

    def release(self, memory: OutputMemory) -> Sent:
        """Only what we may have taken: in shadow mode nothing is ever written, not even a safe value."""
        if not memory.holding:
            return Sent()
        failed = self._points.release()
        memory.holding, memory.failures = bool(failed), {}
        memory.in_force = {name: value for name, value in memory.in_force.items() if name in failed}
        return Sent(failed=failed)

    def _beats_are_marked(self) -> bool:
        spec = self._points.specs.get("heartbeat")
        return spec is not None and spec.low <= 1 and spec.high >= _MARKS * _QUARTER_HOURS and spec.step == 1

    def _beat(self, memory: OutputMemory, time: datetime) -> float:
        if self._beats_are_marked() or "heartbeat" not in self._points:
            return _number(time) % _QUARTER_HOURS * _MARKS + memory.mark
        spec = self._points.specs["heartbeat"]
        return spec.high if _number(time) % 2 else spec.low


def _number(time: datetime) -> int:
    return int(time.timestamp() // STEP_S)
