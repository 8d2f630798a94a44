"""What `mpc` minimises: discomfort first, then fuel, then a high or restless supply.

Costs are for one quarter hour. Fuel counts 1 for each zone when all radiators give their nominal output, so the
weights mean the same in a building of any size.
"""

import numpy as np

from service.control.grid import Grid
from service.control.plan import Situation
from service.model.model import Model, Rollout
from service.model.signals import Array
from service.site.zones import Zone

import os, json

T = json.loads(os.environ.get("TUNE", "{}"))
COLD_PER_K2 = T.get("cold", 100.0)
WARM_PER_K2 = T.get("warm", 30.0)
# Beyond these misses the cost grows linearly, so that a sunny afternoon cannot outweigh a cold morning.
COLD_KNEE_K = 1.0
WARM_KNEE_K = T.get("knee", 0.1)
SUPPLY_PER_K2 = T.get("sup", 1e-4)
SUPPLY_BASE_C = 20.0
SUPPLY_CHANGE_PER_K2 = T.get("dsup", 2e-4)
OPENING_CHANGE = T.get("dop", 0.01)

MARGIN_K = T.get("m", 0.03)
MARGIN_PER_SURPRISE = T.get("ms", 1.5)
_UNMEASURED_ALLOWANCE_K = 1.5
_EXCUSED_WEIGHT = 0.002
_SHUT = 0.05


def watched_zones(model: Model) -> np.ndarray:
    return np.unique(model.layout.radiator_zone)


class Objective:
    """For one cycle. Temperatures have a row for each interval's end and a column for each watched zone."""

    def __init__(self, model: Model, situation: Situation, grid: Grid) -> None:
        site, self.grid, self.watched = model.site, grid, watched_zones(model)
        self.supply_now_c = situation.supply_setpoint_c
        zones = max(len(model.layout.controlled), 1)
        self.per_fuel_w = zones / sum(radiator.nominal_w for radiator in model.layout.radiators)
        self.supply_weight = SUPPLY_PER_K2 * zones * grid.lengths
        self.gaps = (grid.lengths + np.append(1, grid.lengths[:-1])) / 2  # between the intervals' middles, in steps
        self.supply_change_weight = SUPPLY_CHANGE_PER_K2 * zones / self.gaps
        self.supply_change_weight[0] *= self.supply_now_c is not None
        self.opening_change_weight = OPENING_CHANGE / self.gaps[1:, None]

        low_c, high_c = _aims(model, situation, grid)
        self.low_c, self.high_c = low_c[:, self.watched], high_c[:, self.watched]
        care = np.full(len(site.zones), 10 ** ((site.control.comfort - 5) / 3))
        care[[zone for zone in range(len(care)) if is_excused(situation, zone)]] *= _EXCUSED_WEIGHT
        self.care = np.outer(
            np.minimum(grid.lengths, np.append(grid.lengths[1:], grid.lengths[-1])), care[self.watched]
        )

    def temperatures_c(self, run: Rollout) -> Array:
        return run.states[self.grid.edges[1:, None], self.watched]

    def miss_weights(self, temperature_c: Array) -> Array:
        """Weights on the squared miss that have the true cost's slope at these temperatures."""
        cold_k, warm_k = self.low_c - temperature_c, temperature_c - self.high_c
        cold = COLD_PER_K2 * COLD_KNEE_K / np.maximum(cold_k, COLD_KNEE_K)
        warm = WARM_PER_K2 * WARM_KNEE_K / np.maximum(warm_k, WARM_KNEE_K)
        weights: Array = self.care * np.where(cold_k > warm_k, cold, warm)
        return weights

    def supply_changes_k(self, supply_c: Array) -> Array:
        return np.diff(supply_c, prepend=supply_c[0] if self.supply_now_c is None else self.supply_now_c)

    def cost(self, moves: Array, run: Rollout) -> float:
        temperature_c, supply_c = self.temperatures_c(run), moves[:, 0]
        cold = COLD_PER_K2 * _huber(self.low_c - temperature_c, COLD_KNEE_K)
        warm = WARM_PER_K2 * _huber(temperature_c - self.high_c, WARM_KNEE_K)
        return float(
            np.sum(self.care * (cold + warm))
            + self.per_fuel_w * run.fuel_w.sum()
            + self.supply_weight @ (supply_c - SUPPLY_BASE_C) ** 2
            + self.supply_change_weight @ self.supply_changes_k(supply_c) ** 2
            + np.sum(self.opening_change_weight * np.diff(moves[:, 1:], axis=0) ** 2)
        )


def is_excused(situation: Situation, zone: int) -> bool:
    """Whether heating cannot help the zone: its window is open, or its valve is stuck shut."""
    return zone in situation.restrictions.excused or situation.restrictions.opening.get(zone, 1.0) < _SHUT


def _huber(miss_k: Array, knee_k: float) -> Array:
    return np.maximum(miss_k, 0) ** 2 - np.maximum(miss_k - knee_k, 0) ** 2


def _aims(model: Model, situation: Situation, grid: Grid) -> tuple[Array, Array]:
    """The band, drawn in by a margin that grows with the filter's recent errors."""
    count = grid.edges[-1] + 1
    low_c = np.maximum.reduceat(situation.bands.low_c[:count], grid.edges[1:], axis=0)
    high_c = situation.bands.high_c[grid.edges[1:]].copy()
    margin_k = (MARGIN_K + MARGIN_PER_SURPRISE * situation.estimate.typical_surprise_k) * model.site.control.comfort / 5
    margin_k = np.clip((high_c - low_c) / 3, 0, margin_k)
    low_c, high_c = low_c + margin_k, np.maximum(high_c - margin_k, low_c + margin_k)
    for index, zone in enumerate(model.site.zones.values()):
        if index in situation.restrictions.setpoint_c:
            low_c[:, index] = np.minimum(low_c[:, index], situation.restrictions.setpoint_c[index] - 0.5)
            high_c[:, index] = np.inf
        elif not zone.controlled:
            low_c[:, index] = np.minimum(low_c[:, index] - _allowance_k(zone), _fully_open_below_c(zone))
            high_c[:, index] = np.inf if zone.valve else high_c[:, index]
    return low_c, high_c


def _allowance_k(zone: Zone) -> float:
    """A room that is neither steered nor measured is protected, but a guess must not set the whole supply."""
    return 0.0 if zone.has_sensor else _UNMEASURED_ALLOWANCE_K


def _fully_open_below_c(zone: Zone) -> float:
    """A thermostatic head throttles above this, so the room wants no hotter water."""
    return zone.valve.setpoint_c - zone.valve.band_k / 2 if zone.valve else np.inf
