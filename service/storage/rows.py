"""One site's rows within one transaction."""

import zlib
from dataclasses import dataclass
from typing import Any, TypeVar

from sqlalchemy import ColumnElement, Connection, CursorResult, Select, Table, delete, func, insert, select
from sqlalchemy.dialects import postgresql, sqlite

from service.records import UnreadableRecordError, from_json, to_json

RecordT = TypeVar("RecordT")
_LARGEST_ID = 2**31 - 1


def pack(record: Any) -> bytes:
    return zlib.compress(to_json(record).encode())


def unpack(kind: type[RecordT], packed: bytes) -> RecordT:
    try:
        return from_json(kind, zlib.decompress(packed))
    except zlib.error as error:
        raise UnreadableRecordError(f"cannot read a stored {kind.__name__}: {error}") from error


def as_id(number: int | None) -> int:
    """What any id column can be compared with, whatever a user typed. None is above every id."""
    return _LARGEST_ID if number is None else max(0, min(number, _LARGEST_ID))


@dataclass(frozen=True)
class SiteRows:
    """Every statement goes through here, so none can reach another site's rows."""

    connection: Connection
    site: str

    def read(self, table: Table, query: Select[*tuple[Any, ...]]) -> CursorResult[*tuple[Any, ...]]:
        return self.connection.execute(query.where(table.c.site == self.site))

    def has(self, table: Table, **columns: Any) -> bool:
        return self.read(table, select(table.c.site).filter_by(**columns).limit(1)).first() is not None

    def next_id(self, table: Table) -> int:
        return int(self.read(table, select(func.max(table.c.id))).scalar() or 0) + 1

    def add(self, table: Table, **columns: Any) -> None:
        self.connection.execute(insert(table), {"site": self.site, **columns})

    def put(self, table: Table, rows: list[dict[str, Any]]) -> None:
        """Insert, or replace the row with the same key."""
        if not rows:
            return
        statement = (postgresql if self.connection.dialect.name == "postgresql" else sqlite).insert(table)
        replaced = {column.name: statement.excluded[column.name] for column in table.c if not column.primary_key}
        self.connection.execute(
            statement.on_conflict_do_update(index_elements=table.primary_key.columns, set_=replaced),
            [{**row, "site": self.site} for row in rows],
        )

    def remove(self, table: Table, *conditions: ColumnElement[bool]) -> None:
        self.connection.execute(delete(table).where(table.c.site == self.site, *conditions))
