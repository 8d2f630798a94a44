"""The weather that goes with a trend log. Nothing is made up but a clear sky, and that is marked."""

from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from service.core.errors import InputError
from service.core.timegrid import STEP, STEPS_PER_DAY
from service.core.types import Array
from service.ports import Weather, WeatherError, WeatherSeries
from service.site.schema import Site
from service.trends.from_records import DHI, DNI, SOURCE_OUTDOOR
from service.trends.log import GHI, TrendLog
from service.weather.solar import Sky
from service.weather.source import open_weather

SAME_WEATHER_K = 0.7  # synthetic weather this close to the logged sensor is the weather that the log was made in
OTHER_WEATHER_K = 3.0
MOSTLY = 0.9


@dataclass(frozen=True)
class LogWeather:
    series: WeatherSeries  # a row for each of the log's; unlike a source's, it has NaN where nothing is known
    clear_sky: bool  # the sun is that of a cloudless sky, and wants a factor
    report: tuple[str, ...]


class _Now:
    def now(self) -> datetime:
        return datetime.now(UTC)


def weather_for_log(site: Site, log: TrendLog, file: Path | None = None) -> LogWeather:
    """The log's own sensors come first, and `file` or the site's source fills in. The sun of `file` outranks them."""
    sky = Sky.over(site.site, log.start.timestamp(), len(log))
    outdoor_c, sun = _logged_outdoor_c(log), _logged_sun(log, sky)
    needed = file is not None or min(_share_known(outdoor_c), _share_known(sun[0][sky.height > 0])) < MOSTLY
    label, given, report = _from_source(site, log, outdoor_c, file) if needed else ("", None, [])
    outdoor_from = ["the log"] * bool(np.isfinite(outdoor_c).any())
    sun_from = ["the log"] * bool(np.isfinite(log.column(GHI)).any())
    if given is not None:
        outdoor_from += [label] * bool(np.isnan(outdoor_c).any())
        outdoor_c = np.where(np.isnan(outdoor_c), given[0], outdoor_c)
        sun, sun_from = (given[1:], [label]) if file else (np.where(np.isnan(sun), given[1:], sun), [*sun_from, label])
    if not outdoor_from:
        raise InputError(
            f"the log holds no outdoor temperature. {' '.join(report)} Map trends.points.outdoor_c, "
            'give a weather file with --weather, or set weather.source = "open-meteo"'
        )
    if not sun_from:
        sun = np.array([sky.clear_ghi_w_m2(), *sky.split(sky.clear_ghi_w_m2())])
    report.append(f"Outdoor temperature: {', then '.join(outdoor_from)}.")
    report.append(f"Sun: {', then '.join(sun_from) or 'not known, so a clear sky stands in'}.")
    return LogWeather(WeatherSeries(log.start, outdoor_c, *sun), not sun_from, tuple(report))


def _logged_outdoor_c(log: TrendLog) -> Array:
    at_start = log.column("outdoor_c")
    at_end = np.append(at_start[1:], np.nan)
    means = np.where(np.isnan(at_end), at_start, (at_start + at_end) / 2)
    return np.where(np.isnan(means), log.column(SOURCE_OUTDOOR), means)


def _logged_sun(log: TrendLog, sky: Sky) -> Array:
    ghi = np.where(sky.height > 0, log.column(GHI), 0.0)
    stored = np.array([ghi, log.column(DNI), log.column(DHI)])
    return np.where(np.isnan(stored).any(axis=0), np.array([ghi, *sky.split(ghi)]), stored)


def _share_known(values: Array) -> float:
    return float(np.isfinite(values).mean()) if len(values) else 1.0


def _from_source(site: Site, log: TrendLog, logged_c: Array, file: Path | None) -> tuple[str, Array | None, list[str]]:
    """The source's label, its rows of temperature and sun if it has any, and what to report."""
    source = open_weather(site, _Now(), file)
    try:
        rows = _fetch(source, log, in_parts=file is not None or site.weather.source == "file")
    except WeatherError as error:
        if file is not None:
            raise InputError(f"--weather: {error}") from None
        return "", None, [f"The site's weather could not be used: {error}."]
    apart = (rows[0] - logged_c)[np.isfinite(rows[0] - logged_c)]
    apart_k = float(np.sqrt(np.mean(apart**2))) if len(apart) else np.nan
    if file is None and site.weather.source == "synthetic" and not apart_k <= SAME_WEATHER_K:
        return "", None, []
    report = []
    if apart_k > OTHER_WEATHER_K:
        report.append(
            f"Warning: {source.label} is {apart_k:.1f} K from the logged outdoor temperature (RMS). "
            "Check its place and year, and the log's time zone and unit."
        )
    return source.label, rows, report


def _fetch(source: Weather, log: TrendLog, in_parts: bool) -> Array:
    """A file may cover only some of the log's days; a service is asked once."""
    rows = np.full((4, len(log)), np.nan)
    size = STEPS_PER_DAY if in_parts else len(log)
    errors = []
    for first in range(0, len(log), size):
        try:
            part = source.series(log.start + first * STEP, min(size, len(log) - first))
            rows[:, first : first + size] = [part.outdoor_c, part.ghi_w_m2, part.dni_w_m2, part.dhi_w_m2]
        except WeatherError as error:
            errors.append(error)
    if np.isnan(rows).all():
        raise errors[0]
    return rows
