"""Keeps a second daemon from a site: by a file on this machine, and through PostgreSQL on any other."""

import fcntl
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy import Connection, func, select
from sqlalchemy.exc import DBAPIError

from service.core.errors import InputError
from service.site.schema import Site
from service.storage.database import Database, lock_key
from service.storage.files import make_folder, site_folder


@contextmanager
def hold_site(site: Site, data_dir: Path) -> Iterator[None]:
    """The kernel frees the lock when its holder dies, so there is never a stale one to remove."""
    folder = site_folder(site, data_dir)
    make_folder(folder)
    try:
        lock = (folder / "lock").open("a")
    except OSError as error:
        raise InputError(f"--data-dir: cannot write in {folder} ({error.strerror}); run as its owner") from error
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another daemon runs {site.site.key!r} from {data_dir}; stop it first") from None
        yield


class DatabaseLock:
    """An advisory lock, which the server frees when its holder dies. For one thread."""

    def __init__(self, database: Database, site: str) -> None:
        self._database, self._key = database, lock_key("claim", site)
        self._session: Connection | None = None
        self.is_anothers = False  # as last known: an unreachable server changes nothing

    def renew(self) -> None:
        if self._database.is_postgres:
            with self._database.errors():
                try:
                    self._take()
                except DBAPIError:  # the server may have restarted since
                    self.release()
                    self._take()

    def _take(self) -> None:
        if self._session is None:
            self._session = self._database.engine.connect().execution_options(isolation_level="AUTOCOMMIT")
        # Its holder may take it again and again; closing the session frees it once for all.
        self.is_anothers = not self._session.scalar(select(func.pg_try_advisory_lock(self._key)))

    def release(self) -> None:
        if self._session is not None:
            self._session.invalidate()
            self._session.close()
            self._session = None
