"""Comfort bands and occupancy over time: the schedules, and what operators and bookings change."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from service.core.timegrid import STEP_S
from service.site.comfort import Schedule, minute_of_day, weekdays
from service.site.schema import Site


@dataclass(frozen=True)
class Departure:
    """A period [start, end) that departs from the site file."""

    start: datetime
    end: datetime
    zone: str | tuple[str, ...] | None = None  # None: every zone
    occupied: bool | None = None  # a booking, an event or a closure
    band_c: tuple[float, float] | None = None  # whether occupied or not
    schedule: Schedule | None = None  # in place of the site file's
    occupied_c: tuple[float, float] | None = None  # in place of the schedule's


@dataclass(frozen=True)
class Bands:
    """A row for each quarter-hour instant, a column for each zone."""

    low_c: NDArray[np.float64]
    high_c: NDArray[np.float64]
    occupied: NDArray[np.bool_]

    def __getitem__(self, rows: slice) -> "Bands":
        return Bands(self.low_c[rows], self.high_c[rows], self.occupied[rows])


class Calendar:
    def __init__(self, site: Site) -> None:
        self._site = site
        self._names = np.array(list(site.zones))
        schedules = [site.schedule_of(name) for name in site.zones]
        self._occupied_c = np.array([schedule.occupied_c for schedule in schedules])
        self._unoccupied_c = np.array([schedule.unoccupied_c for schedule in schedules])
        self._week = np.stack([_weekly_minutes(schedule) for schedule in schedules], axis=-1)

    def bands(self, start: datetime, count: int, departures: Sequence[Departure] = ()) -> Bands:
        """`count` instants from `start`. Of two like departures that overlap, the later in the list wins."""
        seconds = start.timestamp() + STEP_S * np.arange(count)
        local = _LocalTimes(self._site, seconds)
        occupied = local.occupied(self._week)
        occupied_c, unoccupied_c = (np.tile(each, (count, 1, 1)) for each in (self._occupied_c, self._unoccupied_c))
        covered = [(departure, mask) for departure in departures if (mask := self._covers(departure, seconds)).any()]
        for departure, mask in covered:
            if schedule := departure.schedule:
                occupied = np.where(mask, local.occupied(_weekly_minutes(schedule)[..., None]), occupied)
                occupied_c[mask], unoccupied_c[mask] = schedule.occupied_c, schedule.unoccupied_c
        for departure, mask in covered:
            if departure.occupied is not None:
                occupied[mask] = departure.occupied
            if departure.occupied_c is not None:
                occupied_c[mask] = departure.occupied_c
        band = np.where(occupied[..., None], occupied_c, unoccupied_c)
        for departure, mask in covered:
            if departure.band_c is not None:
                band[mask] = departure.band_c
        return Bands(band[..., 0], band[..., 1], occupied)

    def _covers(self, departure: Departure, seconds: NDArray[np.floating]) -> NDArray[np.bool_]:
        when = (seconds >= departure.start.timestamp()) & (seconds < departure.end.timestamp())
        where = np.full(len(self._names), True) if departure.zone is None else np.isin(self._names, departure.zone)
        return np.outer(when, where)


class _LocalTimes:
    """Instants on the building's wall clock."""

    def __init__(self, site: Site, seconds: NDArray[np.floating]) -> None:
        zone = site.site.tz
        local = [datetime.fromtimestamp(second, zone) for second in seconds.tolist()]
        days = [moment.date() for moment in local]
        is_open = {day: site.comfort.is_open(day) for day in {*days, *(day - timedelta(1) for day in set(days))}}
        self._weekdays, self._minutes = [t.weekday() for t in local], [t.hour * 60 + t.minute for t in local]
        self._open_today = np.array([is_open[day] for day in days], dtype=bool)[:, None]
        self._open_yesterday = np.array([is_open[day - timedelta(1)] for day in days], dtype=bool)[:, None]

    def occupied(self, week: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """`week` holds `_weekly_minutes`, stacked on a last axis."""
        pattern = week[:, self._weekdays, self._minutes]
        occupied: NDArray[np.bool_] = (pattern[0] & self._open_today) | (pattern[1] & self._open_yesterday)
        return occupied


def _weekly_minutes(schedule: Schedule) -> NDArray[np.bool_]:
    """Occupancy by [began today or yesterday, weekday, minute]: a night shift belongs to the day it began."""
    week = np.zeros((2, 7, 1440), dtype=bool)
    for period in schedule.occupied:
        start, end = minute_of_day(period.start), minute_of_day(period.end)
        for day in weekdays(period.days):
            week[0, day, start : end if end > start else None] = True
            if end < start:
                week[1, (day + 1) % 7, :end] = True
    return week
