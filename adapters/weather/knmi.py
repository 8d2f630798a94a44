"""KNMI's hourly station files."""

from collections.abc import Iterator
from datetime import UTC, datetime
from functools import lru_cache

import numpy as np

from adapters.weather.records import WeatherFile, in_order, number
from adapters.weather.samples import Samples
from service.core.errors import InputError
from service.tabular.sheet import Row, Sheet, plain

DE_BILT = (52.10, 5.18)  # the files give no position; every station is within 200 km of this one
W_M2_PER_J_CM2_H = 10_000 / 3600


def is_header(row: Row) -> bool:
    return {"STN", "YYYYMMDD"} <= set(_names(row))


def read_knmi(sheet: Sheet, header: Row, rows: Iterator[Row]) -> WeatherFile:
    station, day, hour, temperature, radiation = _columns(sheet, header)
    stations, records = set(), []
    for row in rows:
        if not row.text(0).startswith("#") and not is_header(row) and len(row.cells) > 1:
            stations.add(row.text(station))
            time_s = _time_s(sheet, row, day, hour)
            records.append((time_s, _whole(sheet, row, temperature) / 10, _whole(sheet, row, radiation)))
    if len(stations) > 1:
        raise InputError(f"{sheet.path}: holds the stations {', '.join(sorted(stations)[:5])}; download only one")
    times_s, outdoor_c, sun_j_cm2 = in_order(sheet, records)
    samples = Samples(times_s, 3600, outdoor_c, sun_j_cm2 * W_M2_PER_J_CM2_H)
    return WeatherFile(f"KNMI station {stations.pop()} ({sheet.path.name})", *DE_BILT, samples)


def _names(row: Row) -> list[str]:
    names = [plain(text).lstrip("# ").upper() for text in row.texts]
    return ["HH" if name in ("H", "HOUR") else name for name in names]


def _columns(sheet: Sheet, header: Row) -> list[int]:
    names, wanted = _names(header), ["STN", "YYYYMMDD", "HH", "T", "Q"]
    if missing := [name for name in wanted if name not in names]:
        raise InputError(
            f"{sheet.place(header.line)}: no column {' or '.join(missing)}; "
            "download KNMI's hourly data with temperature (T) and global radiation (Q)"
        )
    return [names.index(name) for name in wanted]


def _time_s(sheet: Sheet, row: Row, day: int, hour: int) -> float:
    """HH is the UTC hour that ends the record: 24 is the next midnight."""
    hours, midnight_s = number(sheet, row, hour), _midnight_s(number(sheet, row, day))
    if hours not in range(1, 25) or midnight_s is None:
        raise InputError(
            f"{sheet.place(row.line)}: {row.text(day)!r} and {row.text(hour)!r} are not a date as YYYYMMDD and an "
            "hour from 1 to 24; mend or remove the line"
        )
    return midnight_s + 3600 * hours


@lru_cache(16)
def _midnight_s(digits: float) -> float | None:
    try:
        return datetime.fromisoformat(f"{digits:.0f}").replace(tzinfo=UTC).timestamp()
    except ValueError:
        return None


def _whole(sheet: Sheet, row: Row, column: int) -> float:
    value = number(sheet, row, column)
    if np.isfinite(value) and value % 1:
        raise InputError(
            f"{sheet.place(row.line)}: {row.text(column)!r} is not a whole number, so the units may have been "
            "changed; use the file as KNMI gives it (T in 0.1 °C, Q in J/cm²)"
        )
    return value
