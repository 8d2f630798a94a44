"""Saves each cycle and the state, in order, on a thread of its own: a disk that hangs must not stop control."""

import logging
import threading
from collections import deque
from collections.abc import Sequence

from service.core.timeouts import TimeoutRunner
from service.records import Alarm, AlarmKind, CycleRecord, Journal, Severity, to_json
from service.runtime.alarms import Finding
from service.runtime.memory import DOCUMENT, Memory

MAX_WAITING = 96

log = logging.getLogger(__name__)


class Archive:
    def __init__(self, journal: Journal, lane: TimeoutRunner) -> None:
        self._journal, self._lane = journal, lane
        self._waiting: deque[tuple[CycleRecord, Sequence[Alarm]]] = deque()
        self._guard = threading.Lock()
        self._state = ""
        self._problem: str | None = None
        self._lost = 0

    def keep(self, memory: Memory, record: CycleRecord | None = None, alarms: Sequence[Alarm] = ()) -> None:
        with self._guard:
            if record and len(self._waiting) >= MAX_WAITING:
                self._lost += 1
            elif record:
                self._waiting.append((record, alarms))
        try:
            self._state = to_json(memory)
            self._lane.call(self._flush)
            self._problem = None
        except Exception as error:
            self._problem = getattr(error, "strerror", None) or str(error)

    def findings(self, memory: Memory) -> list[Finding]:
        health = self._journal.health()
        lost, reported = health.lost + self._lost, memory.lost_records
        memory.lost_records = lost
        messages = {
            "database": health.problem and f"The database takes no records ({health.problem}); {health.spooled} wait.",
            "state": self._problem and f"The controller's state cannot be saved: {self._problem}.",
            "loss": lost > reported and f"{lost} records have been lost.",
        }
        return [
            Finding(AlarmKind.STORAGE, subject, Severity.WARNING, text) for subject, text in messages.items() if text
        ]

    def _flush(self) -> None:
        """Records first: after a kill between the two, the quarter hour is repeated and not skipped."""
        while self._waiting:
            with self._guard:
                record, alarms = self._waiting.popleft()
            self._journal.save_cycle(record, alarms)
        self._journal.save_document(DOCUMENT, self._state)
