"""Alarms and the audit log."""

from collections.abc import Sequence

from sqlalchemy import select, tuple_

from service.records import Alarm, AuditEntry, from_json, to_json
from service.storage import tables
from service.storage.rows import SiteRows, as_id

_alarms, _audit = tables.alarms, tables.audit


def put_alarms(rows: SiteRows, alarms: Sequence[Alarm]) -> None:
    latest = {
        alarm.id: {
            "id": alarm.id,
            "start_s": int(alarm.start.timestamp()),
            "end_s": int(alarm.end.timestamp()) if alarm.end else None,
            "record": to_json(alarm),
        }
        for alarm in alarms
    }
    rows.put(_alarms, list(latest.values()))


def newest_alarms(rows: SiteRows, limit: int, before_id: str | None) -> list[Alarm]:
    query = select(_alarms.c.record).order_by(_alarms.c.start_s.desc(), _alarms.c.id.desc()).limit(limit)
    if before_id is not None:
        if not before_id.isprintable():  # PostgreSQL takes no NUL, and we make no such id
            return []
        start_s = rows.read(_alarms, select(_alarms.c.start_s).filter_by(id=before_id)).scalar()
        if start_s is None:
            return []
        query = query.where(tuple_(_alarms.c.start_s, _alarms.c.id) < (start_s, before_id))
    return [from_json(Alarm, text) for text in rows.read(_alarms, query).scalars()]


def add_audit(rows: SiteRows, entry: AuditEntry) -> None:
    time_s = int(entry.time.timestamp())
    if not rows.has(_audit, time_s=time_s, uid=entry.uid):
        rows.add(_audit, id=rows.next_id(_audit), uid=entry.uid, time_s=time_s, record=to_json(entry))


def newest_audit(rows: SiteRows, limit: int, before_id: int | None) -> dict[int, AuditEntry]:
    query = select(_audit.c.id, _audit.c.record).where(_audit.c.id < as_id(before_id))
    found = rows.read(_audit, query.order_by(_audit.c.id.desc()).limit(limit))
    return {row.id: from_json(AuditEntry, row.record) for row in found}
