"""Keeps a second daemon, on any machine, from a site in PostgreSQL. SQLite has the data directory's own lock."""

from sqlalchemy import Connection, func, select
from sqlalchemy.exc import DBAPIError

from service.storage.database import Database, lock_key


class SiteClaim:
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
