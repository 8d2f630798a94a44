"""What the meters showed in a period, and how much of that was hot water."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from service.core.timegrid import STEPS_PER_DAY, STEPS_PER_HOUR
from service.core.types import Array

_HEATING_SHARE = 0.05  # of the model's highest power; under it, a step can hide no error worth the name


@dataclass(frozen=True)
class Metered:
    kwh: float  # all that it shows
    hours: float  # that its readings span
    model_kwh: float | None  # the model's space heating in those hours; None if it lacks many of them
    hot_water_kwh: float | None  # the part of `kwh` that is put down to a tank; None if it cannot be told apart


class _Rise(NamedTuple):
    rows: slice
    kwh: float


def energy_kwh(power_w: Array) -> float:
    return float(np.nansum(power_w)) / STEPS_PER_HOUR / 1000


def metered(totals_kwh: Array, model_w: Array, hot_water: NDArray[np.bool_], most_w: float) -> Metered | None:
    """`totals_kwh` are read at the start of each step. No more than `most_w` can pass the meter."""
    rows = np.flatnonzero(~np.isnan(totals_kwh))
    if len(rows) < 2:
        return None
    rises, span = (
        _rises(list(zip(rows.tolist(), totals_kwh[rows].tolist(), strict=True)), most_w),
        slice(*rows[[0, -1]]),
    )
    return Metered(
        kwh=sum((rise.kwh for rise in rises), 0.0),
        hours=len(model_w[span]) / STEPS_PER_HOUR,
        model_kwh=energy_kwh(model_w[span]) if np.isnan(model_w[span]).mean() < 0.02 else None,
        hot_water_kwh=_hot_water_kwh(rises, model_w, hot_water),
    )


def _rises(readings: list[tuple[int, float]], most_w: float) -> list[_Rise]:
    """Of a running total, by row. It may drop to zero and come back, spike, roll over or be replaced.

    Each reading continues the run of readings whose last one lies closest below it, if the rise is possible. A rise
    counts from when the total last changed, since a meter may report seldom.
    """
    ends: list[tuple[int, float, int]] = []  # row, total, and the row at which it got there
    rises = []
    for row, total_kwh in readings:
        # A meter may report once a day.
        fits = [
            end
            for end in ends
            if 0 <= total_kwh - end[1] <= most_w / 1000 * (row - end[0] + STEPS_PER_DAY) / STEPS_PER_HOUR
        ]
        changed = row
        if last := max(fits, key=lambda end: end[1], default=None):
            ends.remove(last)
            if total_kwh > last[1]:
                rises.append(_Rise(slice(last[2], row), total_kwh - last[1]))
            else:
                changed = last[2]
        ends = [*ends[-3:], (row, total_kwh, changed)]
    return rises


def _hot_water_kwh(rises: list[_Rise], model_w: Array, hot_water: NDArray[np.bool_]) -> float | None:
    """What the meter showed over the model while a tank was charged.

    A rise that also spans hours of heating is left out, or the model's whole error would pass for hot water.
    """
    is_heating = ~hot_water & (model_w > _HEATING_SHARE * np.nan_to_num(model_w).max())
    charged = [rise for rise in rises if hot_water[rise.rows].any()]
    clear = [
        rise
        for rise in charged
        if is_heating[rise.rows].sum() <= STEPS_PER_HOUR and not np.isnan(model_w[rise.rows]).any()
    ]
    if 2 * len(clear) < len(charged):
        return None
    return max(sum(rise.kwh - energy_kwh(model_w[rise.rows]) for rise in clear), 0.0)
