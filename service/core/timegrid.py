"""The quarter-hour grid that everything runs on."""

from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

DAY_S = 86_400
STEP_S = 900
STEP = timedelta(seconds=STEP_S)
STEPS_PER_HOUR = 4
STEPS_PER_DAY = 96
J_PER_KWH = 3.6e6


def floor_to_step(moment: datetime) -> datetime:
    return datetime.fromtimestamp(moment.timestamp() // STEP_S * STEP_S, UTC)


def steps_between(start: datetime, end: datetime) -> int:
    return round((end.timestamp() - start.timestamp()) / STEP_S)


def local_midnight(day: date, zone: ZoneInfo) -> datetime:
    return datetime.combine(day, time(), zone).astimezone(UTC)
