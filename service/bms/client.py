"""Carries reads, writes and releases to all of a site's connections at once. It decides nothing: see `writer.py`."""

import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import Self, TypeVar

from service.bms.batch import Batch
from service.bms.connection import GuardedConnection, call_all
from service.bms.validation import Samples, ValidatedReading, validate, validate_log
from service.core.errors import first_few, one_line
from service.ports import Bms, BmsError, Clock, OfferedPoint
from service.records.state import HeldAddress
from service.site.points.specs import PointSpec

T = TypeVar("T")
ByConnection = dict[GuardedConnection, T]

SLOW_CALL_S = 300.0


class BmsClient:
    """Values are in our units. No method raises for a fault of a BMS, and each ends in time.

    An `end` is a moment on the monotonic clock. One caller at a time.
    """

    def __init__(
        self,
        specs: Mapping[str, PointSpec],
        connections: Mapping[str | None, GuardedConnection],
        clock: Clock,
        deadline_s: float,
        unmapped_setpoints: Sequence[str] = (),
        addresses: Mapping[str, HeldAddress] | None = None,
        unmapped: Mapping[str, HeldAddress] | None = None,
    ) -> None:
        self.specs, self.connections, self.deadline_s = specs, connections, deadline_s
        self.addresses = addresses or {}  # of the written points of a real BMS
        self.unmapped = unmapped or {}  # that an earlier site file had us write, by their names in the adapters
        self._clock, self._unmapped_setpoints = clock, unmapped_setpoints
        self._troubled: set[str] = set()
        self._refusals: dict[str, str | None] = {}

    def __contains__(self, point: str) -> bool:
        return point in self.specs

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def outages(self) -> dict[str, str]:
        """Why each connection that failed the last read did so."""
        return {each.name: each.outage for each in self.connections.values() if each.outage}

    def is_lost(self, point: str) -> bool:
        """Whether its connection failed the last read."""
        return self.connections[self.specs[point].bms].outage is not None

    def is_writable(self, point: str) -> bool:
        return point in self.specs and self.specs[point].written and not self._refusals.get(point)

    def read(self) -> dict[str, ValidatedReading]:
        """Every point, the written ones too: that is how manual overrides are seen."""
        names = [name for name, spec in self.specs.items() if spec.read_back]
        readings, outages = self._read(names, time.monotonic() + self.deadline_s, afresh=True)
        for connection in self._by_connection(names):
            connection.note(outages.get(connection))
        self._troubled |= {name for name, each in readings.items() if each.value is None and not each.unreachable}
        return readings

    def read_back(self, names: Iterable[str], end: float) -> dict[str, ValidatedReading]:
        return self._read([name for name in names if self.specs[name].read_back], end, afresh=False)[0]

    def write(self, values: Mapping[str, float], end: float) -> dict[str, str]:
        """Returns why each that failed did so."""
        return self._run_batches(values, lambda bms, name: bms.write(name, self.specs[name].to_bms(values[name])), end)

    def release(self, safe_values: Mapping[str, float | None], end: float) -> tuple[dict[str, float], dict[str, str]]:
        """Hand the points back. One whose protocol cannot gets its safe value, if that is not None.

        Returns the safe values that were written, and why each point that failed did so.
        """
        written: dict[str, float] = {}

        def release(bms: Bms, name: str) -> None:
            if not bms.release(name) and (value := safe_values[name]) is not None:
                bms.write(name, self.specs[name].to_bms(value))
                written[name] = value

        problems = self._run_batches(safe_values, release, end, afresh=True)
        return dict(written), problems

    def release_unmapped(self, safe_numbers: Mapping[str, float | None], end: float) -> dict[str, str]:
        """As `release`, with values in the BMS's own unit. Returns why each that failed did so."""

        def release(bms: Bms, name: str) -> None:
            if not bms.release(name) and (number := safe_numbers[name]) is not None:
                bms.write(name, number)

        known = {name for each in self.connections.values() if each.given for name in each.given.written}
        problems = self._run_batches([name for name in safe_numbers if name in known], release, end)
        for connection in self._by_connection(problems):  # a device that is gone must not block the other writes
            connection.leave_hung_call()
        return problems | {
            name: "the connection, as it is set up now, cannot reach it" for name in safe_numbers if name not in known
        }

    def why_not_control(self) -> list[str]:
        """What in the site file stands in the way of writing. A connection that is merely down does not."""
        unasked = [name for name, spec in self.specs.items() if spec.written and name not in self._refusals]
        unasked = [name for name in unasked if not self.is_lost(name)]
        answers, _ = self._ask(unasked, _refusals, time.monotonic() + self.deadline_s)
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
        end = time.monotonic() + SLOW_CALL_S + self.deadline_s
        answers, outages = call_all(dict.fromkeys(self.connections.values(), _offered), end)
        return _by_name(answers), _by_name(outages)

    def close(self, but_for: "BmsClient | None" = None) -> None:
        """Frees the connections that the other does not share. It releases no point."""
        for connection in self.connections.values():
            if not (but_for and connection in but_for.connections.values()):
                connection.close()

    def _by_connection(self, names: Iterable[str]) -> ByConnection[list[str]]:
        groups: ByConnection[list[str]] = {}
        for name in names:
            bms = self.unmapped[name].bms if name in self.unmapped else self.specs[name].bms
            groups.setdefault(self.connections[bms], []).append(name)
        return groups

    def _ask(
        self, names: Iterable[str], call: Callable[..., T], end: float, afresh: bool = False
    ) -> tuple[ByConnection[T], ByConnection[str]]:
        calls = {connection: partial(call, names=own) for connection, own in self._by_connection(names).items()}
        return call_all(calls, end, afresh)

    def _read(
        self, names: Sequence[str], end: float, afresh: bool
    ) -> tuple[dict[str, ValidatedReading], ByConnection[str]]:
        def read(bms: Bms, names: Sequence[str]) -> dict[str, ValidatedReading]:
            readings, now = bms.read(names), self._clock.now()
            return {name: validate(self.specs[name], readings.get(name), now) for name in names}

        answers, outages = self._ask(names, read, end, afresh)
        readings = {name: each for answer in answers.values() for name, each in answer.items()}
        for name in names:
            if name not in readings:
                why = outages[self.connections[self.specs[name].bms]]
                readings[name] = ValidatedReading(None, problem=why, unreachable=True)
        return readings, outages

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
            for name in batch.points:
                if name not in done:
                    problems[name] = batch.problems.get(name) or outages.get(connection, "no time was left")
        return problems


def _by_name(by_connection: Mapping[GuardedConnection, T]) -> dict[str, T]:
    return {connection.name: each for connection, each in by_connection.items()}


def _refusals(bms: Bms, names: Sequence[str]) -> dict[str, str | None]:
    return {name: one_line(why) if (why := bms.why_not_writable(name)) else None for name in names}


def _offered(bms: Bms) -> list[OfferedPoint]:
    offered = list(bms.offered_points())
    if not all(isinstance(point, OfferedPoint) for point in offered):
        raise BmsError("the adapter's list holds something other than OfferedPoint")
    return [replace(point, name=one_line(point.name), detail=one_line(point.detail)) for point in offered]
