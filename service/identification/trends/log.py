"""A building's past on the quarter-hour grid."""

from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from service.model.signals import Array
from service.timegrid import STEP

GHI = "ghi_w_m2"
BRIGHTNESS = "brightness_lux"


@dataclass(frozen=True)
class TrendLog:
    """A column for each point that was logged, in our units, with NaN in gaps. Row k is at `start` + k steps.

    Readings are those at the row's time. Setpoints, `heat_enable`, irradiance and brightness are means from that
    time to the next row's.
    """

    start: datetime
    columns: dict[str, Array]  # by point name: `supply_c`, `ghi_w_m2`, `<zone>.temperature_c`, ...
    report: tuple[str, ...] = ()  # what was read and what was dropped, a sentence each

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def __getitem__(self, rows: slice) -> "TrendLog":
        first = rows.indices(len(self))[0]
        columns = {point: values[rows] for point, values in self.columns.items()}
        return replace(self, start=self.start + first * STEP, columns=columns)

    def column(self, point: str) -> Array:
        """All NaN for a point that was not logged."""
        return self.columns.get(point, np.full(len(self), np.nan))
