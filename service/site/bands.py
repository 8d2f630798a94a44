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
    """A period [start, end) that departs from the schedule: a closure, a booking or a band set by hand."""

    start: datetime
    end: datetime
    zone: str | None = None  # None: every zone
    occupied: bool | None = None
    band_c: tuple[float, float] | None = None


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
        """`count` instants from `start`. Of two departures that overlap, the later in the list wins."""
        seconds = start.timestamp() + STEP_S * np.arange(count)
        occupied = self._scheduled(seconds)
        masks = [self._covers(departure, seconds) for departure in departures]
        for departure, mask in zip(departures, masks, strict=True):
            if departure.occupied is not None:
                occupied[mask] = departure.occupied
        band = np.where(occupied[..., None], self._occupied_c, self._unoccupied_c)
        for departure, mask in zip(departures, masks, strict=True):
            if departure.band_c is not None:
                band[mask] = departure.band_c
        return Bands(band[..., 0], band[..., 1], occupied)

    def _scheduled(self, seconds: NDArray[np.floating]) -> NDArray[np.bool_]:
        zone = self._site.site.tz
        local = [datetime.fromtimestamp(second, zone) for second in seconds.tolist()]
        days = [moment.date() for moment in local]
        is_open = {day: self._site.comfort.is_open(day) for day in {*days, *(day - timedelta(1) for day in set(days))}}
        pattern = self._week[:, [t.weekday() for t in local], [t.hour * 60 + t.minute for t in local]]
        today = np.array([is_open[day] for day in days], dtype=bool)[:, None]
        yesterday = np.array([is_open[day - timedelta(1)] for day in days], dtype=bool)[:, None]
        occupied: NDArray[np.bool_] = (pattern[0] & today) | (pattern[1] & yesterday)
        return occupied

    def _covers(self, departure: Departure, seconds: NDArray[np.floating]) -> NDArray[np.bool_]:
        when = (seconds >= departure.start.timestamp()) & (seconds < departure.end.timestamp())
        where = np.full(len(self._names), True) if departure.zone is None else self._names == departure.zone
        return np.outer(when, where)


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
