"""Cycles. Plan and forecast are most of a record, so they are kept apart and for less time."""

from dataclasses import dataclass, replace

from sqlalchemy import select

from service.records import CycleRecord, ForecastRecord, PlanRecord
from service.storage import renamings, tables
from service.storage.rows import SiteRows, as_id, pack, unpack

_cycles, _plans = tables.cycles, tables.plans


@dataclass(frozen=True)
class StoredCycle:
    id: int
    record: CycleRecord


@dataclass(frozen=True)
class _Bulk:
    plan: PlanRecord | None
    forecast: ForecastRecord | None
    state: list[float] | None


def add(rows: SiteRows, record: CycleRecord) -> bool:
    """False if it is there already."""
    time_s = int(record.time.timestamp())
    if rows.has(_cycles, time_s=time_s, uid=record.uid):
        return False
    # The state on the hour stays, as a point from which a report can replay.
    slim = replace(record, plan=None, forecast=None, state=None if time_s % 3600 else record.state)
    cycle_id = rows.next_id(_cycles)
    summary = {"uid": record.uid, "mode": record.mode.value, "actor": record.actor.value, "fallback": record.fallback}
    rows.add(_cycles, id=cycle_id, time_s=time_s, record=pack(slim), **summary)
    if slim != record:
        bulk = _Bulk(record.plan, record.forecast, record.state)
        rows.add(_plans, cycle_id=cycle_id, time_s=time_s, record=pack(bulk))
    return True


def whole(rows: SiteRows, cycle_id: int) -> CycleRecord | None:
    slim = rows.read(_cycles, select(_cycles.c.record).filter_by(id=as_id(cycle_id))).scalar()
    if slim is None:
        return None
    record = unpack(CycleRecord, slim)
    bulk = rows.read(_plans, select(_plans.c.record).filter_by(cycle_id=cycle_id)).scalar()
    record = record if bulk is None else replace(record, **vars(unpack(_Bulk, bulk)))
    return renamings.read(rows).cycle(cycle_id, record)


def newest(rows: SiteRows, limit: int, before_id: int | None) -> list[StoredCycle]:
    query = select(_cycles.c.id, _cycles.c.record).where(_cycles.c.id < as_id(before_id))
    renamed, found = renamings.read(rows), rows.read(_cycles, query.order_by(_cycles.c.id.desc()).limit(limit))
    return [StoredCycle(row.id, renamed.cycle(row.id, unpack(CycleRecord, row.record))) for row in found]


def packed_by_time(rows: SiteRows, start_s: int, end_s: int, limit: int) -> dict[int, tuple[int, bytes]]:
    """The id and the last record of each of the first quarter hours in the range."""
    query = select(_cycles.c.time_s, _cycles.c.id, _cycles.c.record)
    query = query.where(_cycles.c.time_s >= start_s, _cycles.c.time_s < end_s)
    found: dict[int, tuple[int, bytes]] = {}
    for row in rows.read(_cycles, query.order_by(_cycles.c.time_s, _cycles.c.id.desc()).limit(limit)):
        found.setdefault(row.time_s, (row.id, row.record))
    return found
