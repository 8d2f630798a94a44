"""Writes exports and reads them by a mapping."""

import tomllib
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from service.core.resources import OFFICE
from service.core.timegrid import STEP
from service.site.load import build_site
from service.trends.files.read import read_trend_files

AMSTERDAM = ZoneInfo("Europe/Amsterdam")
START = datetime(2024, 1, 14, 23, tzinfo=UTC)
ROOM = "room-2.temperature_c"
VALVE = "room-2.valve"
SETPOINT = "room-2.setpoint_c"
_OFFICE = tomllib.loads(OFFICE.read_text())


def site_with(**tables):
    return build_site(_OFFICE | tables)


def moments(count, start=START, zone=AMSTERDAM):
    return [(start + row * STEP).astimezone(zone) for row in range(count)]


def ramp(count):
    return [round(18 + row / 100, 2) for row in range(count)]


def wide(columns, start=START, stamp=lambda moment: moment.isoformat()):
    """A quarter-hourly table; a row whose values are all None is left out."""
    rows = zip(moments(len(next(iter(columns.values()))), start), *columns.values(), strict=True)
    lines = [
        ";".join([stamp(moment), *("" if value is None else str(value) for value in values)])
        for moment, *values in rows
        if any(value is not None for value in values)
    ]
    return "\n".join([";".join(["time", *columns]), *lines]) + "\n"


def read(folder, files, points=None, **trends):
    for name, text in (files if isinstance(files, dict) else {"log.csv": files}).items():
        (folder / name).write_text(text)
    return read_trend_files(site_with(trends={"points": points or {}, **trends}), [folder])
