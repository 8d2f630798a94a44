"""Reads, writes and releases a site's points over all its connections at once."""

import math
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import Any, Self, TypeVar

from service.bms.batch import Batch
from service.bms.connection import GuardedConnection, call_all
from service.bms.validation import Samples, ValidatedReading, WriteResult, validate, validate_log
from service.bms.write_state import MEMORY_LASTS, ManualOverride, WriteState
from service.core.errors import first_few, one_line
from service.ports import Bms, BmsError, Clock, OfferedPoint
from service.site.points.specs import PointSpec

T = TypeVar("T")

SLOW_CALL_S = 300.0
_SHARE_FOR_WRITING = 0.7  # of a write's deadline; the rest is for reading back


class BmsClient:
    """Values are in our units. No method raises for a fault of a BMS, and each ends within its deadline.

    One caller at a time.
    """

    def __init__(
        self,
        specs: Mapping[str, PointSpec],
        connections: Mapping[str | None, GuardedConnection],
        clock: Clock,
        deadline_s: float,
        unmapped_setpoints: Sequence[str] = (),
    ) -> None:
        self.specs = specs
        self._connections, self._clock, self._deadline_s = connections, clock, deadline_s
        # The BMS may reset the heartbeat at will, so it has no WriteState.
        self._states = {name: WriteState(spec) for name, spec in specs.items() if spec.written and name != "heartbeat"}
        self._troubled: set[str] = set()
        self._beat_at: datetime | None = None
        self._refusals: dict[str, str | None] = {}
        self._unmapped_setpoints = unmapped_setpoints

    def __contains__(self, point: str) -> bool:
        return point in self.specs

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def outages(self) -> dict[str, str]:
        """Why each connection that failed the last read did so."""
        return {connection.name: connection.outage for connection in self._connections.values() if connection.outage}

    def read(self) -> dict[str, ValidatedReading]:
        """Every point, the written ones too: that is how overrides are seen."""
        names = [name for name, spec in self.specs.items() if spec.read_back]
        checked, outages = self._read(names, time.monotonic() + self._deadline_s, afresh=True)
        for connection in self._by_connection(names):
            connection.note(outages.get(connection))
        self._troubled |= {name for name, each in checked.items() if each.value is None and not each.unreachable}
        self._forget_after_reset(checked)
        now = self._clock.now()
        watchdog_is_due = self._beat_at is not None and abs(now - self._beat_at) > MEMORY_LASTS
        for name, state in self._states.items():
            if watchdog_is_due:
                state.forget()
            verdict = state.read(checked.get(name, ValidatedReading(None)), now)
            if name in checked:
                checked[name] = verdict
        return checked

    def write(self, values: Mapping[str, float]) -> dict[str, WriteResult]:
        """Round each value to its point's step and range, send those that change anything, and read them back.

        Points that the site does not have are left out of the result.
        """
        began, before = time.monotonic(), self._clock.now()
        values = {name: value for name, value in values.items() if name in self and self.specs[name].written}
        wanted = {name: self.specs[name].nearest(value) for name, value in values.items() if math.isfinite(value)}
        due = {name: value for name, value in wanted.items() if self._is_due(name, value)}
        problems = self._run_batches(
            due,
            lambda bms, name: bms.write(name, self.specs[name].to_bms(due[name])),
            began + _SHARE_FOR_WRITING * self._deadline_s,
        )
        for name in due.keys() & self._states.keys():
            if name in problems:
                self._states[name].failed(due[name], before)
            else:
                self._states[name].wrote(due[name], before)
        if "heartbeat" in due and "heartbeat" not in problems:
            self._beat_at = before
        self._read_back(due, began + self._deadline_s)
        problems |= dict.fromkeys(values.keys() - wanted.keys(), "the value is not a number")
        return {name: self._account(name, due.get(name), problems.get(name)) for name in values}

    def release(self, points: Iterable[str] | None = None) -> dict[str, str]:
        """Hand written points back, or set their safe values. Returns why each that failed did so."""
        names = [name for name in (self.specs if points is None else points) if name in self]
        names = [name for name in names if self.specs[name].written and not self._refusals.get(name)]
        problems = self._run_batches(names, self._release, time.monotonic() + self._deadline_s, afresh=True)
        for name in self._states.keys() & names:
            self._states[name].forget()
        return problems

    def why_not_control(self) -> list[str]:
        """What in the site file stands in the way of writing. A connection that is merely down does not."""
        unasked = [name for name, spec in self.specs.items() if spec.written and name not in self._refusals]
        answers, _ = self._ask(unasked, _refusals, time.monotonic() + self._deadline_s)
        for answer in answers.values():
            self._refusals |= answer
        reasons: dict[str, list[str]] = {"not mapped": list(self._unmapped_setpoints)}
        for name, refusal in self._refusals.items():
            if refusal:
                reasons.setdefault(refusal, []).append(name)
        return [f"{first_few(names)}: {why}" for why, names in reasons.items() if names]

    def history(
        self, start: datetime, end: datetime, deadline_s: float = SLOW_CALL_S
    ) -> tuple[dict[str, Samples], dict[str, str]]:
        """Each point's plausible samples, oldest first; and why each connection that failed did so."""

        def fetch(bms: Bms, names: Sequence[str]) -> dict[str, Samples]:
            logs = bms.history(names, start, end)
            return {name: validate_log(self.specs[name], logs[name], start, end) for name in names if name in logs}

        names = [name for name, spec in self.specs.items() if spec.read_back and name != "heartbeat"]
        answers, outages = self._ask(names, fetch, time.monotonic() + deadline_s)
        for connection in outages:  # a slow log must not block the write that follows
            connection.leave_hung_call()
        samples = {name: log for answer in answers.values() for name, log in answer.items() if log}
        return samples, _by_name(outages)

    def offered(self) -> tuple[dict[str, list[OfferedPoint]], dict[str, str]]:
        """What each connection offers; and why each that cannot say does not."""
        answers, outages = call_all(dict.fromkeys(self._connections.values(), _offered), time.monotonic() + SLOW_CALL_S)
        return _by_name(answers), _by_name(outages)

    def saved_overrides(self) -> dict[str, Any]:
        """As JSON, so that an operator's value still wins after a restart."""
        found = {name: state.override for name, state in self._states.items() if state.override}
        return {name: [each.value, each.ours, each.since.isoformat()] for name, each in found.items()}

    def restore_overrides(self, saved: Mapping[str, Any]) -> None:
        for name in saved.keys() & self._states.keys():
            value, ours, since = saved[name]
            self._states[name].override = ManualOverride(value, ours, datetime.fromisoformat(since))

    def close(self) -> None:
        """Frees the connections. It releases no point."""
        for connection in self._connections.values():
            connection.close()

    def _by_connection(self, names: Iterable[str]) -> dict[GuardedConnection, list[str]]:
        groups: dict[GuardedConnection, list[str]] = {}
        for name in names:
            groups.setdefault(self._connections[self.specs[name].bms], []).append(name)
        return groups

    def _ask(
        self, names: Iterable[str], call: Callable[..., T], end: float, afresh: bool = False
    ) -> tuple[dict[GuardedConnection, T], dict[GuardedConnection, str]]:
        return call_all(
            {connection: partial(call, names=own) for connection, own in self._by_connection(names).items()},
            end,
            afresh,
        )

    def _read(
        self, names: Sequence[str], end: float, afresh: bool
    ) -> tuple[dict[str, ValidatedReading], dict[GuardedConnection, str]]:
        def read(bms: Bms, names: Sequence[str]) -> dict[str, ValidatedReading]:
            readings, now = bms.read(names), self._clock.now()
            return {name: validate(self.specs[name], readings.get(name), now) for name in names}

        answers, outages = self._ask(names, read, end, afresh)
        checked = {name: each for answer in answers.values() for name, each in answer.items()}
        for name in names:
            if name not in checked:
                checked[name] = ValidatedReading(
                    None, problem=outages[self._connections[self.specs[name].bms]], unreachable=True
                )
        return checked, outages

    def _forget_after_reset(self, checked: Mapping[str, ValidatedReading]) -> None:
        """A controller that restarts may clear its registers. Taken for an operator, that would keep the heat off."""
        held = [name for name, state in self._states.items() if state.ours is not None and name in checked]
        cleared = {self.specs[name].bms for name in held if checked[name].cleared and checked[name].overridden is None}
        for state in self._states.values():
            if state.spec.bms in cleared and state.override is None:
                state.forget()

    def _read_back(self, names: Iterable[str], end: float) -> None:
        names = [name for name in names if name in self._states and self.specs[name].read_back]
        for name, checked in self._read(names, end, afresh=False)[0].items():
            self._states[name].read_at_once(checked)

    def _is_due(self, name: str, value: float) -> bool:
        state = self._states.get(name)
        return state is None or (state.override is None and state.needs(value))

    def _run_batches(
        self, names: Iterable[str], act: Callable[[Bms, str], None], end: float, afresh: bool = False
    ) -> dict[str, str]:
        # A silent device eats the deadline, so what could not be read or written last time waits for the rest.
        groups = self._by_connection(sorted(names, key=self._troubled.__contains__))
        batches = {connection: Batch(own, act, end) for connection, own in groups.items()}
        _, outages = call_all(batches, end, afresh)
        problems = {}
        for connection, batch in batches.items():
            done, tried = set(batch.done), set(batch.tried)
            self._troubled = (self._troubled | tried) - done
            for name in set(batch.points) - done:
                problems[name] = batch.problems.get(name) or outages.get(connection, "no time was left")
        return problems

    def _release(self, bms: Bms, name: str) -> None:
        spec, state = self.specs[name], self._states.get(name)
        if not bms.release(name) and spec.safe_value is not None and not (state and state.override):
            bms.write(name, spec.to_bms(spec.nearest(spec.safe_value)))

    def _account(self, name: str, sent: float | None, problem: str | None) -> WriteResult:
        state = self._states.get(name)
        if state is None:
            return WriteResult("failed", None, problem=problem) if problem else WriteResult("written", sent, sent)
        if problem and (sent is None or state.doubtful is not None):
            return WriteResult("failed", state.applied, problem=problem)
        if state.override or state.outranked:
            return WriteResult("overridden", state.applied, sent)
        return WriteResult("unchanged" if sent is None else "written", state.applied, sent)


def _by_name(by_connection: Mapping[GuardedConnection, T]) -> dict[str, T]:
    return {connection.name: each for connection, each in by_connection.items()}


def _refusals(bms: Bms, names: Sequence[str]) -> dict[str, str | None]:
    return {name: one_line(why) if (why := bms.why_not_writable(name)) else None for name in names}


def _offered(bms: Bms) -> list[OfferedPoint]:
    offered = list(bms.offered_points())
    if not all(isinstance(point, OfferedPoint) for point in offered):
        raise BmsError("the adapter's list holds something other than OfferedPoint")
    return [replace(point, name=one_line(point.name), detail=one_line(point.detail)) for point in offered]
