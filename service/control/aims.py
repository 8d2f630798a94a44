"""The temperatures between which `mpc` tries to keep each room: its band, drawn in by what the filter may be off."""

from typing import NamedTuple

import numpy as np

from service.control.grid import Grid
from service.control.plan import Situation
from service.core.types import Array
from service.model.model import Model

LEAST_ERROR_K = 0.02
MOST_ERROR_K = 0.3
_UNREAD_SHARE = 0.3  # of the filter's spread, which allows for faults and open windows too
_THROTTLING = 1 / 8  # of a thermostat's band, under its setting: hotter water does little from there on


class Aims(NamedTuple):
    low_c: Array  # by interval and zone, as the next
    high_c: Array
    error_k: Array  # by zone


def errors_k(situation: Situation) -> Array:
    """By zone, how far its temperature may be from a prediction.

    Where it is read, that is the filter's recent error. Elsewhere it is the filter's own spread, scaled by how its
    spread compares with its errors in the rooms that are read.
    """
    estimate = situation.estimate
    is_read, spread_k = (
        np.isfinite(estimate.surprise_k),
        np.sqrt(estimate.covariance.diagonal()[: len(estimate.gain_w)]),
    )
    scale = np.median(estimate.typical_surprise_k[is_read] / spread_k[is_read]) if is_read.any() else 1.0
    error_k = np.where(is_read, estimate.typical_surprise_k, _UNREAD_SHARE * scale * spread_k)
    return np.asarray(np.minimum(LEAST_ERROR_K + error_k, MOST_ERROR_K))


def margins_k(model: Model, situation: Situation) -> Array:
    return errors_k(situation) * model.site.control.comfort / 5


def aims(model: Model, situation: Situation, grid: Grid) -> Aims:
    count, held_c = grid.edges[-1] + 1, situation.restrictions.setpoint_c
    low_c = np.maximum.reduceat(situation.bands.low_c[:count], grid.edges[1:], axis=0)
    high_c = situation.bands.high_c[grid.edges[1:]]
    # A margin takes at most a third of the room that there is, until the next interval's end.
    rooms_k = np.minimum(high_c, np.vstack([high_c[1:], high_c[-1:]])) - low_c, high_c - low_c
    above_k, below_k = (np.clip(each / 3, 0, margins_k(model, situation)) for each in rooms_k)
    low_c, high_c = low_c + above_k, np.maximum(high_c - below_k, low_c + above_k)
    setting_c = model.settings_c(situation.estimate.trim, held_c)
    for index, zone in enumerate(model.site.zones.values()):
        if zone.valve and (index in held_c or not zone.controlled):
            reach_c = held_c[index] - 0.5 if zone.controlled else setting_c[index] - _THROTTLING * zone.valve.droop_k
            low_c[:, index], high_c[:, index] = np.minimum(low_c[:, index], reach_c), np.inf
    return Aims(low_c, high_c, errors_k(situation))
