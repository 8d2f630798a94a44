"""What operators set. It is thread-safe, and a change is in force before it is saved."""

import logging
import threading
import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import islice
from typing import Any

from service.core.errors import InputError, first_few, one_line, suggest
from service.core.timegrid import STEP, floor_to_step
from service.ports import Clock
from service.records import (
    AlarmCondition,
    AlarmKind,
    AuditEntry,
    Controls,
    Mode,
    Override,
    Severity,
    UnreadableRecordError,
    from_json,
    to_json,
)
from service.records.controls import Event, Pause
from service.records.saver import Saver
from service.runtime.schedules import ScheduleGroup, schedule_groups, with_schedule
from service.site.bands import Departure
from service.site.comfort import Schedule
from service.site.schema import Site

MAX_OVERRIDES = 200
MAX_EVENTS = 200
MAX_OVERRIDE_SPAN = timedelta(days=366)
MAX_PAUSE = timedelta(days=31)
CONTROLS_DOCUMENT = "controls"
_OCCURRENCES_AHEAD = 5  # of a weekly event: further than any plan or safety rule looks

log = logging.getLogger(__name__)


class RefusedError(Exception):
    """A sound request that cannot be met now; the message says why."""


@dataclass(frozen=True)
class Settings:
    """At one moment."""

    mode: Mode
    departures: Sequence[Departure]  # from the site file's schedules, the weakest first


def new_id() -> str:
    return uuid.uuid4().hex[:12]


def check_zones(site: Site, zones: Sequence[str] | None, key: str = "zones") -> None:
    for zone in zones or ():
        if zone not in site.zones:
            raise InputError(f"{key}: no zone is named {zone!r}; {suggest(zone, site.zones)}")


class OperatorSettings:
    """A change raises InputError if it is unsound, and RefusedError if it cannot be made or saved."""

    def __init__(
        self,
        site: Site,
        clock: Clock,
        saver: Saver,
        saved: str | None,
        why_not_writable: Callable[[], str | None],
        wake: Callable[[], None],
        new_name: Callable[[str], str] = str,
    ) -> None:
        """`saved` is the text of the stored document. `wake` asks for a cycle, so that a change acts at once."""
        self._clock, self._saver, self.wake = clock, saver, wake
        self._editing = threading.Lock()  # never held while waiting for the disk
        self._controls = _read(saved)
        self._bookings: tuple[Departure, ...] = ()
        self.use_site(site, why_not_writable, new_name)
        saver.flush()

    def use_site(self, site: Site, why_not_writable: Callable[[], str | None], new_name: Callable[[str], str]) -> None:
        """The site file as it is now, in which a zone may have a new name. The caller flushes the saver."""
        with self._editing:
            self._site, self.why_not_writable = site, why_not_writable
            self._basis = f"{site.operation.mode or 'default'}, {'simulated' if site.is_simulated else 'real'}"
            if (controls := self._fitted_to_site(self._controls.renamed(new_name))) != self._controls:
                self._controls = self._stored(controls)

    @property
    def mode(self) -> Mode:
        return pause.mode if (pause := self.pause) else self.lasting_mode

    @property
    def lasting_mode(self) -> Mode:
        """The one that a pause returns to."""
        default = self._site.operation.mode or (Mode.CONTROL if self._site.is_simulated else Mode.SHADOW)
        return self._controls.mode or Mode(default)

    @property
    def pause(self) -> Pause | None:
        pause = self._controls.pause
        return pause if pause and pause.end > self._clock.now() else None

    @property
    def overrides(self) -> tuple[Override, ...]:
        """Present and coming ones, as the events."""
        return self._in_force().overrides

    @property
    def events(self) -> tuple[Event, ...]:
        return self._in_force().events

    @property
    def schedules(self) -> list[ScheduleGroup]:
        return schedule_groups(self._site, self._controls.schedules)

    def conditions(self) -> list[AlarmCondition]:
        """Requests that an edit of the site file has left without a zone, or that hide such an edit."""
        messages = {
            zone: f"{zone} is no longer in the site file, so an operator's request for it does nothing. "
            "Make the request anew; acknowledging this alarm forgets the old one."
            for zone in sorted(self._pending().zones - self._site.zones.keys())
        }
        if hidden := [zone for group in self.schedules if group.is_file_edited for zone in group.zones]:
            messages["comfort.schedules"] = (
                f"The site file's schedule for {first_few(hidden)} has been edited, but an operator's earlier change "
                "still holds. Choose one of the two on the page, under Schedule."
            )
        return [AlarmCondition(AlarmKind.OVERRIDE, key, Severity.WARNING, text) for key, text in messages.items()]

    def snapshot(self) -> Settings:
        """The first one after a pause logs its end."""
        self._log_ended_pause()
        controls, now = self._controls, self._clock.now()

        def events(weekly: bool) -> list[Departure]:
            # Bands are sampled at quarter hours, and a cycle looks back by one.
            return [
                Departure(floor_to_step(start), end, event.zones, occupied=True, occupied_c=event.band_c)
                for event in controls.events
                if event.weekly == weekly
                for start, end in islice(event.times(now - 2 * STEP, self._site.site.tz), _OCCURRENCES_AHEAD)
            ]

        schedules, overrides = ([one.departure for one in each] for each in (controls.schedules, controls.overrides))
        return Settings(self.mode, [*schedules, *self._bookings, *events(True), *overrides, *events(False)])

    def set_mode(self, mode: Mode, until: datetime | None = None) -> None:
        """For good, which ends any pause, or else up to the first quarter hour from `until`."""
        if until and not timedelta() < until - self._clock.now() <= MAX_PAUSE:
            raise InputError(f"until: must lie in the future, and within {MAX_PAUSE.days} days")
        if until and mode == self.lasting_mode:
            raise InputError(f"mode: {mode} is the mode that would follow; choose another, or give no end")
        if mode.writes and (why := self.why_not_writable()):
            raise RefusedError(f"{mode} mode needs to write, but {why}")
        if until:
            pause = Pause(mode, floor_to_step(until + STEP - timedelta.resolution))
            self._edit(lambda controls: replace(controls, pause=pause, basis=self._basis))
        else:
            self._edit(lambda controls: replace(controls, mode=mode, pause=None, basis=self._basis))

    def add_override(
        self,
        start: datetime,
        end: datetime,
        zone: str | Sequence[str] | None = None,
        band_c: tuple[float, float] | None = None,
        note: str = "",
    ) -> Override:
        """A band for a while or, with no band, a closure. Of one for several zones, it returns the first zone's."""
        zones = [zone] if isinstance(zone, str) else zone
        check_zones(self._site, zones, "zone" if isinstance(zone, str) else "zones")
        if end <= max(start, self._clock.now()):
            raise InputError("end: must lie after the start, and in the future")
        if end - start > MAX_OVERRIDE_SPAN:
            raise InputError("end: an override lasts a year at most; for longer, change the schedule")
        if band_c is not None and not 5 <= band_c[0] < band_c[1] <= 40:
            raise InputError("band_c: give the lowest and the highest in °C, between 5 and 40, the lower one first")
        # Bands are sampled at quarter hours: one that starts now must cover the present one.
        everywhere = Override(new_id(), floor_to_step(start), end, None, band_c, note)
        added = [replace(everywhere, zone=name) for name in zones or ()] or [everywhere]

        def add(controls: Controls) -> Controls:
            current = self.overrides
            if len({one.id for one in current}) >= MAX_OVERRIDES:
                raise RefusedError(f"there are {MAX_OVERRIDES} overrides already; remove one first")
            return replace(controls, overrides=(*current, *added))

        self._edit(add)
        return added[0]

    def remove_override(self, override_id: str) -> bool:
        """False if there is no such override."""
        return self._remove("overrides", override_id)

    def add_event(self, event: Event) -> None:
        check_zones(self._site, event.zones)
        if not any(event.times(self._clock.now(), self._site.site.tz)):
            key = "last_day" if event.weekly else "day"
            raise InputError(f"{key}: the event would be over already; choose a later day or time")

        def add(controls: Controls) -> Controls:
            current = self._pending().events
            if len(current) >= MAX_EVENTS:
                raise RefusedError(f"there are {MAX_EVENTS} events already; remove one first")
            return replace(controls, events=(*current, event))

        self._edit(add)

    def remove_event(self, event_id: str) -> bool:
        """False if there is no such event."""
        return self._remove("events", event_id)

    def set_schedule(self, zones: Sequence[str] | None, schedule: Schedule | None, note: str = "") -> None:
        """From this quarter hour on. No zones stand for every zone, and no schedule for the site file's."""
        check_zones(self._site, zones)
        self._edit(lambda controls: self._with_schedule(controls, zones or list(self._site.zones), schedule, note))

    def forget_zone(self, name: str) -> None:
        """Drops the requests for a zone that is no longer in the site file. Any other name changes nothing."""
        if name in self._controls.zones and name not in self._site.zones:
            self._edit(lambda controls: controls.renamed(lambda zone: None if zone == name else zone))

    def set_bookings(self, bookings: Sequence[Departure]) -> None:
        """Replaces them all, from the next cycle on. They are not saved: their calendar is read again at start."""
        self._bookings = tuple(bookings)

    def _pending(self) -> Controls:
        return self._controls.pending(self._clock.now(), self._site.site.tz)

    def _in_force(self) -> Controls:
        return self._pending().renamed(lambda zone: zone if zone in self._site.zones else None)

    def _with_schedule(
        self, controls: Controls, zones: Sequence[str], schedule: Schedule | None, note: str = ""
    ) -> Controls:
        start = floor_to_step(self._clock.now())
        return replace(controls, schedules=with_schedule(self._site, controls.schedules, zones, schedule, start, note))

    def _remove(self, kind: str, request_id: str) -> bool:
        def without(controls: Controls) -> Controls:
            kept: dict[str, Any] = {kind: tuple(one for one in getattr(controls, kind) if one.id != request_id)}
            return replace(controls, **kept)

        if found := without(self._controls) != self._controls:
            self._edit(without)
        return found

    def _log_ended_pause(self) -> None:
        with self._editing:
            if (ended := self._controls.pause) and not self.pause:
                self._controls = self._stored(replace(self._controls, pause=None))
                self._log("end-pause", mode=self.mode.value, was=ended.mode.value)

    def _fitted_to_site(self, controls: Controls) -> Controls:
        if controls.basis not in (None, self._basis):
            log.info("The site file's mode or BMS has changed, so the operator's choice of %s lapses", controls.mode)
            controls = replace(controls, mode=None, pause=None, basis=None)
        groups = schedule_groups(self._site, controls.schedules)
        if adopted := [zone for one in groups if one.change and one.schedule == one.in_file for zone in one.zones]:
            controls = self._with_schedule(controls, adopted, None)
            self._log("set-schedule", zones=adopted, schedule=None, note="The site file now says the same.")
        return controls

    def _log(self, action: str, **detail: Any) -> None:
        """A change that no operator asked for."""
        self._saver.add_audit(AuditEntry(self._clock.now(), "hydronic", action, detail))

    def _stored(self, controls: Controls) -> Controls:
        self._saver.add_document(CONTROLS_DOCUMENT, to_json(controls))
        return controls

    def _edit(self, change: Callable[[Controls], Controls]) -> None:
        """The change holds even if it cannot be saved: a bad disk must not stop anyone from switching off."""
        with self._editing:
            self._controls = self._stored(change(self._controls))
            self.wake()
        if problem := self._saver.flush(CONTROLS_DOCUMENT):
            raise RefusedError(f"the change is in force, but a restart would undo it: {problem}")


def _read(text: str | None) -> Controls:
    try:
        return from_json(Controls, text) if text else Controls()
    except UnreadableRecordError as error:
        log.error("Starting in shadow mode, without the operators' requests: %s", one_line(error))
        return Controls(Mode.SHADOW)
