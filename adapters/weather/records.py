"""What the readers of weather files share."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from adapters.weather.samples import Samples
from service.core.errors import InputError
from service.core.types import Array
from service.tabular.numbers import parse_number
from service.tabular.sheet import Row, Sheet

_MISSING = {"", "-", "na", "n/a", "#n/a", "nan", "null", "none"}


@dataclass(frozen=True)
class WeatherFile:
    label: str
    latitude: float
    longitude: float
    samples: Samples
    # Set for a year that stands for any year. Its samples are then in local standard time, and dated in a leap year.
    typical_utc_offset_s: int | None = None


def number(sheet: Sheet, row: Row, column: int) -> float:
    """NaN where the file has no value."""
    cell = row.cell(column)
    try:
        return float(cell)
    except ValueError:
        if row.text(column).lower() in _MISSING:
            return math.nan
    if parsed := parse_number(cell, "." if sheet.separator == "," else ","):
        return parsed.value
    raise InputError(f"{sheet.place(row.line)}: {cell!r} in column {column + 1} is not a number; mend the line")


def in_order(sheet: Sheet, records: Sequence[Sequence[float]]) -> Array:
    """Records of time, temperature, GHI and more as columns, sorted, with the first of any repeats."""
    if not records:
        raise InputError(f"{sheet.path}: there are no records under the header; download the file again")
    columns = np.array(records).T
    for name, values in (("temperature", columns[1]), ("global radiation", columns[2])):
        if np.isnan(values).all():
            raise InputError(f"{sheet.path}: no record has a {name}; take a station that measures it")
    return columns[:, np.unique(columns[0], return_index=True)[1]]
