"""Removes old records."""

from sqlalchemy import select

from service.core.timegrid import DAY_S, STEP_S, STEPS_PER_DAY
from service.site.storage import StorageSettings
from service.storage import tables
from service.storage.history import RESOLUTIONS_S
from service.storage.rows import SiteRows


def prune(rows: SiteRows, settings: StorageSettings, now_s: int) -> None:
    cutoff_s = _cutoff_s(rows, settings.keep_days, now_s)
    plans_cutoff_s = _cutoff_s(rows, min(settings.keep_plans_days, settings.keep_days), now_s)
    rows.remove(tables.plans, tables.plans.c.time_s < plans_cutoff_s)
    for column in (tables.cycles.c.time_s, tables.audit.c.time_s, tables.alarms.c.end_s):
        rows.remove(column.table, column < cutoff_s)
    rows.remove(tables.history, tables.history.c.resolution_s.in_(RESOLUTIONS_S), tables.history.c.time_s < cutoff_s)


def _cutoff_s(rows: SiteRows, days: int, now_s: int) -> int:
    """Whole days go once they are too old and as many days of newer cycles exist, so a wrong clock wipes nothing."""
    time_s = tables.history.c.time_s
    newest_first = select(time_s).filter_by(resolution_s=STEP_S).order_by(time_s.desc())
    oldest_kept_s = rows.read(tables.history, newest_first.offset(days * STEPS_PER_DAY - 1).limit(1)).scalar() or 0
    return min(oldest_kept_s, now_s - days * DAY_S) // DAY_S * DAY_S
