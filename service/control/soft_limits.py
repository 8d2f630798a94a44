"""Limits that a plan may exceed at a cost: the sources' capacity, the billed peak, and the floors' surface."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from service.control.energy_cost import EnergyCost
from service.control.grid import Grid
from service.control.peaks import Peak, period_steps, periods
from service.control.plan import Situation
from service.control.qp import Programme
from service.control.sensitivity import Response
from service.core.timegrid import STEPS_PER_HOUR
from service.core.types import Array
from service.model.model import Model, Rollout
from service.model.sources import capacity_w
from service.site.plant_room import Purchase

_UNIT_SHARE = 0.1  # an excess of power is counted in tenths of its limit, which makes its rows like those in kelvins
_OVERLOAD_PER_ZONE = 25.0  # as much as half a kelvin of cold everywhere
_SURFACE_PER_K2 = 2000.0  # it outweighs a room that is several kelvins cold
_PEAK_CURVATURE = 0.1  # the solver needs some
_LEAST_PEAK_SHARE = 0.05  # of the emitters' nominal output


@dataclass(frozen=True)
class _Limit:
    """Rows that should not be positive. Each pays for its own excess or, with `per_largest`, only the largest does."""

    excess: Callable[[Rollout], Array]
    slopes: Callable[[Response], Array]
    per_square: np.ndarray  # by slack
    per_largest: float = 0.0

    def cost(self, run: Rollout) -> float:
        excess = np.maximum(self.excess(run), 0)
        excess = excess.max(keepdims=True) if self.per_largest else excess
        return float(self.per_square @ excess**2 + self.per_largest * excess.sum())


class SoftLimits:
    def __init__(
        self, model: Model, situation: Situation, grid: Grid, energy: EnergyCost, per_fuel_w: float, zones: int
    ) -> None:
        self._model, self._situation, self._grid = model, situation, grid
        per_money = per_fuel_w * 1000 * STEPS_PER_HOUR / energy.usual_per_kwh
        billed = [each for each in model.site.plant_room.purchases if each.tariff.peak_per_kw and energy.counts_charges]
        self._limits = [*self._capacities(zones), *self._surfaces(), *(self._peak(each, per_money) for each in billed)]
        self.slacks = sum(len(limit.per_square) for limit in self._limits)

    def cost(self, run: Rollout) -> float:
        return sum(limit.cost(run) for limit in self._limits)

    def add_to(self, programme: Programme, first_slack: int, run: Rollout, response: Response) -> None:
        for limit in self._limits:
            excess, slopes = limit.excess(run), limit.slopes(response)
            slacks = first_slack + np.arange(len(limit.per_square))
            first_slack += len(slacks)
            rows, columns = np.nonzero(slopes)
            entries = (rows, columns, slopes[rows, columns]), (np.arange(len(excess)), slacks, -1.0)
            programme.add_rows(np.full(len(excess), -np.inf), -excess, *entries, penalty=limit.per_square)
            programme.add_squares(slacks, limit.per_square)
            if limit.per_largest:
                programme.linear[slacks] += limit.per_largest
                programme.add_bounds(slacks, np.zeros(1), np.full(1, np.inf))

    def _capacities(self, zones: int) -> Iterator[_Limit]:
        plant, grid = self._model.site.plant_room, self._grid

        def limit(index: int) -> _Limit:
            unit_w = _UNIT_SHARE * float(capacity_w(plant.source(index), 0.0, 45.0))
            return _Limit(
                lambda run: grid.means(run.overload_w[:, index]) / unit_w,
                lambda response: response.overload_w[index] / unit_w,
                _OVERLOAD_PER_ZONE * zones * grid.lengths,
            )

        yield from map(limit, plant.limiting_sources)

    def _surfaces(self) -> Iterator[_Limit]:
        layout, grid = self._model.layout, self._grid
        if len(layout.floors):
            most_c = [layout.radiators[index].surface_max_c for index in layout.floors]
            yield _Limit(
                lambda run: (run.states[grid.edges[1:, None], layout.metal.start + layout.floors] - most_c).ravel(),
                lambda response: response.surface_k.toarray(),
                _SURFACE_PER_K2 * np.repeat(grid.lengths, len(most_c)),
            )

    def _peak(self, purchase: Purchase, per_money: float) -> _Limit:
        tariff, grid, peak = purchase.tariff, self._grid, self._situation.peaks.get(purchase.name, Peak())
        numbers = periods(tariff, self._model.site.site.tz, self._situation.time, int(grid.edges[-1]))
        within = numbers[:, None] == np.unique(numbers)
        # By hour or day, the share of each interval's mean in its own.
        shares = np.add.reduceat(within.astype(float), grid.edges[:-1], axis=0).T / period_steps(tariff)
        free_w = np.full(len(shares), paid_w := peak.paid_w(tariff))
        free_w[0] -= peak.used_w(int(numbers[0]))
        unit_w = _UNIT_SHARE * max(paid_w, _LEAST_PEAK_SHARE * self._model.layout.nominal_w)
        per_unit = per_money * tariff.peak_per_kw * unit_w / 1000
        return _Limit(
            lambda run: (shares @ grid.means(run.bought_w[:, list(purchase.sources)].sum(axis=1)) - free_w) / unit_w,
            lambda response: shares @ response.bought_w[purchase.name] / unit_w,
            np.array([_PEAK_CURVATURE * per_unit]),
            per_unit,
        )
