"""Weather from a KNMI or EPW file."""

import logging
import math
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

from adapters.weather import epw, knmi
from adapters.weather.blocks import BlockWeather, utc_text
from adapters.weather.records import WeatherFile
from adapters.weather.samples import MAX_GAP_S, quarter_hours
from service.core.errors import InputError
from service.core.timegrid import DAY_S, STEP_S
from service.core.types import Array
from service.ports import Clock, Weather
from service.site.schema import Place, Site
from service.tabular.sheet import open_sheet

log = logging.getLogger(__name__)

MAX_HEADER_LINES = 200
NEAR_KM = 300
MAX_LATITUDE_APART_DEG = 20
KM_PER_DEG = 111.2
CLOCK_CHECK_RECORDS = 30 * 24  # over fewer, clouds move the centre as much
MAX_OFF_NOON_H = 0.75


def connect(site: Site, clock: Clock) -> Weather:
    assert site.weather.file is not None  # the site file's checks see to it
    file = read_weather_file(site.weather.file)
    _check_clock(file)
    return BlockWeather(file.label, partial(_prepare, file, site.site, _shift_s(file, site.site)), _coverage(file))


def read_weather_file(path: Path) -> WeatherFile:
    sheet = open_sheet(path, expected=["YYYYMMDD", "LOCATION"])
    rows = sheet.rows()
    for row in islice(rows, MAX_HEADER_LINES):
        if epw.is_header(row):
            return epw.read_epw(sheet, row, rows)
        if knmi.is_header(row):
            return knmi.read_knmi(sheet, row, rows)
    raise InputError(
        f"{path}: not a weather file; give an EPW file (it begins with LOCATION) "
        "or a KNMI hourly file (with the header STN,YYYYMMDD,HH)"
    )


def _prepare(file: WeatherFile, place: Place, shift_s: int, start_s: int, steps: int) -> Array:
    if file.typical_utc_offset_s is None:
        samples = replace(file.samples, time_s=file.samples.time_s + shift_s)
    else:
        samples = epw.in_years(file.samples, file.typical_utc_offset_s - shift_s, start_s, start_s + steps * STEP_S)
    return quarter_hours(samples, place, start_s, steps)


def _check_clock(file: WeatherFile) -> None:
    """Converted files are often in another time than they state. It shows as sunshine that is not centred on noon."""
    samples = file.samples
    middles_s = samples.time_s - samples.interval_s / 2 - (file.typical_utc_offset_s or 0)
    sun = np.where(samples.ghi_w_m2 > 0, samples.ghi_w_m2, 0.0)
    centre = (sun * np.exp(2j * np.pi * (middles_s / DAY_S + file.longitude / 360 - 0.5))).sum()
    late_h = float(np.angle(centre)) * 12 / np.pi
    if len(sun) >= CLOCK_CHECK_RECORDS and abs(late_h) > MAX_OFF_NOON_H:
        how = f"{abs(late_h):.1f} h {'late' if late_h > 0 else 'early'}"
        log.warning("%s has its sun %s; its hours seem to be in another time zone than it states", file.label, how)


def _shift_s(file: WeatherFile, place: Place) -> int:
    """How much later a distant place's weather is played, so that its noon is the site's noon."""
    north_deg, east_deg = file.latitude - place.latitude, (file.longitude - place.longitude + 180) % 360 - 180
    distance_km = KM_PER_DEG * math.hypot(north_deg, east_deg * math.cos(math.radians(place.latitude + north_deg / 2)))
    if distance_km <= NEAR_KM:
        return 0
    problem = f"{file.label} is from about {round(distance_km, -2):.0f} km away"
    cure = f"take a nearer file, or set site.latitude={file.latitude}, site.longitude={file.longitude} and the timezone"
    if abs(north_deg) > MAX_LATITUDE_APART_DEG:
        raise InputError(f"{problem}, where the sun runs another course; {cure}")
    log.warning("%s. It is moved to the site's solar time, so its sun is approximate; %s", problem, cure)
    return STEP_S * round(east_deg / 360 * DAY_S / STEP_S)


def _coverage(file: WeatherFile) -> str:
    samples = file.samples
    known_s = samples.time_s[np.isfinite(samples.outdoor_c)]
    first, last = utc_text(known_s[0] - samples.interval_s), utc_text(known_s[-1])
    span = f"{first} to {last} UTC"
    if file.typical_utc_offset_s is not None:
        span = f"{first[5:10]} to {utc_text(known_s[-1] - 1)[5:10]} (month-day) of any year"
    return f"it covers {span}, and gaps of over {MAX_GAP_S // 3600} hours are not filled: choose another period or file"
