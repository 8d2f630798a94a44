"""One site's records in the database."""

import logging
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

from sqlalchemy import func, select

from service.core.errors import InputError
from service.records import Alarm, AuditEntry, CycleRecord, UnreadableRecordError
from service.site.schema import Site
from service.storage import cycles, history, logs, renamings, retention, tables
from service.storage.calibrations import Calibrations
from service.storage.changes import Change
from service.storage.database import SQLITE_NAME, StorageError, connect
from service.storage.files import make_folder
from service.storage.migrate import migrate
from service.storage.rows import SiteRows, unpack

log = logging.getLogger(__name__)

_RECORDS_AT_ONCE = 200


class Store:
    """Any thread may call any method. Each waits for the database, and raises StorageError if that fails."""

    def __init__(self, site: Site, data_dir: Path, is_silent: Callable[[], bool] = lambda: False) -> None:
        """`is_silent` comes from whoever watches the database, so that a read does not wait on one that hangs."""
        self.site = site.site.key
        self.settings = site.storage
        self.database = connect(site.storage, data_dir, is_silent)
        self.calibrations = Calibrations(self.database, self.site)

    @contextmanager
    def reading(self) -> Iterator[SiteRows]:
        try:
            with self.database.reading() as connection:
                yield SiteRows(connection, self.site)
        except UnreadableRecordError as error:
            raise StorageError(f"{self.database.label}: {error}") from error

    @contextmanager
    def writing(self) -> Iterator[SiteRows]:
        with self.database.writing(self.site) as connection:
            yield SiteRows(connection, self.site)

    def write(self, changes: Sequence[Change]) -> None:
        """All in one transaction."""
        with self.writing() as rows:
            added: list[CycleRecord] = []
            for change in changes:
                if change.cycle and cycles.add(rows, change.cycle):
                    added.append(change.cycle)
                if change.renaming:
                    history.add(rows, added)
                    added.clear()
                    renamings.add(rows, change.renaming)
            history.add(rows, added)
            logs.put_alarms(rows, [alarm for change in changes for alarm in change.alarms])
            for entry in filter(None, (change.audit for change in changes)):
                logs.add_audit(rows, entry)

    def prune(self, now: datetime) -> None:
        with self.writing() as rows:
            retention.prune(rows, self.settings, _seconds(now))

    def cycles(self, limit: int, before_id: int | None = None) -> list[cycles.StoredCycle]:
        """Newest first, without plan and forecast."""
        with self.reading() as rows:
            return cycles.newest(rows, limit, before_id)

    def cycle(self, cycle_id: int) -> CycleRecord | None:
        """With its plan, forecast and state, for as long as those are kept."""
        with self.reading() as rows:
            return cycles.whole(rows, cycle_id)

    def records(self, start: datetime, end: datetime) -> Iterator[CycleRecord]:
        """The last record of each quarter hour in [start, end), oldest first.

        They lack plan and forecast, and have their state only on the hour. No transaction stays open between them.
        """
        start_s = _seconds(start)
        while True:
            with self.reading() as rows:
                packed = cycles.packed_by_time(rows, start_s, _seconds(end), _RECORDS_AT_ONCE)
                renamed = renamings.read(rows)
            if not packed:
                return
            for time_s, (cycle_id, record) in packed.items():
                try:
                    yield renamed.cycle(cycle_id, unpack(CycleRecord, record))
                except UnreadableRecordError as error:
                    log.warning("Left out the cycle of %s: %s", datetime.fromtimestamp(time_s, UTC), error)
            start_s = max(packed) + 1

    def span(self) -> tuple[datetime, datetime] | None:
        """The times of the earliest and the latest cycle."""
        with self.reading() as rows:
            first_s, last_s = (
                rows.read(tables.cycles, select(end(tables.cycles.c.time_s))).scalar() for end in (func.min, func.max)
            )
        if first_s is None or last_s is None:
            return None
        return datetime.fromtimestamp(first_s, UTC), datetime.fromtimestamp(last_s, UTC)

    def series_names(self) -> list[str]:
        """Every series that was ever recorded."""
        with self.reading() as rows:
            return list(dict.fromkeys(history.series_names(rows)))

    def history(
        self, names: Sequence[str] | None, start: datetime, end: datetime, resolution_s: int
    ) -> history.History:
        """Every period of one of RESOLUTIONS_S that overlaps [start, end). The caller bounds their number."""
        with self.reading() as rows:
            return history.read(rows, names, math.floor(start.timestamp()), _seconds(end), resolution_s)

    def alarms(self, limit: int, before_id: str | None = None) -> list[Alarm]:
        """Open and ended ones, newest first."""
        with self.reading() as rows:
            return logs.newest_alarms(rows, limit, before_id)

    def audit(self, limit: int, before_id: int | None = None) -> dict[int, AuditEntry]:
        """By id, newest first."""
        with self.reading() as rows:
            return logs.newest_audit(rows, limit, before_id)

    def close(self) -> None:
        self.database.close()


def _seconds(moment: datetime) -> int:
    return math.ceil(moment.timestamp())


@contextmanager
def open_store(site: Site, data_dir: Path, *, create: bool = True) -> Iterator[Store]:
    """For a command, also beside a running daemon. A failing database becomes an InputError."""
    if site.storage.url is None:
        if not create and not (data_dir / SQLITE_NAME).exists():
            raise InputError(f"--data-dir: {data_dir} holds no database; name the folder that the daemon runs with")
        make_folder(data_dir)
    store = Store(site, data_dir)
    try:
        migrate(store.database)
        yield store
    except StorageError as error:
        place = "the server, storage.url and storage.password" if site.storage.url else "--data-dir and its disk"
        raise InputError(f"{error}; check {place}") from error
    finally:
        store.close()
