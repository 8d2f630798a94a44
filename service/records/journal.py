"""What the daemon needs from storage, for one site. Every method may be called from any thread."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Protocol

from service.records.alarms import Alarm
from service.records.controls import AuditEntry
from service.records.cycle import CycleRecord
from service.records.renaming import Renaming


@dataclass(frozen=True)
class JournalHealth:
    problem: str | None = None  # why the database does not take records now
    spooled: int = 0  # records that wait on disk
    lost: int = 0


class SiteLock(Protocol):
    def claim(self) -> bool:
        """Take or keep the site. False only if another daemon is known to hold it."""


class Journal(SiteLock, Protocol):
    @property
    def folder_id(self) -> str:
        """Of the place where the documents are kept. It outlasts restarts, and a copy of that place has another."""

    def save_cycle(self, record: CycleRecord) -> None:
        """In the database, or the spool. Never raises."""

    def save_alarms(self, alarms: Sequence[Alarm]) -> None:
        """Insert or update by id, or spool. Never raises."""

    def save_audit(self, entry: AuditEntry) -> None:
        """In the database, or the spool. Never raises."""

    def save_renaming(self, renaming: Renaming) -> None:
        """From now on, all that was saved before is read under the new names. Never raises."""

    def save_document(self, name: str, text: str) -> None:
        """Replace a document durably, also while the database is down. Raises OSError if it is kept nowhere."""

    def load_document(self, name: str) -> str | None:
        """The newest copy, also while the database is down."""

    def records(self, start: datetime, end: datetime) -> Sequence[CycleRecord]:
        """The last record of each quarter hour in [start, end), oldest first. They may lack plan and forecast."""

    def last_record(self) -> CycleRecord | None:
        """None if there is none, or none can be read now."""

    def prune(self, now: datetime) -> None:
        """Apply the retention settings."""

    def health(self) -> JournalHealth:
        """From memory."""
