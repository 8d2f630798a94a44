"""Copies one site between its database and a folder, which is itself a data directory on SQLite."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from sqlalchemy import func, select

from service.core.errors import InputError
from service.records import UnreadableRecordError, to_json
from service.records.state import HELD_DOCUMENT, STATE_DOCUMENT, StoredHeldPoints
from service.site.schema import Site
from service.storage import tables
from service.storage.changes import Change
from service.storage.database import SQLITE_NAME, StorageError
from service.storage.files import make_folder, site_folder, write_durably
from service.storage.journal import DOCUMENTS, SPOOL
from service.storage.migrate import migrate
from service.storage.rows import SiteRows, unpack
from service.storage.site_lock import DatabaseLock, hold_site
from service.storage.spool import spooled_files
from service.storage.store import Store, open_store

_ROWS_AT_ONCE = 500


def back_up(site: Site, data_dir: Path, folder: Path) -> int:
    """Safe beside the daemon. The folder appears whole or not at all. Returns the number of cycles."""
    if folder.exists():
        raise InputError(f"FOLDER: {folder} exists, and a backup overwrites nothing; name a new folder")
    with open_store(site, data_dir, create=False) as source:
        _require_records(source, site_folder(site, data_dir), "--data-dir")
        make_folder(folder.parent, "FOLDER")
        with _scratch_in(folder.parent) as scratch:
            partial = scratch / "backup"
            _copy_documents(site_folder(site, data_dir), site_folder(site, partial))
            # The spool first: a record that leaves it meanwhile is then in the database's snapshot.
            waiting = _read_spool(site_folder(site, data_dir) / SPOOL)
            with open_store(_on_sqlite(site), partial) as target:
                with target.writing() as rows:
                    _copy_rows(source, rows)
                for packed in waiting:
                    with suppress(UnreadableRecordError):
                        target.write([unpack(Change, packed)])
                cycles = _count_cycles(target)
            partial.rename(folder)
    return cycles


def restore_from(site: Site, folder: Path, data_dir: Path) -> int:
    """Into a database that does not know the site, so that nothing is overwritten. Returns the number of cycles."""
    if not (folder / SQLITE_NAME).is_file():
        raise InputError(f"FOLDER: {folder} holds no {SQLITE_NAME}; name a folder that `hydronic backup` made")
    with (
        hold_site(site, data_dir),
        _opened_copy(site, folder, data_dir) as source,
        open_store(site, data_dir) as target,
    ):
        _require_records(source, site_folder(site, folder), "FOLDER")
        with target.writing() as rows:
            if _has_rows(rows) or _is_claimed(target):
                raise InputError(
                    f"{target.database.label} has {site.site.key!r} already, and a restore overwrites nothing; "
                    "stop the daemon, and restore to a new --data-dir or an empty database"
                )
            _copy_rows(source, rows)
            _copy_documents(site_folder(site, folder), site_folder(site, data_dir))
        return _count_cycles(target)


@contextmanager
def _scratch_in(parent: Path) -> Iterator[Path]:
    try:
        with tempfile.TemporaryDirectory(prefix=".partial-", dir=parent) as scratch:
            yield Path(scratch)
    except OSError as error:
        raise InputError(f"cannot copy the files: {error}; check the permissions, and the space in {parent}") from error


@contextmanager
def _opened_copy(site: Site, folder: Path, data_dir: Path) -> Iterator[Store]:
    """Opening migrates, and a backup must stay fit for the release that made it."""
    with _scratch_in(data_dir) as scratch:
        for path in (folder / SQLITE_NAME, folder / f"{SQLITE_NAME}-wal"):
            with suppress(FileNotFoundError):
                shutil.copyfile(path, scratch / path.name)
        store = Store(_on_sqlite(site), scratch)
        store.database.label = str(folder / SQLITE_NAME)
        with closing(store):
            try:
                migrate(store.database)
            except StorageError as error:
                raise InputError(f"FOLDER: {error}; use another backup") from error
            yield store


def _on_sqlite(site: Site) -> Site:
    return site.model_copy(update={"storage": site.storage.model_copy(update={"url": None})})


def _has_rows(rows: SiteRows) -> bool:
    return any(rows.has(table) for table in tables.metadata.sorted_tables)


def _is_claimed(store: Store) -> bool:
    claim = DatabaseLock(store.database, store.site)
    claim.renew()
    claim.release()
    return claim.is_anothers


def _require_records(store: Store, own_folder: Path, place: str) -> None:
    with store.reading() as rows:
        if not _has_rows(rows) and not own_folder.is_dir():
            raise InputError(f"{store.database.label} has no records of {store.site!r}; check SITE and {place}")


def _count_cycles(store: Store) -> int:
    with store.reading() as rows:
        return int(rows.read(tables.cycles, select(func.count(tables.cycles.c.id))).scalar_one())


def _copy_rows(source: Store, target: SiteRows) -> None:
    with source.reading() as rows:
        for table in tables.metadata.sorted_tables:
            found = rows.read(table, select(table).execution_options(yield_per=_ROWS_AT_ONCE))
            for chunk in found.mappings().partitions():
                target.put(table, [dict(row) for row in chunk])


def _copy_documents(source: Path, target: Path) -> None:
    """Those that outlived a lost database are newer than the backup's, and stay."""
    make_folder(target / DOCUMENTS)
    held = target / DOCUMENTS / f"{HELD_DOCUMENT}.json"
    if not held.exists() and not held.with_stem(STATE_DOCUMENT).exists():
        # What the original holds at the BMS is not the copy's to release: the original may still be in control.
        write_durably(held, to_json(StoredHeldPoints(folder_id="")).encode())
    for path in (source / DOCUMENTS).glob("[!.]*"):
        if not (copy := target / DOCUMENTS / path.name).exists():
            write_durably(copy, path.read_bytes())


def _read_spool(folder: Path) -> list[bytes]:
    waiting = []
    for path in spooled_files(folder):
        with suppress(FileNotFoundError):
            waiting.append(path.read_bytes())
    return waiting
