"""Everything that the daemon stores goes through here, in order, so that a disk that hangs holds nobody up."""

import threading
from collections import deque
from collections.abc import Callable, Sequence

from service.core.timeouts import TimeoutRunner
from service.records.alarms import Alarm, AlarmCondition, AlarmKind, Severity
from service.records.controls import AuditEntry
from service.records.cycle import CycleRecord
from service.records.journal import Journal
from service.records.renaming import Renaming

MAX_WAITING = 200


class Saver:
    """Thread-safe. `add_…` only queues; `flush` waits for the disk, within the runner's time-out.

    Without a journal, as in a simulation, nothing is kept and every save succeeds.
    """

    def __init__(self, journal: Journal | None, runner: TimeoutRunner) -> None:
        self._journal, self._runner = journal, runner
        self._lock = threading.Lock()
        self._records: deque[Callable[[Journal], None]] = deque()
        self._documents: dict[str, str] = {}  # the newest text of each that is not saved yet
        self._newest: dict[str, str] = {}  # saved or not
        self._problem: str | None = None
        self._lost = 0
        self.reported_losses = 0

    @property
    def keeps_anything(self) -> bool:
        return self._journal is not None

    def add_cycle(self, record: CycleRecord) -> None:
        self._add(lambda journal: journal.save_cycle(record))

    def add_alarms(self, alarms: Sequence[Alarm]) -> None:
        self._add(lambda journal: journal.save_alarms(alarms))

    def add_audit(self, entry: AuditEntry) -> None:
        self._add(lambda journal: journal.save_audit(entry))

    def add_renaming(self, renaming: Renaming) -> None:
        self._add(lambda journal: journal.save_renaming(renaming))

    def add_document(self, name: str, text: str) -> None:
        """One that fails is tried again with every flush."""
        with self._lock:
            if self._journal:
                self._documents[name] = self._newest[name] = text

    def document(self, name: str) -> str | None:
        """The newest text, which the disk may not have yet."""
        return self._newest.get(name) or (self._journal.load_document(name) if self._journal else None)

    def flush(self, document: str | None = None) -> str | None:
        """Why something, or the named document, is not saved yet."""
        if self._journal and (self._records or self._documents):
            try:
                self._runner.call(self._drain)
            except Exception as error:
                self._problem = _reason(error)
        waiting = document in self._documents if document else bool(self._records or self._documents)
        return (self._problem or "a newer change waits for the disk") if waiting else None

    def conditions(self) -> list[AlarmCondition]:
        if self._journal is None:
            return []
        health = self._journal.health()
        reported, self.reported_losses = self.reported_losses, health.lost + self._lost
        messages = {
            "database": health.problem and f"The database takes no records ({health.problem}); {health.spooled} wait.",
            "state": self._problem and f"The controller's state cannot be saved: {self._problem}.",
            "loss": self.reported_losses > reported and f"{self.reported_losses} records have been lost.",
        }
        return [
            AlarmCondition(AlarmKind.STORAGE, key, Severity.WARNING, text) for key, text in messages.items() if text
        ]

    def _add(self, save: Callable[[Journal], None]) -> None:
        with self._lock:
            if len(self._records) >= MAX_WAITING:
                self._lost += 1
            elif self._journal:
                self._records.append(save)

    def _drain(self) -> None:
        """Records first: after a kill between the two, the quarter hour is repeated and not skipped."""
        assert self._journal is not None
        failed: dict[str, str] = {}
        while self._records or self._documents.keys() - failed.keys():
            if self._records:
                self._records.popleft()(self._journal)
                continue
            with self._lock:
                name, text = next(item for item in self._documents.items() if item[0] not in failed)
            try:
                self._journal.save_document(name, text)
            except OSError as error:
                failed[name] = _reason(error)
                continue
            with self._lock:
                if self._documents[name] is text:
                    del self._documents[name]
        self._problem = next(iter(failed.values()), None)


def _reason(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error)
