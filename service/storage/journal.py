"""The daemon's way to write. Records go to the spool first, and one thread moves them on to the database."""

import logging
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from service.core.errors import InputError
from service.records import Alarm, AuditEntry, CycleRecord, JournalHealth, UnreadableRecordError
from service.records.renaming import Renaming
from service.site.schema import Site
from service.storage.changes import Change
from service.storage.database import WAIT_S, StorageError
from service.storage.files import make_folder, site_folder, write_durably
from service.storage.migrate import migrate
from service.storage.rows import pack, unpack
from service.storage.site_lock import DatabaseLock
from service.storage.spool import Spool
from service.storage.store import Store

log = logging.getLogger(__name__)

SPOOL = "spool"
DOCUMENTS = "documents"
RETRY_S = 5.0
SILENCE_S = 20.0  # a database that takes longer counts as hung
COMMIT_WAIT_S = 1.0
_CHANGES_AT_ONCE = 5  # unpacked, a plan is large, and the process would keep the memory of a long backlog


class SpoolingJournal:
    """A `service.records.Journal`. Only `records` and `store` wait for the database for longer than a second."""

    def __init__(self, site: Site, data_dir: Path) -> None:
        folder = site_folder(site, data_dir)
        self._documents, self._documents_lock = folder / DOCUMENTS, threading.Lock()
        make_folder(self._documents)
        self.folder_id = str(folder.stat().st_ino)
        self.store = Store(site, data_dir, self._is_silent)
        self._spool = Spool(folder / SPOOL, site.storage.spool_mb * 1e6)
        self._claim = DatabaseLock(self.store.database, self.store.site)
        self._migrated = self._closing = False
        self._has_renamed = False
        self._failure: Exception | None = None
        self._busy_since_s: float | None = None
        self._prune_at: datetime | None = None
        self._wake, self._progress, self._tried = threading.Event(), threading.Condition(), threading.Event()
        self._thread = threading.Thread(target=self._work, name="storage", daemon=True)

    def open(self) -> None:
        """Succeeds with the database down. Raises InputError if that belongs to a newer release."""
        self._thread.start()
        self._tried.wait(2 * WAIT_S)
        if isinstance(self._failure, InputError):
            self.close()
            raise self._failure

    def close(self) -> None:
        """What the database does not take now stays in the spool for the next start."""
        self._closing = True
        self._wake.set()
        self._thread.join(COMMIT_WAIT_S if self.health().problem else WAIT_S)

    def save_cycle(self, record: CycleRecord) -> None:
        """A daemon that stands by for another keeps no cycles, which would overwrite the true history."""
        if self.claim():
            self._save(Change(record))

    def save_alarms(self, alarms: Sequence[Alarm]) -> None:
        self._save(Change(alarms=tuple(alarms)))

    def save_audit(self, entry: AuditEntry) -> None:
        self._save(Change(audit=entry))

    def save_renaming(self, renaming: Renaming) -> None:
        self._save(Change(renaming=renaming))
        self._has_renamed = True

    @property
    def is_renaming(self) -> bool:
        """Whether the database may still have a zone's old name."""
        self._has_renamed &= bool(self._spool)
        return self._has_renamed

    def save_document(self, name: str, text: str) -> None:
        with self._documents_lock:
            write_durably(self._documents / f"{name}.json", text.encode())

    def load_document(self, name: str) -> str | None:
        try:
            return (self._documents / f"{name}.json").read_text(encoding="utf-8", errors="replace")
        except FileNotFoundError:
            return None

    def records(self, start: datetime, end: datetime) -> list[CycleRecord]:
        """With those that wait in the spool; while the database is down, only those."""
        waiting = [change for _, change in self._spooled() if not change.cycle or start <= change.cycle.time < end]
        by_time: dict[datetime, CycleRecord] = {}
        if self._migrated:
            with suppress(StorageError):
                by_time = {record.time: record for record in self.store.records(start, end)}
        for change in waiting:
            if change.cycle:
                by_time[change.cycle.time] = change.cycle
            if change.renaming:
                by_time = {moment: change.renaming.cycle(record) for moment, record in by_time.items()}
        return [by_time[moment] for moment in sorted(by_time)]

    def last_record(self) -> CycleRecord | None:
        records = [change.cycle for _, change in self._spooled() if change.cycle]
        if not records and self._migrated:
            with suppress(StorageError):
                records = [stored.record for stored in self.store.cycles(1)]
        return records[-1] if records else None

    def claim(self) -> bool:
        return not self._claim.is_anothers

    def prune(self, now: datetime) -> None:
        self._prune_at = now
        self._wake.set()

    def health(self) -> JournalHealth:
        problem = str(self._failure) if self._failure else None
        if self._is_silent():
            problem = f"{self.store.database.label}: no answer"
        return JournalHealth(problem, len(self._spool), self._spool.lost)

    def _is_silent(self) -> bool:
        since_s = self._busy_since_s
        return since_s is not None and time.monotonic() - since_s > SILENCE_S

    def _save(self, change: Change) -> None:
        """Waits briefly for a healthy database, so that the API shows at once what was just saved."""
        is_keeping_up = not self._spool and not self.health().problem
        try:
            self._spool.append(pack(change))
        except ValueError:
            log.exception("A record cannot be encoded, and is lost")
            self._spool.count_loss()
        if not self._failure:
            self._wake.set()
        if is_keeping_up:
            with self._progress:
                self._progress.wait_for(lambda: self._failure or not self._spool, COMMIT_WAIT_S)

    def _spooled(self, limit: int | None = None) -> Iterator[tuple[int, Change]]:
        for number in self._spool.numbers(limit):
            try:
                yield number, unpack(Change, self._spool.read(number))
            except UnreadableRecordError:
                self._spool.lose(number)

    def _work(self) -> None:
        while True:
            self._wake.clear()
            is_last = self._closing
            self._try_database()
            if is_last:
                break
            self._wake.wait(RETRY_S)
        self._claim.release()
        self.store.close()

    def _try_database(self) -> None:
        self._busy_since_s = time.monotonic()
        try:
            self._catch_up()
        except Exception as error:  # whatever it is, the records stay in the spool and this thread must live
            if not self._failure and not isinstance(error, InputError):
                log.warning("Records wait in the spool: %s", error, exc_info=not isinstance(error, StorageError))
            self._failure = error
        else:
            if self._failure:
                log.info("The database takes records again")
            self._failure = None
        self._busy_since_s = None
        self._tried.set()
        with self._progress:
            self._progress.notify_all()

    def _catch_up(self) -> None:
        if not self._migrated or self._failure:  # it may have been replaced while it was away
            migrate(self.store.database)
            self._migrated = True
        self._claim.renew()
        self._tried.set()
        while self._spool:
            changes = dict(self._spooled(_CHANGES_AT_ONCE))
            self.store.write(list(changes.values()))
            for number in changes:
                self._spool.remove(number)
            self._busy_since_s = time.monotonic()
        if self._prune_at is not None and self.claim():
            self.store.prune(self._prune_at)
            self._prune_at = None


def open_journal(site: Site, data_dir: Path) -> SpoolingJournal:
    """One process at a time for each site and data directory."""
    journal = SpoolingJournal(site, data_dir)
    journal.open()
    return journal
