"""Where operators and the cycle meet: the latest state to read, and the controls to set.

Every method is thread-safe, and none waits for a running cycle. Reading touches no database.
"""

import logging
import threading
import uuid
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from service.core.errors import InputError, suggest
from service.core.timegrid import STEP, floor_to_step
from service.model.parameters import Parameters
from service.ports import Clock
from service.records import (
    Alarm,
    Controls,
    CycleRecord,
    Journal,
    Mode,
    Override,
    UnreadableRecordError,
    from_json,
    to_json,
)
from service.site.bands import Departure
from service.site.schema import Site

MAX_OVERRIDES = 200
MAX_OVERRIDE_SPAN = timedelta(days=366)
_DOCUMENT = "controls"

log = logging.getLogger(__name__)


class RefusedError(Exception):
    """A sound request that cannot be met now; the message says why."""


@dataclass(frozen=True)
class Snapshot:
    mode: Mode  # as set; `record.mode` follows within moments
    overrides: tuple[Override, ...] = ()
    record: CycleRecord | None = None  # the latest; None before the first cycle
    alarms: tuple[Alarm, ...] = ()  # those that have not ended


class Desk:
    def __init__(self, site: Site, clock: Clock, journal: Journal | None = None) -> None:
        self.site = site
        self.clock = clock  # the demo's runs fast, so "now" is always this clock's
        self.parameters: Parameters | None = None  # the calibration in use; None for the site file's values
        self.why_not_writable: str | None = None
        self.on_change: Callable[[], None] = lambda: None  # the daemon runs a cycle
        self.listeners: list[Callable[[CycleRecord], None]] = []  # called after each cycle, in its thread
        self.idle = threading.Event()  # clear while a cycle runs, so that long reports can give way
        self.idle.set()
        self._journal = journal
        self._editing = threading.Lock()  # held while saving, so the cycle never takes it
        self._publishing = threading.Lock()
        self._basis = f"{site.operation.mode or 'default'}, {'simulated' if site.is_simulated else 'real'}"
        self._controls = self._load()
        self._bookings: tuple[Departure, ...] = ()
        self._record: CycleRecord | None = None
        self._alarms: tuple[Alarm, ...] = ()

    @property
    def mode(self) -> Mode:
        default = self.site.operation.mode or (Mode.CONTROL if self.site.is_simulated else Mode.SHADOW)
        return self._controls.mode or Mode(default)

    def snapshot(self) -> Snapshot:
        now = self.clock.now()
        overrides = tuple(override for override in self._controls.overrides if override.end > now)
        with self._publishing:
            return Snapshot(self.mode, overrides, self._record, self._alarms)

    def departures(self) -> list[Departure]:
        """For `Calendar.bands`: operators outrank bookings."""
        return [*self._bookings, *(override.departure for override in self._controls.overrides)]

    def why_not_ready(self) -> str | None:
        """None while cycles come on time and do what the mode asks."""
        snapshot = self.snapshot()
        if snapshot.record is None:
            return "No cycle has run yet."
        if self.clock.now() - snapshot.record.started > 2 * STEP:
            return "The last cycle is more than half an hour old."
        if snapshot.record.fallback:
            return snapshot.record.reason
        return next((alarm.message for alarm in snapshot.alarms if alarm.kind.stops_control), None)

    def set_mode(self, mode: Mode) -> None:
        """Raises RefusedError."""
        if mode.writes and self.why_not_writable:
            raise RefusedError(f"{mode} mode needs to write, but {self.why_not_writable}")
        with self._editing:
            self._save(replace(self._controls, mode=mode, basis=self._basis))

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
            current = self.snapshot().overrides
            if len(current) >= MAX_OVERRIDES:
                raise RefusedError(f"there are {MAX_OVERRIDES} overrides already; remove one first")
            self._save(replace(self._controls, overrides=(*current, override)))
        return override

    def remove_override(self, override_id: str) -> bool:
        """False if there is no such override. Raises RefusedError."""
        with self._editing:
            kept = tuple(override for override in self._controls.overrides if override.id != override_id)
            if len(kept) == len(self._controls.overrides):
                return False
            self._save(replace(self._controls, overrides=kept))
        return True

    def acknowledge(self, alarm_id: str) -> Alarm | None:
        """None if no such alarm is active."""
        with self._publishing:
            alarm = next((alarm for alarm in self._alarms if alarm.id == alarm_id), None)
            if alarm is None or alarm.acknowledged:
                return alarm
            seen = replace(alarm, acknowledged=self.clock.now())
            self._alarms = tuple(seen if other is alarm else other for other in self._alarms)
        if self._journal:
            self._journal.save_alarm(seen)
        self.on_change()
        return seen

    def set_bookings(self, bookings: Sequence[Departure]) -> None:
        """Replaces them all, from the next cycle on. They are not saved: their calendar is read again at start."""
        self._bookings = tuple(bookings)

    def publish(self, record: CycleRecord | None, alarms: Sequence[Alarm]) -> None:
        """The cycle's side. An acknowledgement that came while it ran is kept."""
        with self._publishing:
            seen = {alarm.id: alarm.acknowledged for alarm in self._alarms if alarm.acknowledged}
            self._alarms = tuple(replace(a, acknowledged=seen[a.id]) if a.id in seen else a for a in alarms)
            self._record = record
        if record is None:
            return
        for listener in self.listeners:
            try:
                listener(record)
            except Exception:
                log.exception("A listener failed")

    def _check(self, start: datetime, end: datetime, zone: str | None, band_c: tuple[float, float] | None) -> None:
        if zone is not None and zone not in self.site.zones:
            raise InputError(f"zone: no zone is named {zone!r}; {suggest(zone, self.site.zones)}")
        if end <= max(start, self.clock.now()):
            raise InputError("end: must lie after the start, and in the future")
        if end - start > MAX_OVERRIDE_SPAN:
            raise InputError("end: an override lasts a year at most; for longer, change the site file")
        if band_c is not None and not 5 <= band_c[0] < band_c[1] <= 40:
            raise InputError("band_c: give the lowest and the highest in °C, between 5 and 40, the lower one first")

    def _load(self) -> Controls:
        text = self._journal.load_document(_DOCUMENT) if self._journal else None
        try:
            controls = from_json(Controls, text) if text else Controls()
        except UnreadableRecordError as error:
            log.error("Starting in shadow mode, with no overrides: %s", error)
            return Controls(Mode.SHADOW)
        if controls.basis not in (None, self._basis):
            log.info("The site file's mode or BMS has changed, so the operator's choice of %s lapses", controls.mode)
            controls = replace(controls, mode=None, basis=None)
            with suppress(RefusedError):
                self._save(controls)
        return controls

    def _save(self, controls: Controls) -> None:
        """The change holds even if it cannot be saved: a full disk must not stop anyone from switching off."""
        self._controls = controls
        self.on_change()
        try:
            if self._journal:
                self._journal.save_document(_DOCUMENT, to_json(controls))
        except OSError as error:
            raise RefusedError(f"the change is in force, but a restart would undo it: {error}") from error
