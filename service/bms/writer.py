"""The one owner of the question "may we write or release this point now?", heartbeat included."""

import logging
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from time import monotonic

from service.bms.client import BmsClient
from service.bms.heartbeat import HEARTBEAT, beat_value, is_anothers, mark_of
from service.bms.held_points import HeldPoints
from service.bms.sensor_feeds import SensorFeeds
from service.bms.unmapped import is_given_up
from service.bms.validation import ValidatedReading
from service.bms.write_failures import WriteFailures
from service.bms.write_state import WriteState
from service.bms.written_points import WrittenPoints
from service.core.errors import first_few
from service.ports import Clock
from service.records import AlarmCondition, AlarmKind, Mode, Severity, SiteLock
from service.records.state import StoredOutputs
from service.site.actuators import Actuators
from service.site.points.values import Values

# How far into the write deadline each stage must end. Reading back has the rest.
_UNMAPPED_BY, _WRITTEN_BY, _RELEASED_BY, _BEATEN_BY, _FED_BY = 0.2, 0.6, 0.75, 0.88, 0.94

_SECOND_DAEMON = "Another daemon controls this building, so this one writes nothing."
_IGNORED = "the BMS accepts the value but does not take it"
_NO_HEARTBEAT = (
    "No heartbeat is mapped, so the BMS cannot take over if this daemon dies or cannot write, and rooms may be left "
    "cold; map points.heartbeat."
)

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class WriteOrder:
    """By point."""

    values: Values  # they have passed the safety limiter
    curve: Values  # what the BMS would do instead
    least: Values = field(default_factory=dict)  # what the safety rules ask for
    believed: Values = field(default_factory=dict)  # the readings that no check doubts


@dataclass
class WriteReport:
    """The true account of one cycle's writes and releases."""

    written: dict[str, float] = field(default_factory=dict)  # less the heartbeat
    failed: dict[str, str] = field(default_factory=dict)  # point -> why
    released: list[str] = field(default_factory=list)
    not_in_control: str | None = None  # why the mode is not carried out, as a sentence
    conditions: list[AlarmCondition] = field(default_factory=list)

    def add(self, kind: AlarmKind, message: str, severity: Severity = Severity.CRITICAL, subject: str = "") -> None:
        self.conditions.append(AlarmCondition(kind, subject, severity, message))


class SetpointWriter:
    """Each cycle calls `observe` and then `apply`. One caller at a time; any thread may read `why_not_writable`."""

    def __init__(
        self,
        actuators: Actuators,
        client: BmsClient,
        locks: Sequence[SiteLock],
        held: HeldPoints,
        clock: Clock,
        stored: StoredOutputs | None,
    ) -> None:
        self._actuators, self._client, self._locks, self._held, self._clock = actuators, client, locks, held, clock
        self.points = WrittenPoints(actuators, stored)
        self.failures = WriteFailures(actuators, self.points, stored)
        self._feeds = SensorFeeds(client.specs)
        self._least: Values = {}  # as the safety rules last asked
        self._sees_another_daemon = False
        self._heartbeat_exists = False
        self._is_writing = False  # the last cycle wrote, and nothing has been handed back since
        self._silent: set[str] = set()  # in this cycle's read
        self.why_not_writable = self._refusal()

    @property
    def is_holding(self) -> bool:
        return bool(self._held.points) and not self._held.shared

    @property
    def own_values(self) -> dict[str, float]:
        """The setpoints in force that are ours."""
        ours = self._ours()
        return {name: value for name, value in self.points.in_force.items() if name in ours}

    @property
    def has_lost_control(self) -> bool:
        return bool(self.failures.vital(self.failures.unwritable))

    def take_over(self, other: "SetpointWriter") -> None:
        """After an edit of the site file. Unlike a restart, that must not make us blind to what happened meanwhile."""
        theirs = {each.place: name for name, each in other._client.addresses.items()}
        names = {name: theirs[each.place] for name, each in self._client.addresses.items() if each.place in theirs}
        self.points.take_over(other.points, names)
        ignoring = other.failures.ignoring
        self.failures.ignoring = {name: ignoring[old] for name, old in names.items() if old in ignoring}

    def observe(self, readings: Mapping[str, ValidatedReading], time: datetime) -> dict[str, ValidatedReading]:
        """Takes in a cycle's readings, and returns them with manual overrides marked."""
        beat = readings[HEARTBEAT].value if HEARTBEAT in readings else None
        if beat is not None:
            spec, self._heartbeat_exists = self._client.specs[HEARTBEAT], True
            self._sees_another_daemon = is_anothers(spec, beat, self._held.mark, time, self.points.time)
            if self._sees_another_daemon:
                self._held.avoid_mark(mark_of(beat))
        self._silent = {name for name, each in readings.items() if each.value is None and each.implausible is None}
        judged = self.points.observe(readings, time, self._clock.now(), self.is_holding)
        self.why_not_writable = self._refusal()
        return judged

    def apply(self, mode: Mode, order: WriteOrder, time: datetime) -> WriteReport:
        """Carries out the mode."""
        self._least = order.least
        if not mode.writes:
            return self.release_all(even_if_shared=mode == Mode.OFF)
        report, self._is_writing = WriteReport(), False
        if self._yields_to_another_daemon():
            report.not_in_control = _SECOND_DAEMON
            report.add(AlarmKind.SECOND_DAEMON, _SECOND_DAEMON)
        elif why := self.why_not_writable or self._take_points():
            report = self.release_all()
            report.not_in_control = f"Nothing can be written: {why}."
            report.add(AlarmKind.WRITE, report.not_in_control)
        else:
            self._write(report, order, time)
        if HEARTBEAT not in self._client:
            report.add(AlarmKind.HEARTBEAT, _NO_HEARTBEAT, Severity.WARNING)
        return report

    def resend(self) -> None:
        """Between cycles, for points that must be sent more often. The next cycle deals with whatever goes wrong."""
        now, states = self._clock.now(), self.points.states
        due = [name for name, state in self._ours().items() if state.is_due_again(now)]
        if not due or not self._is_writing or self._yields_to_another_daemon():
            return
        end = monotonic() + self._client.deadline_s
        readings = self._client.read_back(due, end)
        untouched = [name for name in due if name not in readings or not states[name].may_be_overridden(readings[name])]
        self._client.write({name: value for name in untouched if (value := states[name].ours) is not None}, end)
        for name in due:
            states[name].written_at = now

    def look_for_operators(self) -> None:
        """Before a release between cycles, so that the safe value does not replace one that someone has just set."""
        states, now = self.points.states, self._clock.now()
        ours = [name for name in self._ours() if name not in self._silent]
        for name, reading in self._client.read_back(ours, monotonic() + self._client.deadline_s / 4).items():
            if states[name].may_be_overridden(reading):
                states[name].read(reading, now)

    def release_all(self, *, even_if_shared: bool = False) -> WriteReport:
        """Hands back what we hold, and nothing else. What fails stays held, and is tried again by the next call."""
        report, held = WriteReport(), self._held
        self._is_writing = False
        self.failures.clear()
        if not held:
            return report
        if self._sees_another_daemon:
            held.share()
            if even_if_shared:
                report.not_in_control = (
                    "Nothing is released while the heartbeat shows that another daemon is in control."
                )
                report.add(AlarmKind.RELEASE, report.not_in_control, Severity.WARNING)
        elif held.shared and not even_if_shared:
            message = (
                "Setpoints written from this data folder, or from the one that it is a copy of, may still be in force. "
                "If no other daemon controls this building, set the mode to off to release them."
            )
            report.add(AlarmKind.RELEASE, message, Severity.WARNING)
        elif not self._yields_to_another_daemon():
            began, span_s = monotonic(), self._client.deadline_s
            self._release_unmapped(report, began + _UNMAPPED_BY * span_s)
            report.failed = self._release(report, held.points, began + span_s)
            held.give_back(held.points - report.failed.keys())
            if report.released:
                log.info("Released %s", first_few(report.released))
            if report.failed:
                report.not_in_control = f"Our setpoints may still be in force: cannot release {_listed(report.failed)}."
                report.add(AlarmKind.WRITE, report.not_in_control)
        return report

    def stored(self) -> StoredOutputs:
        return StoredOutputs(
            holding=bool(self._held.points),
            mark=self._held.mark,
            time=self.points.time,
            at_start=self.points.at_start,
            in_force=self.points.in_force,
            failures=self.failures.counts,
            overrides=self.points.stored_overrides(),
            credible=self.points.credible,
            stranded=sorted(self.failures.stranded),
            habits=self.points.stored_habits(),
        )

    def _refusal(self) -> str | None:
        mismapped = [(name, why) for name, why in self.points.mismapped.items() if self._actuators[name].kind != "room"]
        return "; ".join([*self._client.why_not_control(), *(f"{name}: {why}" for name, why in mismapped)]) or None

    def _yields_to_another_daemon(self) -> bool:
        if self._sees_another_daemon or not all(lock.claim() for lock in self._locks):
            self._held.share()
            return True
        return False

    def _take_points(self) -> str | None:
        unsaved = self._held.take(filter(self._may_touch, self._client.specs))
        return unsaved and f"the list of points that we hold cannot be saved ({unsaved})"

    def _may_touch(self, name: str) -> bool:
        return self._client.is_writable(name) and name not in self.points.mismapped

    def _write(self, report: WriteReport, order: WriteOrder, time: datetime) -> None:
        began, span_s, now = monotonic(), self._client.deadline_s, self._clock.now()
        failures, needed = self.failures, {name: min(value, order.curve[name]) for name, value in order.values.items()}
        self._is_writing = True
        self._release_unmapped(report, began + _UNMAPPED_BY * span_s)
        failures.note_ignoring(needed, now)
        due = self._due(order, now)
        problems = dict.fromkeys(filter(self._is_unchecked, due), "it has not been read yet")
        problems |= self._client.write({n: due[n] for n in due if n not in problems}, began + _WRITTEN_BY * span_s)
        for name, value in due.items():
            state = self.points.states[name]
            (state.failed if name in problems else state.wrote)(value, now)

        # Our last value may be one that shuts a valve, so a point that no longer takes ours is better off without.
        given_up = failures.given_up_if(problems)
        silent = {name for name in given_up if name in self._silent or self._client.is_lost(name)}
        refused = self._release(report, given_up - silent, began + _RELEASED_BY * span_s)
        failures.note_unreleased({*silent, *refused}, needed)

        if not failures.vital(given_up):
            problems |= self._beat(time, began + _BEATEN_BY * span_s)
        unfed = self._feed(report, order.believed, began + _FED_BY * span_s)
        self._confirm(report, due, problems, began + span_s)
        failures.note_failed(report.failed)
        report.failed |= unfed
        report.failed |= dict.fromkeys(failures.ignoring, _IGNORED) | self.points.mismapped
        report.written = {name: value for name, value in report.written.items() if name not in failures.ignoring}
        self._judge(report)

    def _ours(self) -> dict[str, WriteState]:
        return {
            name: state
            for name, state in self.points.states.items()
            if state.ours is not None and not state.is_overridden and name not in self.failures.counts
        }

    def _is_unchecked(self, name: str) -> bool:
        """Its connection has been down since the start, so nothing has shown yet that it is mapped rightly."""
        return self._client.is_lost(name) and name not in self.points.credible and self._client.specs[name].read_back

    def _due(self, order: WriteOrder, now: datetime) -> dict[str, float]:
        """Those that would change something, on their devices' steps. A guessed override is left alone."""
        due: dict[str, float] = {}
        for name, state in self.points.states.items():
            if math.isfinite(order.values.get(name, math.nan)) and self._may_touch(name) and not state.override:
                value = state.spec.nearest(order.values[name])
                state.adopt(value)
                if state.needs(value, now) and state.may_write(value, order.least.get(name, -math.inf), now):
                    due[name] = value
        return due

    def _feed(self, report: WriteReport, believed: Values, end: float) -> dict[str, str]:
        """Returns why each that failed did so."""
        now = self._clock.now()
        due = self._feeds.due(believed, now)
        problems = self._client.write(due, end)
        for name in [name for name in due if name not in problems]:
            self._feeds.sent(name, due[name], now)
            report.written[name] = due[name]
        return problems | self._release(report, self._feeds.to_withdraw(believed), end)

    def _confirm(self, report: WriteReport, due: Values, problems: Mapping[str, str], end: float) -> None:
        """Reads back, since a write that seemed to fail may have landed, and one that was accepted may not hold."""
        states = self.points.states
        for name, reading in self._client.read_back([name for name in due if name not in self._silent], end).items():
            states[name].read_at_once(reading, self._clock.now())
        landed = {name for name in due if name not in report.released and states[name].doubtful is None}
        report.failed = {name: why for name, why in problems.items() if name not in landed}
        report.written |= {name: value for name, value in due.items() if name not in report.failed}
        self.points.in_force |= {name: state.applied for name, state in states.items() if state.applied is not None}

    def _release(self, report: WriteReport, names: Collection[str], end: float) -> dict[str, str]:
        """Returns why each that failed did so."""
        names = [name for name in self._client.specs if name in names and self._may_touch(name)]
        safe_values = {name: self._safe_value(name) for name in names}
        written, problems = self._client.release(safe_values, end)
        for name in written.keys() & self.points.states.keys():
            if self.points.states[name].spec.keeps_value:
                self.points.states[name].wrote(written[name], self._clock.now())
        for name in safe_values:
            if name not in problems:
                report.released.append(name)
                self.points.released(name)
                self._feeds.withdrawn(name)
        written.pop(HEARTBEAT, None)
        report.written |= written
        self.points.in_force |= written
        return problems

    def _release_unmapped(self, report: WriteReport, end: float) -> None:
        """The heartbeat goes on, so no watchdog would ever take these back."""
        if not (unmapped := self._held.unmapped):
            return
        problems = self._client.release_unmapped({name: each.safe_number for name, each in unmapped.items()}, end)
        for name, each in unmapped.items():
            if name not in problems:
                report.released.append(each.point)
                log.info("Released the address that %s had before the site file was edited", each.point)
            elif is_given_up(each, self._clock.now()):
                log.error("Giving up on releasing the address that %s had: %s", each.point, problems.pop(name))
            else:
                message = (
                    f"The address that {each.point} had before the site file was edited may still hold our value, "
                    f"and cannot be released: {problems[name]}. Check it at the BMS."
                )
                report.add(AlarmKind.RELEASE, message, Severity.WARNING, subject=name)
        self._held.give_back(unmapped.keys() - problems.keys())

    def _safe_value(self, name: str) -> float | None:
        """None if nothing is to be written: an operator holds the point, or it keeps that value already."""
        spec, state = self._client.specs[name], self.points.states.get(name)
        if spec.safe_value is None or (state and state.is_overridden):
            return None
        if not (state and spec.keeps_value):
            return spec.nearest(spec.safe_value)
        least = max(spec.safe_value, self._least.get(name, -math.inf))
        return None if state.holds(safe := spec.nearest(least, least)) else safe

    def _beat(self, time: datetime, end: float) -> dict[str, str]:
        if HEARTBEAT not in self._client:
            return {}
        value = beat_value(self._client.specs[HEARTBEAT], self._held.mark, time)
        if not (problems := self._client.write({HEARTBEAT: value}, end)):
            self._heartbeat_exists = True
            self.points.beat(self._clock.now())
        return problems

    def _judge(self, report: WriteReport) -> None:
        """Says whether we are in control, and raises one alarm for the writes that failed."""
        if failed := {name: why for name, why in report.failed.items() if not self._client.is_lost(name)}:
            subject = next(name for name in self._client.specs if name in failed)  # the plant room's come first
            report.add(AlarmKind.WRITE, f"Cannot write {_listed(failed)}.", subject=subject)
        if all(map(self._client.is_lost, self.points.states)) and not report.written:
            report.not_in_control = "The BMS cannot be reached, so nothing is sent."
        elif vital := self.failures.vital(self.failures.unwritable):
            outcome = "the heartbeat is stopped for the BMS to take over"
            if HEARTBEAT not in self._client:
                outcome = "rooms may get cold, since no heartbeat tells the BMS to take over"
            report.not_in_control = f"Cannot write {first_few(vital)}, so {outcome}."
        elif HEARTBEAT in self.failures.unwritable and self._heartbeat_exists:
            report.not_in_control = "Cannot write the heartbeat, so the BMS's watchdog takes over."


def _listed(problems: Mapping[str, str]) -> str:
    return f"{first_few(list(problems))}: {next(iter(problems.values()))}"
