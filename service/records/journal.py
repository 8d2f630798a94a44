"""What the daemon needs from storage, for one site. Every method may be called from any thread."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Protocol

from service.records.alarms import Alarm
from service.records.cycle import CycleRecord


@dataclass(frozen=True)
class JournalHealth:
    problem: str | None = None  # why the database does not take records now
    spooled: int = 0  # records that wait on disk
    lost: int = 0


class Journal(Protocol):
    def save_cycle(self, record: CycleRecord, alarms: Sequence[Alarm] = ()) -> None:
        """One transaction, or the spool. `alarms` are the changed ones, to insert or update by id. Never raises."""

    def save_alarm(self, alarm: Alarm) -> None:
        """Insert or update by id, or spool. Never raises."""

    def save_document(self, name: str, text: str) -> None:
        """Replace a document durably, also while the database is down. Raises OSError if it is kept nowhere."""

    def load_document(self, name: str) -> str | None:
        """The newest copy, also while the database is down."""

    def records(self, start: datetime, end: datetime) -> Sequence[CycleRecord]:
        """The last record of each quarter hour in [start, end), oldest first. They may lack plan and forecast."""

    def claim(self) -> bool:
        """Take or keep the site in a shared database. False only if another daemon is known to hold it."""

    def prune(self, now: datetime) -> None:
        """Apply the retention settings."""

    def health(self) -> JournalHealth:
        """From memory."""
