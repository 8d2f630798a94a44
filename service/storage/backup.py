"""Copies one site between its database and a folder, which is itself a data directory on SQLite."""

import tempfile
from contextlib import suppress
from pathlib import Path

from sqlalchemy import select

from service.errors import InputError
from service.site.schema import Site
from service.storage import tables
from service.storage.claim import SiteClaim, hold_site
from service.storage.database import SQLITE_NAME
from service.storage.files import make_folder, site_folder, write_durably
from service.storage.journal import DOCUMENTS, SPOOL
from service.storage.rows import SiteRows
from service.storage.store import Store, open_store

_ROWS_AT_ONCE = 500


def back_up(site: Site, data_dir: Path, folder: Path) -> int:
    """Safe beside the daemon. The folder appears whole or not at all. Returns the number of cycles."""
    if folder.exists():
        raise InputError(f"FOLDER: {folder} exists, and a backup overwrites nothing; name a new folder")
    with open_store(site, data_dir, create=False) as source:
        _require_records(source, site_folder(site, data_dir), "--data-dir")
        make_folder(folder.parent, "FOLDER")
        with tempfile.TemporaryDirectory(prefix=".partial-", dir=folder.parent) as scratch:
            partial = Path(scratch) / "backup"
            # Files first: a record that leaves the spool meanwhile is then in the database's snapshot.
            _copy_files(site_folder(site, data_dir), site_folder(site, partial))
            with open_store(_on_sqlite(site), partial) as target, target.writing() as rows:
                cycles = _copy_rows(source, rows)
            partial.rename(folder)
    return cycles


def restore_from(site: Site, folder: Path, data_dir: Path) -> int:
    """Into a database that does not know the site, so that nothing is overwritten. Returns the number of cycles."""
    if not (folder / SQLITE_NAME).is_file():
        raise InputError(f"FOLDER: {folder} holds no {SQLITE_NAME}; name a folder that `hydronic backup` made")
    with open_store(_on_sqlite(site), folder) as source:
        _require_records(source, site_folder(site, folder), "FOLDER")
        with hold_site(site, data_dir), open_store(site, data_dir) as target, target.writing() as rows:
            if _has_rows(rows) or _is_claimed(target):
                raise InputError(
                    f"{target.database.label} has {site.site.key!r} already, and a restore overwrites nothing; "
                    "stop the daemon, and restore to a new --data-dir or an empty database"
                )
            cycles = _copy_rows(source, rows)
            _copy_files(site_folder(site, folder), site_folder(site, data_dir))
    return cycles


def _on_sqlite(site: Site) -> Site:
    return site.model_copy(update={"storage": site.storage.model_copy(update={"url": None})})


def _has_rows(rows: SiteRows) -> bool:
    return any(rows.has(table) for table in tables.metadata.sorted_tables)


def _is_claimed(store: Store) -> bool:
    claim = SiteClaim(store.database, store.site)
    claim.renew()
    claim.release()
    return claim.is_anothers


def _require_records(store: Store, own_folder: Path, place: str) -> None:
    with store.reading() as rows:
        if not _has_rows(rows) and not own_folder.is_dir():
            raise InputError(f"{store.database.label} has no records of {store.site!r}; check SITE and {place}")


def _copy_rows(source: Store, target: SiteRows) -> int:
    cycles = 0
    with source.reading() as rows:
        for table in tables.metadata.sorted_tables:
            found = rows.read(table, select(table).execution_options(yield_per=_ROWS_AT_ONCE))
            for chunk in found.mappings().partitions():
                target.put(table, [dict(row) for row in chunk])
                cycles += len(chunk) * (table is tables.cycles)
    return cycles


def _copy_files(source: Path, target: Path) -> None:
    for name in (DOCUMENTS, SPOOL):
        make_folder(target / name)
        for path in (source / name).glob("[!.]*"):
            with suppress(FileNotFoundError):
                write_durably(target / name / path.name, path.read_bytes())
