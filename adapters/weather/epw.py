"""EnergyPlus weather files."""

import calendar
import math
import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pandas as pd

from adapters.weather.records import WeatherFile, in_order, number
from adapters.weather.samples import Samples
from service.core.errors import InputError
from service.core.timegrid import DAY_S, STEP_S
from service.core.types import Array
from service.tabular.sheet import Row, Sheet

LEAP_YEAR = 2000
_VALUES = {6: 99.9, 13: 9999, 14: 9999, 15: 9999}  # dry bulb, GHI, DNI, DHI: column -> the code for "missing"


def is_header(row: Row) -> bool:
    return row.text(0).upper() == "LOCATION"


def read_epw(sheet: Sheet, location: Row, rows: Iterator[Row]) -> WeatherFile:
    latitude, longitude, offset_s = _position(sheet, location)
    records = [_record(sheet, row) for row in rows if row.text(0)[:1].isdigit()]
    label = f"EPW weather for {location.text(1)} ({sheet.path.name})"
    if _spans_years(records):
        dated = [(_in_year(record[0], year) - offset_s, *record[1:]) for year, record in records]
        return WeatherFile(label, latitude, longitude, _hourly(sheet, dated))
    return WeatherFile(label, latitude, longitude, _hourly(sheet, [record for _, record in records]), offset_s)


def in_years(typical: Samples, utc_offset_s: int, start_s: int, end_s: int) -> Samples:
    """A typical year laid over the calendar around a period. A missing 29 February repeats the 28th."""
    starts_s = np.arange((start_s // DAY_S - 2) * DAY_S, end_s + 2 * DAY_S, 3600.0)
    days = pd.to_datetime(starts_s, unit="s")
    day_of_leap_year = days.day_of_year.to_numpy() - 1 + (~days.is_leap_year & (days.month > 2))
    ends_s = calendar.timegm((LEAP_YEAR, 1, 1, 0, 0, 0)) + day_of_leap_year * DAY_S + starts_s % DAY_S + 3600
    ends_s -= DAY_S * ((days.month == 2) & (days.day == 29) & ~np.isin(ends_s, typical.time_s))
    found = np.minimum(np.searchsorted(typical.time_s, ends_s), len(typical.time_s) - 1)
    columns = {
        name: np.where(typical.time_s[found] == ends_s, getattr(typical, name)[found], np.nan)
        for name in ("outdoor_c", "ghi_w_m2", "dni_w_m2", "dhi_w_m2")
    }
    return replace(typical, time_s=starts_s + 3600 - utc_offset_s, interval_s=3600, **columns)


def _position(sheet: Sheet, location: Row) -> tuple[float, float, int]:
    """A comma in the place's name moves the fields to the right, and other fields may follow the elevation."""
    texts = location.texts
    # The station's number comes just before the latitude, unless it is left out.
    first = 5 if re.fullmatch(r"-?[0-9]+[.,][0-9]+", location.text(5)) else 6
    while first < len(texts) and not re.fullmatch(r"[-+]?[0-9]{0,3}([.,][0-9]+)?", texts[first] or "empty"):
        first += 1
    latitude, longitude, offset_h = (number(sheet, location, first + column) for column in range(3))
    if not (abs(latitude) <= 90 and abs(longitude) <= 180 and abs(offset_h) <= 14):
        raise InputError(
            f"{sheet.place(location.line)}: LOCATION must end in latitude, longitude, UTC offset and elevation; mend it"
        )
    return latitude, longitude, STEP_S * round(offset_h * 3600 / STEP_S)


def _record(sheet: Sheet, row: Row) -> tuple[int, tuple[float, ...]]:
    """The year, and the end of the hour (as if in LEAP_YEAR and UTC) with the values."""
    if len(row.cells) <= max(_VALUES):
        raise InputError(f"{sheet.place(row.line)}: the record is cut short; mend or remove the line")
    try:
        year, month, day, hour = (int(number(sheet, row, column)) for column in range(4))
        start = datetime(LEAP_YEAR, month, day, hour - 1, tzinfo=UTC)
    except (ValueError, OverflowError):
        raise InputError(
            f"{sheet.place(row.line)}: expected a year, month, day and hour from 1 to 24; mend or remove the line"
        ) from None
    values = [value if (value := number(sheet, row, column)) < code else math.nan for column, code in _VALUES.items()]
    return year, (start.timestamp() + 3600, *values)


def _spans_years(records: list[tuple[int, tuple[float, ...]]]) -> bool:
    """Whether a date comes back in another year. Otherwise the years are only where each month was taken from."""
    return len({(year, record[0]) for year, record in records}) > len({record[0] for _, record in records})


def _in_year(end_s: float, year: int) -> float:
    start = datetime.fromtimestamp(end_s - 3600, UTC)
    return calendar.timegm((min(max(year, 1), 9999), start.month, start.day, start.hour + 1, 0, 0))


def _hourly(sheet: Sheet, records: list[tuple[float, ...]]) -> Samples:
    """Several records in an hour become one: the last temperature and the mean irradiance."""
    hours = pd.DataFrame(records, columns=["end_s", "outdoor_c", "ghi", "dni", "dhi"]).groupby("end_s", as_index=False)
    merged: Array = hours.agg({"outdoor_c": "last", "ghi": "mean", "dni": "mean", "dhi": "mean"}).to_numpy()
    time_s, *columns = in_order(sheet, merged.tolist())
    return Samples(time_s, 3600, *columns)
