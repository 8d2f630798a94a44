"""From a column of time stamps to UTC."""

import calendar
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, tzinfo

import numpy as np
import pandas as pd

from service.core.errors import InputError
from service.core.timegrid import DAY_S
from service.core.timezones import zone_named
from service.core.types import Array
from service.site.trends import TrendFormat
from service.tabular.workbook import Cell
from service.trends.files.timestamp_text import UNIX, Day, Stamp, parse_stamp
from service.trends.log import MAX_DAYS

# Those that mean the same everywhere: hours from UTC, and a place that uses it
ABBREVIATIONS = {
    name: (hours + summer, place)
    for hours, place, seasons in (
        (0, "Europe/Lisbon", ("WET", "WEST")),
        (1, "Europe/Brussels", ("CET MEZ", "CEST MESZ")),
        (2, "Europe/Athens", ("EET OEZ", "EEST OESZ")),
    )
    for summer, names in enumerate(seasons)
    for name in names.split()
}


def read_stamp(cell: Cell, settings: TrendFormat) -> Stamp | None:
    if settings.time_format is None:
        return parse_stamp(cell)
    try:
        moment = datetime.strptime(cell if isinstance(cell, str) else f"{cell:.15g}", settings.time_format)  # noqa: DTZ007
    except ValueError:  # a time with an offset, as in a trace, needs no pattern
        return stamp if (stamp := parse_stamp(cell)) and stamp.day and stamp.zone else None
    return parse_stamp(moment.isoformat())


@dataclass(frozen=True)
class Times:
    """The stamps of one column in the order of the file, as their clocks show them."""

    clock_s: Array  # since 1970
    offset_s: Array  # from UTC; NaN where the stamp states none
    lines: Array
    date_order: str | None  # if the dates could have had another
    zone: tzinfo | None = None  # the place that the stamps name instead of an offset

    def __getitem__(self, rows: np.ndarray) -> "Times":
        return replace(self, clock_s=self.clock_s[rows], offset_s=self.offset_s[rows], lines=self.lines[rows])


def read_times(
    stamps: Sequence[Stamp], lines: Sequence[int], settings: TrendFormat, zone: tzinfo, place: Callable[[int], str]
) -> Times:
    days: dict[str, tuple[Day, int]] = {}
    offsets: dict[str, float] = {"": np.nan, UNIX: np.nan if settings.unix_is_local else 0}
    for stamp, line in zip(stamps, lines, strict=True):
        if stamp.day:
            days.setdefault(stamp.day.text, (stamp.day, line))
        if stamp.zone not in offsets:
            offsets[stamp.zone] = _offset_s(stamp.zone, zone, place(line))
    order, midnights_s = _settle_dates(list(days.values()), settings.date_order, place)
    clock_s = [stamp.seconds + (midnights_s[stamp.day.text] if stamp.day else 0) for stamp in stamps]
    places = {zone_named(name) for name, offset_s in offsets.items() if np.isnan(offset_s)} - {None}
    if len(places) > 1:
        raise InputError(f"{place(lines[0])}: the times are in {len(places)} time zones; split the file by zone")
    offset_s = np.array([offsets[stamp.zone] for stamp in stamps], float)
    return Times(np.array(clock_s, float), offset_s, np.array(lines), order, next(iter(places), None))


def season_offsets_s(zone: tzinfo) -> dict[str, float]:
    """By the abbreviations of its winter and summer time."""
    seasons = [datetime(2024, month, 1, tzinfo=zone) for month in (1, 7)]
    return {str(moment.tzname()): moment.replace(tzinfo=UTC).timestamp() - moment.timestamp() for moment in seasons}


def _offset_s(name: str, zone: tzinfo, place: str) -> float:
    """NaN for a place, whose offset depends on the date."""
    if named := zone_named(name):
        return np.nan if (offset := named.utcoffset(None)) is None else offset.total_seconds()
    known_s = {name: 3600.0 * hours for name, (hours, _) in ABBREVIATIONS.items()} | season_offsets_s(zone)
    if name not in known_s:
        raise InputError(f"{place}: {name!r} is not a time of {zone}; set trends.timezone to the zone that uses it")
    return known_s[name]


def _settle_dates(
    days: list[tuple[Day, int]], stated: str | None, place: Callable[[int], str]
) -> tuple[str | None, dict[str, int]]:
    """The one order in which every date exists, and each date's midnight."""
    orders = sorted({order for day, _ in days if len(day.readings) > 1 for order in day.readings})
    tried: list[str | None] = [stated] if stated and orders else [*orders] or [None]
    dated = {order: [_date(day, order) for day, _ in days] for order in tried}
    best = min(dated, key=lambda order: dated[order].count(None))
    if None in dated[best]:
        day, line = days[dated[best].index(None)]
        how = f" when read {best}, as trends.date_order or the other dates say" if len(day.readings) > 1 else ""
        raise InputError(f"{place(line)}: {day.text!r} is not a date{how}; mend the one that is wrong")
    whole = {order: [d for d in dates if d] for order, dates in dated.items() if None not in dates}
    # A two-digit year taken for the day would put a year between one day and the next.
    likely = {order: d for order, d in whole.items() if not d or (max(d) - min(d)).days <= MAX_DAYS} or whole
    (order, dates), *rivals = likely.items()
    for rival, other_dates in rivals:
        for (day, line), one, other in zip(days, dates, other_dates, strict=True):
            if one != other:
                raise InputError(
                    f"{place(line)}: {day.text!r} could be {one:%d %B %Y} or {other:%d %B %Y}; "
                    f'set trends.date_order to "{order}" or "{rival}"'
                )
    return order, {day.text: calendar.timegm(found.timetuple()) for (day, _), found in zip(days, dates, strict=True)}


def _date(day: Day, order: str | None) -> date | None:
    reading = next(iter(day.readings.values())) if len(day.readings) == 1 else day.readings.get(order or "")
    try:
        return date(*reading) if reading and 1900 <= reading[0] <= 2200 else None
    except ValueError:
        return None


def to_utc(times: Times, zone: tzinfo, zone_is_stated: bool, place: Callable[[int], str]) -> Array:
    """One point's times as Unix seconds; NaN where a clock change leaves a time without a meaning."""
    zone, zone_is_stated = times.zone or zone, zone_is_stated or times.zone is not None
    local = np.isnan(times.offset_s)
    utc_s = times.clock_s - times.offset_s
    clock_s = times.clock_s[local]
    earlier_s, later_s = np.sort([_localised(clock_s, zone, summer) for summer in (True, False)], axis=0)
    odd = np.flatnonzero(np.isnan(earlier_s) | _passes_once(clock_s, later_s > earlier_s))
    if len(odd) and not zone_is_stated:
        raise InputError(
            f"{place(int(times.lines[local][odd[0]]))}: the log runs straight through the clock change in {zone} at "
            f"{datetime.fromtimestamp(clock_s[odd[0]], UTC):%F %R}, so it seems to keep another time; "
            f'set trends.timezone to "UTC", to a fixed offset such as "+01:00", or to "{zone}" to drop such rows'
        )
    utc_s[local] = _across_repeated_hours(clock_s, earlier_s, later_s)
    return utc_s


def _passes_once(clock_s: Array, comes_twice: np.ndarray) -> np.ndarray:
    """Marks the hours that should come twice, but that a regular log goes through without a break."""
    marks = np.zeros(len(clock_s), bool)
    for night in np.unique(clock_s[comes_twice] // DAY_S):
        rows = np.flatnonzero(comes_twice & (clock_s // DAY_S == night))
        steps_s = np.diff(clock_s[max(rows[0] - 2, 0) : rows[-1] + 3])
        marks[rows] = len(steps_s) == len(rows) + 3 and steps_s[0] != 0 and np.ptp(steps_s) < 0.1 * abs(steps_s[0])
    return marks


def _localised(clock_s: Array, zone: tzinfo, summer: bool) -> Array:
    moments = pd.to_datetime(np.floor(clock_s).astype(np.int64), unit="s")
    placed = moments.tz_localize(zone, ambiguous=np.full(len(clock_s), summer), nonexistent="NaT")
    return (placed - pd.Timestamp(0, tz=UTC)).total_seconds().to_numpy() + clock_s % 1


def _across_repeated_hours(clock_s: Array, earlier_s: Array, later_s: Array) -> Array:
    """When the clocks go back an hour comes twice, and only the order of the rows tells which is which."""
    utc_s = earlier_s.copy()
    twice = np.flatnonzero(later_s > earlier_s)
    if len(twice) and np.sign(np.diff(clock_s)).sum() < 0:  # newest first
        twice = twice[::-1]
    for night in np.unique(clock_s[twice] // DAY_S):
        rows = twice[clock_s[twice] // DAY_S == night]
        steps_s = np.diff(clock_s[rows])
        turns = np.flatnonzero(steps_s <= 0 if len(rows) == 2 else steps_s < 0)
        if len(turns) == 1:
            utc_s[rows[turns[0] + 1 :]] = later_s[rows[turns[0] + 1 :]]
        else:
            utc_s[rows] = np.nan
    return utc_s
