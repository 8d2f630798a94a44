"""The building's routine: gains and ventilation that follow the clock, which only calibration can know."""

from datetime import datetime

import numpy as np

from service.core.timegrid import STEP
from service.core.types import Array
from service.site.schema import Site

_DAYS = ("weekdays", "Saturdays", "days off")


def routine_hours(site: Site) -> list[str]:
    return [f"{day} {hour:02}:00" for day in _DAYS for hour in range(24)] if site.calibration.routine else []


def routine(site: Site, start: datetime, steps: int) -> Array | None:
    """A row for each step, with a 1 in the column of its hour."""
    if not site.calibration.routine:
        return None
    local = [(start + step * STEP).astimezone(site.site.tz) for step in range(steps)]
    days = {time.date() for time in local}
    kind = {day: max(day.weekday() - 4, 0) if site.comfort.is_open(day) else 2 for day in days}
    return np.eye(24 * len(_DAYS))[[24 * kind[time.date()] + time.hour for time in local]]
