"""Quarter hours by their number since 1970, and when the market publishes their prices."""

from datetime import UTC, datetime, timedelta, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from service.core.timegrid import STEP_S, STEPS_PER_DAY, local_midnight

MARKET_ZONE = ZoneInfo("Europe/Brussels")
PUBLISHED_HOUR = 13
OVERDUE_HOUR = 15  # results often reach the services an hour or so after the auction


def step_at(moment: datetime) -> int:
    return int(moment.timestamp() // STEP_S)


def start_of(step: int, zone: tzinfo = UTC) -> datetime:
    return datetime.fromtimestamp(step * STEP_S, zone)


def published_end(now: datetime, hour: int = PUBLISHED_HOUR) -> int:
    """The first step whose price is not out yet, if tomorrow's prices come at this `hour`."""
    local = now.astimezone(MARKET_ZONE)
    return step_at(local_midnight(local.date() + timedelta(days=2 if local.hour >= hour else 1), MARKET_ZONE))


def local_steps(first: int, end: int, zone: tzinfo) -> NDArray[np.int64]:
    """The steps from `first` to before `end`, numbered as the clocks of `zone` would number them."""
    offset = _offset_steps(first, zone)
    # No zone changes its clocks and back again within two weeks.
    if end - first <= 1 or (end - first <= 14 * STEPS_PER_DAY and offset == _offset_steps(end - 1, zone)):
        return np.arange(first, end) + offset
    middle = (first + end) // 2
    return np.concatenate([local_steps(first, middle, zone), local_steps(middle, end, zone)])


def _offset_steps(step: int, zone: tzinfo) -> int:
    return int((start_of(step, zone).utcoffset() or timedelta()).total_seconds() // STEP_S)
