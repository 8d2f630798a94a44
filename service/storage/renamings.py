"""Renamed zones. Cycles and calibrations stay as they were stored, and are read under the names that hold now."""

from dataclasses import dataclass
from typing import Any

from sqlalchemy import inspect, select

from service.records import CycleRecord, from_json, to_json
from service.records.renaming import Renaming
from service.storage import history, tables
from service.storage.rows import SiteRows

_renamings = tables.renamings


@dataclass(frozen=True)
class Renamings:
    """Oldest first, each with the id of the first cycle, and of the first calibration, that came after it."""

    entries: list[tuple[Renaming, int, int]]

    def cycle(self, cycle_id: int, record: CycleRecord) -> CycleRecord:
        for renaming, next_cycle, _ in self.entries:
            record = renaming.cycle(record) if cycle_id < next_cycle else record
        return record

    def calibration(self, version: int, body: dict[str, Any]) -> dict[str, Any]:
        for renaming, _, next_version in self.entries:
            body = renaming.calibration(body) if version < next_version else body
        return body


def add(rows: SiteRows, renaming: Renaming) -> None:
    if not rows.has(_renamings, uid=renaming.uid):
        bounds = {"next_cycle": rows.next_id(tables.cycles), "next_calibration": rows.next_id(tables.calibrations)}
        rows.add(_renamings, id=rows.next_id(_renamings), uid=renaming.uid, record=to_json(renaming), **bounds)
        history.rename(rows, renaming.point)


def read(rows: SiteRows) -> Renamings:
    if not inspect(rows.connection).has_table(_renamings.name):  # `check` reads without migrating
        return Renamings([])
    found = rows.read(_renamings, select(_renamings).order_by(_renamings.c.id))
    return Renamings([(from_json(Renaming, row.record), row.next_cycle, row.next_calibration) for row in found])
