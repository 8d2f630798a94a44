"""Turns conditions into alarms with a start and an end. Nothing else changes or stores an alarm."""

import logging
import threading
import uuid
from collections.abc import Callable, Iterable
from dataclasses import replace

from service.core.errors import printable
from service.ports import Clock
from service.records import Alarm, AlarmCondition
from service.records.saver import Saver
from service.records.state import StoredAlarms

# A condition must stay away this long before its alarm ends, so a fault that comes and goes is one alarm.
CLEAR_AFTER_CYCLES = 3

log = logging.getLogger(__name__)


class AlarmManager:
    """Thread-safe. Each change is queued for storage under the lock, so the database gets them in their true order."""

    def __init__(self, clock: Clock, saver: Saver, stored: StoredAlarms | None) -> None:
        self._clock, self._saver = clock, saver
        self._lock = threading.Lock()
        self._active = {(alarm.kind, alarm.subject): alarm for alarm in (stored.active if stored else ())}
        self._quiet_cycles = dict(stored.quiet_cycles) if stored else {}  # by alarm id

    @property
    def active(self) -> tuple[Alarm, ...]:
        with self._lock:
            return tuple(self._active.values())

    def update(self, conditions: Iterable[AlarmCondition], *, complete: bool = True) -> list[Alarm]:
        """Returns the alarms that have just started or ended. Only a `complete` list of conditions ends any."""
        found, now = {(each.kind, each.subject): each for each in conditions}, self._clock.now()
        with self._lock:
            changed = []
            for key in [key for key in self._active if complete and key not in found]:
                alarm = self._active[key]
                self._quiet_cycles[alarm.id] = self._quiet_cycles.get(alarm.id, 0) + 1
                if self._quiet_cycles[alarm.id] >= CLEAR_AFTER_CYCLES or alarm.kind.ends_at_once:
                    del self._active[key], self._quiet_cycles[alarm.id]
                    changed.append(replace(alarm, end=max(now, alarm.start)))
            for key, each in found.items():
                message = printable(each.message)  # it may quote text from outside
                if known := self._active.get(key):
                    self._quiet_cycles.pop(known.id, None)
                    self._active[key] = replace(known, message=message, severity=each.severity)
                    if each.severity.rank > known.severity.rank:  # whoever acknowledged it saw a lesser problem
                        self._active[key] = replace(self._active[key], acknowledged=None)
                        self._saver.add_alarms([self._active[key]])
                else:
                    self._active[key] = Alarm(uuid.uuid4().hex[:12], *key, each.severity, message, now)
                    changed.append(self._active[key])
            if changed:
                self._saver.add_alarms(changed)
        for alarm in changed:
            log.info("Alarm %s: %s", "ended" if alarm.end else "raised", alarm.message)
        return changed

    def acknowledge(self, alarm_id: str) -> Alarm | None:
        """None if no such alarm is active."""
        with self._lock:
            key = next((key for key, alarm in self._active.items() if alarm.id == alarm_id), None)
            if key is None:
                return None
            if not self._active[key].acknowledged:
                self._active[key] = replace(self._active[key], acknowledged=self._clock.now())
                self._saver.add_alarms([self._active[key]])
            return self._active[key]

    def rename(self, new_subject: Callable[[str], str]) -> None:
        """An alarm goes on under a zone's new name, unless there is one like it already."""
        with self._lock:
            keys = {key: (key[0], new_subject(key[1])) for key in self._active}
            staying = {key for key, new in keys.items() if key == new}
            keys |= {key: key for key, new in keys.items() if new in staying}
            self._active = {keys[key]: replace(alarm, subject=keys[key][1]) for key, alarm in self._active.items()}

    def stored(self) -> StoredAlarms:
        with self._lock:
            return StoredAlarms(active=list(self._active.values()), quiet_cycles=dict(self._quiet_cycles))
