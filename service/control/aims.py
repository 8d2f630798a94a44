"""The temperatures between which `mpc` tries to keep each room."""

from dataclasses import replace

import numpy as np

from service.control.grid import Grid
from service.control.plan import Situation
from service.core.types import Array
from service.estimation.estimate import Estimate
from service.model.model import Model
from service.model.signals import EXTRA_SHARE, USUAL_W

MARGIN_K = 0.03
MARGIN_PER_SURPRISE = 1.0
UNMEASURED_ALLOWANCE_K = 1.5
REPRESENTED_WEAKNESS = 0.3  # of its emitters, for a room that is known only through its like


def cautious(model: Model, estimate: Estimate) -> Estimate:
    """With weaker emitters in the represented rooms. A margin in temperature would not get past their heads."""
    weakness = REPRESENTED_WEAKNESS * model.layout.represented
    trim = estimate.trim.copy()
    trim[EXTRA_SHARE] -= weakness
    return replace(estimate, trim=trim, gain_w=estimate.gain_w - weakness * trim[USUAL_W])


def margins_k(model: Model, situation: Situation) -> Array:
    """By zone. They grow with the filter's recent errors."""
    surprise_k = np.where(model.layout.ideal, 0, situation.estimate.typical_surprise_k)
    return np.asarray((MARGIN_K + MARGIN_PER_SURPRISE * surprise_k) * model.site.control.comfort / 5)


def aims(model: Model, situation: Situation, grid: Grid) -> tuple[Array, Array]:
    """By interval and zone: the band, drawn in by its margin."""
    site, count, held_c = model.site, grid.edges[-1] + 1, situation.restrictions.setpoint_c
    low_c = np.maximum.reduceat(situation.bands.low_c[:count], grid.edges[1:], axis=0)
    high_c = situation.bands.high_c[grid.edges[1:]].copy()
    margin_k = np.clip((high_c - low_c) / 3, 0, margins_k(model, situation))
    # Where the band drops clear of itself, a wide margin would only lengthen a fall that is hard enough.
    falls = low_c > np.vstack([high_c[1:], high_c[-1:]])
    low_c = low_c + np.where(falls, np.minimum(margin_k, MARGIN_K), margin_k)
    high_c = np.maximum(high_c - margin_k, low_c)
    setting_c = model.settings_c(situation.estimate.trim, held_c)
    for index, zone in enumerate(site.zones.values()):
        if zone.controlled and index not in held_c:
            continue
        is_guessed = not (zone.is_watched or model.layout.represented[index])
        if is_guessed:  # it is protected, but a guess must not set the whole supply
            low_c[:, index] -= UNMEASURED_ALLOWANCE_K
        if valve := zone.valve:
            # A thermostat that we cannot move throttles near its setting, and hotter water then does little.
            if zone.controlled:
                reach_c = held_c[index] - 0.5
            elif is_guessed:
                reach_c = valve.setpoint_c - valve.droop_k / 2
            else:
                reach_c = setting_c[index] - valve.droop_k / 8
            low_c[:, index], high_c[:, index] = np.minimum(low_c[:, index], reach_c), np.inf
    return low_c, high_c
