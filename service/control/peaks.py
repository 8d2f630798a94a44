"""The highest mean demand for which a tariff bills, over clock hours or local days."""

from dataclasses import dataclass, field
from datetime import datetime, tzinfo

import numpy as np
from numpy.typing import NDArray

from service.core.timegrid import STEP, STEPS_PER_HOUR
from service.core.types import Array
from service.site.schema import Site
from service.site.tariffs import Tariff


def periods(tariff: Tariff, tz: tzinfo, start: datetime, steps: int) -> NDArray[np.int64]:
    """For each step, the number of the hour or day over which its demand is averaged."""
    times = [start + step * STEP for step in range(steps)]
    if tariff.peak_mean_h == 1:
        return np.array([int(time.timestamp()) // 3600 for time in times])
    return np.array([time.astimezone(tz).toordinal() for time in times])


def period_steps(tariff: Tariff) -> int:
    return tariff.peak_mean_h * STEPS_PER_HOUR


@dataclass
class Peak:
    """The billing period is taken to be the last `peak_period_days`, so that none starts from nothing."""

    period: int = 0  # the present hour or day
    mean_w: float = 0.0  # what it has used so far, over its whole length
    highest_w: dict[int, float] = field(default_factory=dict)  # by day

    def add(self, tariff: Tariff, tz: tzinfo, start: datetime, bought_w: float) -> None:
        """The quarter hour from `start`."""
        period, day = int(periods(tariff, tz, start, 1)[0]), start.astimezone(tz).toordinal()
        self.mean_w = self.used_w(period) + bought_w / period_steps(tariff)
        self.period = period
        kept = {each: mean_w for each, mean_w in self.highest_w.items() if 0 <= day - each < tariff.peak_period_days}
        self.highest_w = kept | {day: max(kept.get(day, 0.0), self.mean_w)}

    def used_w(self, period: int) -> float:
        return self.mean_w if period == self.period else 0.0

    def paid_w(self, tariff: Tariff) -> float:
        """Up to this, more demand costs nothing."""
        return max([1000 * tariff.peak_free_kw, *self.highest_w.values()])


def add_to_peaks(site: Site, peaks: dict[str, Peak], start: datetime, bought_w: Array) -> None:
    """What each source bought in the quarter hour from `start`."""
    for each in site.plant_room.purchases:
        if each.tariff.peak_per_kw:
            own_w = float(bought_w[list(each.sources)].sum())
            peaks.setdefault(each.name, Peak()).add(each.tariff, site.site.tz, start, own_w)
