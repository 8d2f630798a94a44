"""What operators set: the mode and overrides. It is thread-safe, and a change is in force before it is saved."""

import logging
import threading
import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from service.core.errors import InputError, one_line, suggest
from service.core.timegrid import floor_to_step
from service.ports import Clock
from service.records import (
    AlarmCondition,
    AlarmKind,
    Controls,
    Mode,
    Override,
    Severity,
    UnreadableRecordError,
    from_json,
    to_json,
)
from service.records.saver import Saver
from service.site.bands import Departure
from service.site.schema import Site

MAX_OVERRIDES = 200
MAX_OVERRIDE_SPAN = timedelta(days=366)
CONTROLS_DOCUMENT = "controls"

log = logging.getLogger(__name__)


class RefusedError(Exception):
    """A sound request that cannot be met now; the message says why."""


@dataclass(frozen=True)
class Settings:
    """At one moment."""

    mode: Mode
    departures: Sequence[Departure]  # from the schedule; operators outrank bookings


class OperatorSettings:
    def __init__(
        self,
        site: Site,
        clock: Clock,
        saver: Saver,
        saved: str | None,
        why_not_writable: Callable[[], str | None],
        wake: Callable[[], None],
    ) -> None:
        """`saved` is the text of the stored document. `wake` asks for a cycle, so that a change acts at once."""
        self._site, self._clock, self._saver, self.wake = site, clock, saver, wake
        self.why_not_writable = why_not_writable
        self._editing = threading.Lock()  # never held while waiting for the disk
        self._basis = f"{site.operation.mode or 'default'}, {'simulated' if site.is_simulated else 'real'}"
        self._controls = self._load(saved)
        self._bookings: tuple[Departure, ...] = ()

    @property
    def mode(self) -> Mode:
        default = self._site.operation.mode or (Mode.CONTROL if self._site.is_simulated else Mode.SHADOW)
        return self._controls.mode or Mode(default)

    @property
    def overrides(self) -> tuple[Override, ...]:
        """Present and coming ones."""
        now = self._clock.now()
        known = (None, *self._site.zones)
        return tuple(each for each in self._controls.overrides if each.end > now and each.zone in known)

    def conditions(self) -> list[AlarmCondition]:
        """Requests for zones that have been renamed or removed."""
        now, known = self._clock.now(), (None, *self._site.zones)
        lost = {each.zone or "" for each in self._controls.overrides if each.end > now and each.zone not in known}
        cure = "is no longer in the site file, so an operator's request for it does nothing; make the request anew"
        return [AlarmCondition(AlarmKind.OVERRIDE, zone, Severity.WARNING, f"{zone} {cure}.") for zone in sorted(lost)]

    def snapshot(self) -> Settings:
        return Settings(self.mode, [*self._bookings, *(override.departure for override in self._controls.overrides)])

    def set_mode(self, mode: Mode) -> None:
        """Raises RefusedError."""
        if mode.writes and (why := self.why_not_writable()):
            raise RefusedError(f"{mode} mode needs to write, but {why}")
        with self._editing:
            self._change(replace(self._controls, mode=mode, basis=self._basis))
        self._await_saving()

    def add_override(
        self,
        start: datetime,
        end: datetime,
        zone: str | None = None,
        band_c: tuple[float, float] | None = None,
        note: str = "",
    ) -> Override:
        """A band for a while or, with no band, a closure. Raises InputError and RefusedError."""
        self._check(start, end, zone, band_c)
        # Bands are sampled at quarter hours: one that starts now must cover the present one.
        override = Override(uuid.uuid4().hex[:12], floor_to_step(start), end, zone, band_c, note)
        with self._editing:
            current = self.overrides
            if len(current) >= MAX_OVERRIDES:
                raise RefusedError(f"there are {MAX_OVERRIDES} overrides already; remove one first")
            self._change(replace(self._controls, overrides=(*current, override)))
        self._await_saving()
        return override

    def remove_override(self, override_id: str) -> bool:
        """False if there is no such override. Raises RefusedError."""
        with self._editing:
            kept = tuple(override for override in self._controls.overrides if override.id != override_id)
            if len(kept) == len(self._controls.overrides):
                return False
            self._change(replace(self._controls, overrides=kept))
        self._await_saving()
        return True

    def set_bookings(self, bookings: Sequence[Departure]) -> None:
        """Replaces them all, from the next cycle on. They are not saved: their calendar is read again at start."""
        self._bookings = tuple(bookings)

    def _check(self, start: datetime, end: datetime, zone: str | None, band_c: tuple[float, float] | None) -> None:
        if zone is not None and zone not in self._site.zones:
            raise InputError(f"zone: no zone is named {zone!r}; {suggest(zone, self._site.zones)}")
        if end <= max(start, self._clock.now()):
            raise InputError("end: must lie after the start, and in the future")
        if end - start > MAX_OVERRIDE_SPAN:
            raise InputError("end: an override lasts a year at most; for longer, change the site file")
        if band_c is not None and not 5 <= band_c[0] < band_c[1] <= 40:
            raise InputError("band_c: give the lowest and the highest in °C, between 5 and 40, the lower one first")

    def _load(self, text: str | None) -> Controls:
        try:
            controls = from_json(Controls, text) if text else Controls()
        except UnreadableRecordError as error:
            log.error("Starting in shadow mode, with no overrides: %s", one_line(error))
            return Controls(Mode.SHADOW)
        if controls.basis not in (None, self._basis):
            log.info("The site file's mode or BMS has changed, so the operator's choice of %s lapses", controls.mode)
            controls = replace(controls, mode=None, basis=None)
            self._saver.add_document(CONTROLS_DOCUMENT, to_json(controls))
            self._saver.flush()
        return controls

    def _change(self, controls: Controls) -> None:
        self._controls = controls
        self._saver.add_document(CONTROLS_DOCUMENT, to_json(controls))
        self.wake()

    def _await_saving(self) -> None:
        """The change holds even if it cannot be saved: a bad disk must not stop anyone from switching off."""
        if problem := self._saver.flush(CONTROLS_DOCUMENT):
            raise RefusedError(f"the change is in force, but a restart would undo it: {problem}")
