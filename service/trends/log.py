"""A building's past on the quarter-hour grid."""

from collections import Counter
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Literal

import numpy as np

from service.core.timegrid import STEP
from service.core.types import Array

GHI = "ghi_w_m2"
BRIGHTNESS = "brightness_lux"
MAX_DAYS = 3 * 366


def key_of(point: str) -> str:
    """Where the site file says how a point is logged."""
    return f'trends.points."{point}"' if "." in point else f"trends.points.{point}"


@dataclass(frozen=True)
class Provenance:
    origins: tuple[str, ...]  # each file, with its column
    units: tuple[str, ...]  # that it was converted from; none if nothing stated one


@dataclass(frozen=True)
class TrendLog:
    """A column for each point that was logged, in our units, with NaN in gaps. Row k is at `start` + k steps.

    Readings are those at the row's time. Setpoints, `heat_enable`, irradiance and brightness are means from that
    time to the next row's.
    """

    start: datetime
    columns: dict[str, Array]  # by point name: `supply_c`, `ghi_w_m2`, `<zone>.temperature_c`, ...
    report: tuple[str, ...] = ()  # what was read and what was dropped, a sentence each
    provenance: dict[str, Provenance] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def __getitem__(self, rows: slice) -> "TrendLog":
        first = rows.indices(len(self))[0]
        columns = {point: values[rows] for point, values in self.columns.items()}
        return replace(self, start=self.start + first * STEP, columns=columns)

    def column(self, point: str) -> Array:
        """All NaN for a point that was not logged."""
        return self.columns.get(point, np.full(len(self), np.nan))


@dataclass(frozen=True)
class Series:
    point: str
    origin: str  # the file and the column, for messages
    time_s: Array  # Unix seconds, in any order
    values: Array  # in our unit; NaN where the sample says that there is no value
    units: tuple[str, ...] = ()  # those it was converted from; none if nothing stated one
    dropped: Counter[str] = field(default_factory=Counter)  # by reason
    short_origin: str = ""  # without the folder, for tables
    time_marks: Literal["start", "end"] | None = None  # of an interval, if the time's heading says so
    is_per_interval: bool = False  # its heading says that it is no running total
