"""What `mpc` minimises, in money:

    the bill for energy  +  the price of discomfort × the kelvin-hours to be expected outside the band  +  wear

The unit is what a mean room's emitters would cost in a quarter hour at their nominal output and the usual price. So the
figures below mean the same in any building and at any level of prices, and the solver always sees the same scale.
"""

import numpy as np

from service.control.aims import aims
from service.control.energy_cost import EnergyCost
from service.control.grid import Grid
from service.control.moves import MoveColumns
from service.control.plan import Situation
from service.control.soft_limits import SoftLimits
from service.core.types import Array
from service.model.model import Model, Rollout
from service.model.signals import Actuation
from service.model.sources import PIPE_AMBIENT_C

COLD_PER_K = 12.0  # an hour at 1 K too cold costs as much as 12 hours of the room's emitters at their nominal output
UNDER_BAND_PER_K2 = 150.0  # on top, so that no saving, not even a month's peak, buys a plan for a cold room
WARM_PER_K = 8.0  # its slope reaches half of this at the knee, and falls beyond
WARM_KNEE_K = 0.15
UNSTATED_PIPE_LOSS_PER_K = 0.001  # of the emitters' nominal output, in a circuit whose loss the site file does not give
_EXCUSED_SHARE = 0.002
_SHUT = 0.05


def watched_zones(model: Model) -> np.ndarray:
    return np.unique(model.layout.radiator_zone)


class Objective:
    """For one cycle. Temperatures have a row for each interval's end and a column for each watched zone."""

    def __init__(self, model: Model, columns: MoveColumns, situation: Situation, grid: Grid) -> None:
        site, layout, self.grid, self.watched = model.site, model.layout, grid, watched_zones(model)
        self._columns = columns
        self.energy, self.per_fuel_w = EnergyCost(site, situation), len(self.watched) / layout.nominal_w
        self.limits = SoftLimits(model, situation, grid, self.energy, self.per_fuel_w, len(self.watched))
        self.per_supply_k = self.per_fuel_w * np.outer(grid.lengths, _unstated_pipes_w_k(model))

        self.move_now = _move_now(model, columns, situation)
        gaps = (grid.lengths + np.append(1, grid.lengths[:-1])) / 2  # between the intervals' middles, in steps
        self.step_weight = np.outer(1 / gaps, columns.move_weight)
        self.step_weight[0, np.isnan(self.move_now)] = 0

        self.low_c, self.high_c, self.error_k = (each[..., self.watched] for each in aims(model, situation, grid))
        care = [_EXCUSED_SHARE if is_excused(situation, zone) else 1.0 for zone in self.watched]
        steps = np.minimum(grid.lengths, np.append(grid.lengths[1:], grid.lengths[-1]))
        self.care = 10 ** ((site.control.comfort - 5) / 3) * np.outer(steps, care)

    def cost(self, moves: Array, run: Rollout) -> float:
        pipes = np.sum(self.per_supply_k * (moves[:, self._columns.supply] - PIPE_AMBIENT_C))
        energy = self.per_fuel_w * self.energy.total(run) + pipes + self.limits.cost(run)
        comfort = np.sum(self.care * discomfort(self.temperatures_c(run), self.low_c, self.high_c, self.error_k))
        return float(energy + comfort + np.sum(self.step_weight * self.steps(moves) ** 2))

    def temperatures_c(self, run: Rollout) -> Array:
        return run.states[self.grid.edges[1:, None], self.watched]

    def miss_weights(self, temperature_c: Array) -> Array:
        """Weights on the squared miss that have the true cost's slope at these temperatures."""
        cold_k, warm_k, span_k = self.low_c - temperature_c, temperature_c - self.high_c, 2 * self.error_k
        under_share = 1 - self.error_k / np.maximum(cold_k, self.error_k)
        cold = COLD_PER_K / 2 / np.maximum(cold_k, span_k) + UNDER_BAND_PER_K2 * under_share
        knee_k = np.maximum(span_k, WARM_KNEE_K)
        warm = WARM_PER_K / 2 * knee_k / (knee_k**2 + np.maximum(warm_k, 0) ** 2)
        weights: Array = self.care * np.where(cold_k > warm_k, cold, warm)
        return weights

    def steps(self, moves: Array) -> Array:
        """Each move less the one before it."""
        return np.diff(moves, axis=0, prepend=[np.nan_to_num(self.move_now)])


def discomfort(temperature_c: Array, low_c: Array, high_c: Array, error_k: Array) -> Array:
    """For a room that may be up to `error_k` either way from its prediction, and aims that far inside its band.

    The cold side is the expected cold at its price. The warm side levels off, since heating cannot cure sun and a
    cooler afternoon must not be bought with a cold morning.
    """
    cold_k, warm_k, span_k = np.maximum(low_c - temperature_c, 0), np.maximum(temperature_c - high_c, 0), 2 * error_k
    expected_k = (cold_k**2 - np.maximum(cold_k - span_k, 0) ** 2) / (2 * span_k)
    cold = COLD_PER_K * expected_k + UNDER_BAND_PER_K2 * np.maximum(cold_k - error_k, 0) ** 2
    knee_k = np.maximum(span_k, WARM_KNEE_K)
    cost: Array = cold + WARM_PER_K * knee_k / 2 * np.log1p((warm_k / knee_k) ** 2)
    return cost


def is_excused(situation: Situation, zone: int) -> bool:
    """Whether heating cannot help the zone: its window is open, or its valve is stuck shut."""
    return zone in situation.restrictions.excused or situation.restrictions.opening.get(zone, 1.0) < _SHUT


def _unstated_pipes_w_k(model: Model) -> Array:
    """By circuit. All pipes lose some heat, which is what makes a needlessly hot supply cost something."""
    nominal_w = np.bincount(model.layout.radiator_circuit, [each.nominal_w for each in model.layout.radiators])
    is_stated = np.array([each.settings.pipe_loss_w_k > 0 for each in model.site.plant_room.circuits])
    return np.where(is_stated, 0, UNSTATED_PIPE_LOSS_PER_K * nominal_w)


def _move_now(model: Model, columns: MoveColumns, situation: Situation) -> Array:
    """The supply and the openings as they stand; NaN where unknown."""
    supply_c = [situation.supply_setpoint_c.get(row.index, np.nan) for row in columns.supplies]
    setpoint_c = np.full(len(model.layout.zones), np.nan) if situation.setpoint_c is None else situation.setpoint_c
    opening = model.water(situation.estimate.state, Actuation(0.0, setpoint_c), situation.estimate.trim).opening
    return columns.join(
        np.array([supply_c]), np.where(np.isnan(setpoint_c), np.nan, opening)[None, columns.zones]
    ).ravel()
