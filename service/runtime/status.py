"""The latest cycle, for the API and the metrics. Any thread may read it, and none touches the database."""

import logging
import threading
from collections.abc import Callable

from service.alarms.manager import AlarmManager
from service.core.timegrid import STEP
from service.model.parameters import Parameters
from service.ports import Clock
from service.records import CycleRecord

log = logging.getLogger(__name__)


class StatusStore:
    def __init__(self, clock: Clock, alarms: AlarmManager) -> None:
        self.record: CycleRecord | None = None  # None before the first cycle
        self.parameters: Parameters | None = None  # that it ran with; None for the site file's values
        self.idle = threading.Event()  # clear while a cycle runs, so that long reports can give way
        self.idle.set()
        self._clock, self._alarms = clock, alarms
        self._listeners: list[Callable[[CycleRecord], None]] = []

    def subscribe(self, listener: Callable[[CycleRecord], None]) -> None:
        """It is called after each cycle, in that thread."""
        self._listeners.append(listener)

    def publish(self, record: CycleRecord, parameters: Parameters | None = None) -> None:
        self.parameters, self.record = parameters, record
        for listener in self._listeners:
            try:
                listener(record)
            except Exception:
                log.exception("A listener failed")

    def why_not_ready(self) -> str | None:
        """None while cycles come on time and do what the mode asks."""
        if (record := self.record) is None:
            return "No cycle has run yet."
        if self._clock.now() - record.started > 2 * STEP:
            return "The last cycle is more than half an hour old."
        stopping = next((alarm.message for alarm in self._alarms.active if alarm.kind.stops_control), None)
        return record.reason if record.fallback else stopping
