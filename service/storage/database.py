"""Connections and transactions, alike on SQLite and PostgreSQL."""

import hashlib
import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, func, make_url, select
from sqlalchemy.exc import SQLAlchemyError

from service.core.errors import InputError
from service.core.plugins import how_to_install
from service.site.storage import StorageSettings

SQLITE_NAME = "hydronic.db"
WAIT_S = 5  # for a connection or a lock

_SQLITE_PRAGMAS = "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; PRAGMA journal_size_limit=8000000"

# A peer that lost power is noticed within half a minute, on both sides, which also frees its site lock.
_POSTGRES_OPTIONS = {
    "application_name": "hydronic",
    "connect_timeout": str(WAIT_S),
    "keepalives_idle": "15",
    "tcp_user_timeout": "30000",
}
# Set after connecting, since PgBouncer refuses a connection that brings them as `options`.
_SESSION_SETTINGS = {
    "lock_timeout": f"{WAIT_S}s",
    "tcp_keepalives_idle": "15",
    "tcp_keepalives_interval": "5",
    "tcp_keepalives_count": "3",
}
_SET_UNLESS_IN_URL = "SELECT set_config(name, %s, false) FROM pg_settings WHERE name = %s AND source <> 'client'"


class StorageError(Exception):
    """The database is down, locked, full or damaged. The message holds no secret."""


class Database:
    """Connects on first use."""

    def __init__(self, engine: Engine, label: str, is_silent: Callable[[], bool]) -> None:
        self.engine = engine
        self.label = label
        self.is_postgres = engine.dialect.name == "postgresql"
        self._is_silent = is_silent

    @contextmanager
    def errors(self) -> Iterator[None]:
        try:
            yield
        except SQLAlchemyError as error:
            cause = str(getattr(error, "orig", error)).strip().partition("\n")[0]
            raise StorageError(f"{self.label}: {cause}") from error

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """One snapshot, which blocks no writer."""
        if self._is_silent():  # the driver would wait for good
            raise StorageError(f"{self.label}: no answer")
        with self.errors(), self.engine.connect() as connection:
            if self.is_postgres:
                connection.execution_options(isolation_level="REPEATABLE READ")
            else:
                connection.exec_driver_sql("BEGIN")
            yield connection

    @contextmanager
    def writing(self, subject: str) -> Iterator[Connection]:
        """One transaction. Those on one subject take turns, also between processes."""
        with self.errors(), self.engine.begin() as connection:
            if self.is_postgres:
                connection.execute(select(func.pg_advisory_xact_lock(lock_key("write", subject))))
            else:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection

    def close(self) -> None:
        self.engine.dispose()


def lock_key(purpose: str, subject: str) -> int:
    """Every release must derive the same key, or two of them could hold one site."""
    return int.from_bytes(hashlib.sha256(f"hydronic {purpose} {subject}".encode()).digest()[:8], signed=True)


def connect(settings: StorageSettings, data_dir: Path, is_silent: Callable[[], bool] = lambda: False) -> Database:
    if settings.url is None:
        return Database(*_sqlite(data_dir / SQLITE_NAME), is_silent)
    password = settings.password.reveal("storage.password") if settings.password else None
    return Database(*_postgres(settings.url, password), is_silent)


def _sqlite(path: Path) -> tuple[Engine, str]:
    url = URL.create("sqlite", database=str(path.absolute()))
    # With no isolation level the driver begins no transaction of its own, so ours cover reads and DDL too.
    engine = create_engine(url, connect_args={"timeout": WAIT_S, "isolation_level": None}, max_overflow=-1)
    event.listen(engine, "connect", _configure_sqlite)
    return engine, str(path)


def _configure_sqlite(connection: sqlite3.Connection, _: Any) -> None:
    deadline_s = time.monotonic() + WAIT_S
    while True:
        try:
            connection.executescript(_SQLITE_PRAGMAS)
            return
        except sqlite3.OperationalError as error:
            # When two open a new file at once, SQLite refuses one its switch to WAL without waiting.
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline_s:
                raise
            time.sleep(0.02)


def _postgres(address: str, password: str | None) -> tuple[Engine, str]:
    given = make_url(address)
    url = given.set(drivername="postgresql+psycopg", password=password, query={**_POSTGRES_OPTIONS, **given.query})
    try:
        engine = create_engine(url, pool_size=2, max_overflow=6, pool_timeout=2 * WAIT_S, pool_pre_ping=True)
    except ModuleNotFoundError as error:
        cure = how_to_install("postgres")
        raise InputError(f"storage.url: PostgreSQL needs the package {error.name!r}; {cure}") from error
    event.listen(engine, "connect", _configure_postgres)
    return engine, f"PostgreSQL database {url.database}"


def _configure_postgres(connection: Any, _: Any) -> None:
    for name, value in _SESSION_SETTINGS.items():
        connection.execute(_SET_UNLESS_IN_URL, (value, name))
    connection.commit()  # a rollback would undo them
