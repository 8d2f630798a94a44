"""What `mpc` minimises: discomfort first, then the cost of energy, then a high or restless supply.

Costs are for one quarter hour. Energy counts 1 for each zone when all emitters give their nominal output at the usual
price, so the weights mean the same in a building of any size. Under a light load it counts more, or the small costs
that keep the supply low and smooth would outweigh it.
"""

import numpy as np

from service.control.aims import aims
from service.control.energy_cost import EnergyCost
from service.control.grid import Grid
from service.control.moves import MoveColumns
from service.control.plan import Situation
from service.control.singled_out import singled_out
from service.control.soft_limits import SoftLimits
from service.core.timegrid import steps_between
from service.core.types import Array
from service.model.model import Model, Rollout
from service.model.signals import Actuation

COLD_PER_K2 = 100.0
WARM_PER_K2 = 60.0
# Where the squares end, so that a sunny afternoon cannot outweigh a cold morning.
COLD_KNEE_K = 1.0
WARM_KNEE_K = 0.3
_SUNLIT_K = (1.0, 2.0)  # a zone that will be this far too warm anyway
_SUNLIT_SHARE = (1.0, 0.1)  # keeps this share of its weight
SUPPLY_PER_K2 = 1e-4
SUPPLY_BASE_C = 20.0
_LIGHT_LOAD = 0.2  # of the nominal output, over the horizon
_LEAST_LOAD = 0.01
_REPRESENTED_WEIGHT = 0.005  # its miss is only possible, and worth hotter water but not hours of preheat
_EXCUSED_WEIGHT = 0.002
_SHUT = 0.05


def watched_zones(model: Model) -> np.ndarray:
    return np.unique(model.layout.radiator_zone)


class Objective:
    """For one cycle. Temperatures have a row for each interval's end and a column for each watched zone."""

    def __init__(self, model: Model, columns: MoveColumns, situation: Situation, grid: Grid) -> None:
        site, self.grid, self.watched = model.site, grid, watched_zones(model)
        self._columns = columns
        zones = max(len(site.protected_zones), 1)
        self.energy, self.per_fuel_w = EnergyCost(site, situation), zones / _full_fuel_w(model, situation)
        self.limits = SoftLimits(model, situation, grid, self.energy, self.per_fuel_w, zones)
        # It decides between hot water through throttled valves and cool water through open ones, so it counts ours.
        by_circuit = [max(np.isin(each.zones, model.layout.controlled).sum(), 1) for each in site.plant_room.circuits]
        self.supply_weight = SUPPLY_PER_K2 * np.outer(grid.lengths, by_circuit)
        self.move_now = _move_now(model, columns, situation)
        gaps = (grid.lengths + np.append(1, grid.lengths[:-1])) / 2  # between the intervals' middles, in steps
        self.step_weight = np.outer(1 / gaps, columns.move_weight)
        self.step_weight[0, np.isnan(self.move_now)] = 0

        low_c, high_c = aims(model, situation, grid)
        self.low_c, self.high_c = low_c[:, self.watched], high_c[:, self.watched]
        self.warm_weight = WARM_PER_K2 * np.interp(_overheating_k(situation)[self.watched], _SUNLIT_K, _SUNLIT_SHARE)
        care = np.full(len(site.zones), 10 ** ((site.control.comfort - 5) / 3))
        care[model.layout.represented] *= _REPRESENTED_WEIGHT
        care[[zone for zone in range(len(care)) if is_excused(situation, zone)]] *= _EXCUSED_WEIGHT
        self.care = np.outer(
            np.minimum(grid.lengths, np.append(grid.lengths[1:], grid.lengths[-1])), care[self.watched]
        )
        self.care[singled_out(site, situation.bands, grid)[:, self.watched]] /= _REPRESENTED_WEIGHT

    def temperatures_c(self, run: Rollout) -> Array:
        return run.states[self.grid.edges[1:, None], self.watched]

    def miss_weights(self, temperature_c: Array) -> Array:
        """Weights on the squared miss that have the true cost's slope at these temperatures."""
        cold_k, warm_k = self.low_c - temperature_c, temperature_c - self.high_c
        cold = COLD_PER_K2 * COLD_KNEE_K / np.maximum(cold_k, COLD_KNEE_K)
        warm = self.warm_weight / (1 + (np.maximum(warm_k, 0) / WARM_KNEE_K) ** 2)
        weights: Array = self.care * np.where(cold_k > warm_k, cold, warm)
        return weights

    def steps(self, moves: Array) -> Array:
        """Each move less the one before it."""
        return np.diff(moves, axis=0, prepend=[np.nan_to_num(self.move_now)])

    def cost(self, moves: Array, run: Rollout) -> float:
        return float(
            np.sum(self.care * discomfort(self.temperatures_c(run), self.low_c, self.high_c, self.warm_weight))
            + self.per_fuel_w * self.energy.total(run)
            + self.limits.cost(run)
            + np.sum(self.supply_weight * (moves[:, self._columns.supply] - SUPPLY_BASE_C) ** 2)
            + np.sum(self.step_weight * self.steps(moves) ** 2)
        )


def is_excused(situation: Situation, zone: int) -> bool:
    """Whether heating cannot help the zone: its window is open, or its valve is stuck shut."""
    return zone in situation.restrictions.excused or situation.restrictions.opening.get(zone, 1.0) < _SHUT


def _full_fuel_w(model: Model, situation: Situation) -> float:
    nominal_w, previous = model.layout.nominal_w, situation.previous
    load = max(previous.fuel_w.mean(), previous.heat_w.mean()) / nominal_w if previous else _LIGHT_LOAD
    return float(nominal_w * np.clip(load, _LEAST_LOAD, _LIGHT_LOAD) / _LIGHT_LOAD)


def _overheating_k(situation: Situation) -> Array:
    """By zone, the most by which the last plan expects it to exceed its band."""
    previous, high_c = situation.previous, situation.bands.high_c
    if previous is None:
        return np.zeros(high_c.shape[1])
    expected_c = previous.temperature_c[steps_between(previous.start, situation.time) :][: len(high_c)]
    excess_k: Array = (expected_c - high_c[: len(expected_c)]).max(axis=0, initial=0)
    return excess_k


def _move_now(model: Model, columns: MoveColumns, situation: Situation) -> Array:
    """The supply and the openings as they stand; NaN where unknown."""
    supply_c = [situation.supply_setpoint_c.get(row.index, np.nan) for row in columns.supplies]
    setpoint_c = np.full(len(model.layout.zones), np.nan) if situation.setpoint_c is None else situation.setpoint_c
    opening = model.water(situation.estimate.state, Actuation(0.0, setpoint_c), situation.estimate.trim).opening
    return columns.join(
        np.array([supply_c]), np.where(np.isnan(setpoint_c), np.nan, opening)[None, columns.zones]
    ).ravel()


def discomfort(temperature_c: Array, low_c: Array, high_c: Array, warm_weight: Array | float = WARM_PER_K2) -> Array:
    """Quadratic near the band. Far below it the cost keeps its slope (Huber); far above, it levels off (Cauchy)."""
    cold_k, warm_k = np.maximum(low_c - temperature_c, 0), np.maximum(temperature_c - high_c, 0)
    cold = cold_k**2 - np.maximum(cold_k - COLD_KNEE_K, 0) ** 2
    warm = WARM_KNEE_K**2 * np.log1p((warm_k / WARM_KNEE_K) ** 2)
    cost: Array = COLD_PER_K2 * cold + warm_weight * warm
    return cost
