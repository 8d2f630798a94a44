"""Calibrations, and the log of which one is in use. Both are only added to, and never pruned."""

import json
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import Row, select

from service.core.errors import InputError
from service.storage import renamings, tables
from service.storage.database import Database
from service.storage.rows import SiteRows, as_id

_calibrations, _adoptions = tables.calibrations, tables.adoptions


@dataclass(frozen=True)
class StoredCalibration:
    version: int  # from 1, for each site
    time: datetime
    origin: str
    reason: str  # why it was, or was not, adopted when it was made
    body: dict[str, Any]


@dataclass(frozen=True)
class Adoption:
    time: datetime
    version: int | None  # None: the site file's values
    who: str
    reason: str


@dataclass(frozen=True)
class Calibrations:
    database: Database
    site: str

    def add(self, body: dict[str, Any], time: datetime, origin: str, reason: str = "") -> int:
        """Returns its version. It is not in use until it is adopted."""
        with self.database.writing(self.site) as connection:
            rows = SiteRows(connection, self.site)
            version, time_s = rows.next_id(_calibrations), int(time.timestamp())
            rows.add(_calibrations, id=version, time_s=time_s, origin=origin, reason=reason, body=json.dumps(body))
        return version

    def adopt(self, version: int | None, time: datetime, who: str, reason: str) -> None:
        with self.database.writing(self.site) as connection:
            rows = SiteRows(connection, self.site)
            if version is not None and not rows.has(_calibrations, id=as_id(version)):
                raise InputError(f"there is no calibration {version}; `hydronic calibrations list` shows the versions")
            adoption_id, time_s = rows.next_id(_adoptions), int(time.timestamp())
            rows.add(_adoptions, id=adoption_id, time_s=time_s, version=version, who=who, reason=reason)

    def all(self) -> list[StoredCalibration]:
        """Oldest first."""
        return self._calibrations()

    def get(self, version: int) -> StoredCalibration | None:
        return next(iter(self._calibrations(id=as_id(version))), None)

    def adoptions(self) -> list[Adoption]:
        """Oldest first; the last one holds."""
        with self.database.reading() as connection:
            found = _read(SiteRows(connection, self.site), _adoptions)
        return [Adoption(_time(row), row.version, row.who, row.reason) for row in found]

    def active(self) -> StoredCalibration | None:
        adoptions = self.adoptions()
        version = adoptions[-1].version if adoptions else None
        return None if version is None else self.get(version)

    def _calibrations(self, **columns: Any) -> list[StoredCalibration]:
        with self.database.reading() as connection:
            rows = SiteRows(connection, self.site)
            found, renamed = _read(rows, _calibrations, **columns), renamings.read(rows)
        return [
            StoredCalibration(
                row.id, _time(row), row.origin, row.reason, renamed.calibration(row.id, json.loads(row.body))
            )
            for row in found
        ]


def _read(rows: SiteRows, table: Any, **columns: Any) -> list[Row[Any]]:
    return list(rows.read(table, select(table).filter_by(**columns).order_by(table.c.id)))


def _time(row: Row[Any]) -> datetime:
    return datetime.fromtimestamp(row.time_s, UTC)
