"""Any Weather as an EPW file."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np

from service.core.timegrid import STEPS_PER_DAY, STEPS_PER_HOUR
from service.core.types import Array
from service.ports import Weather, WeatherError, WeatherSeries
from service.site.schema import Place

# Longer than a heating season, and short enough that no calendar date comes twice.
MAX_DAYS = 300
# The Weather port has no humidity, wind or cloud, so these stand still.
_DEW_POINT_BELOW_K = 3
_HUMIDITY_PERCENT = 80
_WIND_M_S = 4
_CLOUD_TENTHS = 6


@dataclass(frozen=True)
class EpwInput:
    text: str
    start: datetime
    days: list[date]


def standard_time(zone: ZoneInfo, year: int) -> timezone:
    """The winter offset, which an EPW file keeps all year."""
    return timezone(min(datetime(year, month, 1, tzinfo=zone).utcoffset() or timedelta() for month in (1, 7)))


def weather_file(place: Place, weather: Weather, moment: datetime) -> EpwInput:
    """From the day of `moment` on, as far as the weather goes. Raises WeatherError if that is not a day."""
    standard = standard_time(place.tz, moment.year)
    start = datetime.combine(moment.astimezone(standard).date(), time(), standard)
    series = _longest_series(weather, start)
    days = [start.date() + timedelta(n) for n in range(len(series.outdoor_c) // STEPS_PER_DAY)]
    return EpwInput("\n".join([*_header(place, start, days), *_rows(series, days), ""]), start.astimezone(UTC), days)


def _longest_series(weather: Weather, start: datetime) -> WeatherSeries:
    start = start.astimezone(UTC)
    series, known, beyond = weather.series(start, STEPS_PER_DAY), 1, MAX_DAYS + 1
    days = MAX_DAYS
    while days > known:
        try:
            series, known = weather.series(start, days * STEPS_PER_DAY), days
        except WeatherError:
            beyond = days
        days = (known + beyond) // 2
    return series


def _header(place: Place, start: datetime, days: list[date]) -> list[str]:
    offset_h = (start.utcoffset() or timedelta()) / timedelta(hours=1)
    weekday = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")[start.weekday()]
    return [
        f"LOCATION,Site,-,-,hydronic,0,{place.latitude},{place.longitude},{offset_h},0",
        "DESIGN CONDITIONS,0",
        "TYPICAL/EXTREME PERIODS,0",
        "GROUND TEMPERATURES,0",
        "HOLIDAYS/DAYLIGHT SAVINGS,Yes,0,0,0",
        "COMMENTS 1,",
        "COMMENTS 2,",
        f"DATA PERIODS,1,1,Data,{weekday},{days[0]:%m/%d/%Y},{days[-1]:%m/%d/%Y}",
    ]


def _rows(series: WeatherSeries, days: list[date]) -> list[str]:
    """A row is an hour's end: the temperature then, and the mean sun of the hour before."""
    quarters = np.arange(len(series.outdoor_c))
    outdoor_c = np.interp(quarters[STEPS_PER_HOUR - 1 :: STEPS_PER_HOUR] + 0.5, quarters, series.outdoor_c)
    sun = [_hourly(values) for values in (series.ghi_w_m2, series.dni_w_m2, series.dhi_w_m2)]
    hours = [f"{day.year},{day.month},{day.day},{hour},60" for day in days for hour in range(1, 25)]
    return [
        f"{hour},?,{air:.2f},{air - _DEW_POINT_BELOW_K:.2f},{_HUMIDITY_PERCENT},101325,9999,9999,9999,"
        f"{ghi:.1f},{dni:.1f},{dhi:.1f},999999,999999,999999,9999,225,{_WIND_M_S},{_CLOUD_TENTHS},{_CLOUD_TENTHS},"
        "9999,99999,9,999999999,999,0.999,0,99,999,0,1"
        for hour, air, ghi, dni, dhi in zip(hours, outdoor_c, *sun, strict=True)
    ]


def _hourly(values: Array) -> Array:
    means: Array = values.reshape(-1, STEPS_PER_HOUR).mean(axis=1)
    return means
