"""The linear time-varying model, condensed: how room temperatures and fuel answer each move.

In a large building one more column follows those of a move: the pump's share, through which alone the branches see
each other.
"""

from dataclasses import dataclass, replace
from typing import Literal

import casadi as ca
import numpy as np
from scipy import sparse

from service.control import influence
from service.control.grid import Grid
from service.control.moves import MoveColumns
from service.core.timegrid import STEP_S
from service.core.types import Array
from service.model.linear import Pattern, linear_step
from service.model.model import Model, Rollout
from service.model.symbolic import Compiled, pick

_COUPLED_UP_TO = 8  # levers
_LIFT_K = 0.3
_METAL_LIFT_K = 1.0


@dataclass(frozen=True)
class Response:
    """Columns run over intervals, then over a move's entries."""

    temperature_k: sparse.coo_array  # rows run over the intervals' ends, then over the watched zones
    fuel_j: Array  # over the whole horizon
    pump_share: Array | None  # by interval and lever, where the share has a column of its own


class Sensitivity:
    def __init__(self, model: Model, lever: Literal["opening", "setpoint_c"], watched: influence.Indices) -> None:
        self._model, self._watched = model, watched
        self.columns = columns = MoveColumns(model)
        self.levers = columns.zones
        self._split = lever == "opening" and len(self.levers) > _COUPLED_UP_TO
        self.width = columns.count + self._split
        zones = len(model.layout.zones)
        colour, source = (
            influence.nearest(model, self.levers) if self._split else influence.everything(zones, len(self.levers))
        )
        # By zone and seed column, the entry of a move that the column stands for there.
        supplies = np.tile(np.arange(columns.count)[columns.supply], (zones, 1))
        shared = [supplies, np.where(source < 0, -1, source + columns.room.start)]
        self._entry = np.hstack([*shared, np.full((zones, int(self._split)), self.width - 1)])
        self._build(lever, np.eye(source.shape[1])[colour])

    def _build(self, lever: str, seeds: Array) -> None:
        equations = self._model.equations
        levers = pick(equations.u[lever], self.levers)
        rates, share, frozen, values = self._rates_and_fuel()
        state = ca.vertcat(equations.state, ca.SX.sym("fuel", len(self._model.layout.zones)))
        by_lever = ca.jtimes(rates, levers, ca.SX(ca.sparsify(ca.DM(seeds)))) if len(seeds) else ca.SX(rates.numel(), 0)
        by_move = [ca.jacobian(rates, equations.u["supply_c"]), by_lever, *[ca.jacobian(rates, share)] * self._split]
        pump = ca.jacobian(equations.circulation(equations.state).pump_share, levers)
        dynamics, forcing = ca.substitute([ca.jacobian(rates, state), ca.horzcat(*by_move)], frozen, values)
        self._jacobians = Compiled(equations.arguments, [dynamics, ca.densify(forcing.T), ca.densify(pump)])
        self._pattern = Pattern(dynamics)

    def _rates_and_fuel(self) -> tuple[ca.SX, ca.SX, list[ca.SX], list[ca.SX]]:
        """The rates, then each zone's part in the fuel; with symbols to hold still while differentiating."""
        equations = self._model.equations
        state, supply_c = equations.state, equations.u["supply_c"]
        share, slopes = ca.SX.sym("share"), ca.SX.sym("s", 3)
        lift_k, metal_lift_k = (ca.SX.sym(name, len(equations.layout.radiators)) for name in ("lift", "metal_lift"))
        true = equations.circulation(state)
        circulation = equations.circulation(state, share) if self._split else true
        metal_c, water_c = equations.radiator_state(state)
        # Under a supply colder than the radiator, or in a radiator colder than its room, nothing has a slope, and the
        # plan would never leave that corner.
        radiators = replace(equations.radiators(state, circulation), supply_c=supply_c + lift_k)
        exchange = radiators.exchange(metal_c + metal_lift_k, water_c)
        exchange = exchange._replace(brought=radiators.signed_brought(water_c))
        metal_lifted_k = ca.fmax(radiators.air_c + _METAL_LIFT_K - metal_c, 0)
        lifted_k = ca.fmax(ca.fmax(water_c, radiators.air_c) + _LIFT_K - supply_c, 0)

        totals = ca.SX.sym("totals", 2)
        fuel_slopes = ca.gradient(equations.fuel_w(totals[0], totals[1]), ca.vertcat(totals, supply_c))
        true_totals = ca.vertcat(ca.sum1(equations.rates()[1].brought), ca.sum1(true.flow_kg_s) + 1e-4)
        fuel = equations.by_zone(slopes[0] * exchange.brought + slopes[1] * circulation.flow_kg_s)
        fuel[0] += slopes[2] * supply_c
        rates = ca.vertcat(equations.rates_with(state, circulation, exchange), fuel)
        values = [true.pump_share, lifted_k, metal_lifted_k, ca.substitute(fuel_slopes, totals, true_totals)]
        return rates, share, [share, lift_k, metal_lift_k, slopes], values

    def along(self, grid: Grid, run: Rollout, inputs: Array) -> Response:
        """Linearise at each interval's mean state, and carry every move's effect to the end of the horizon."""
        states, inputs = grid.means((run.states[:-1] + run.states[1:]) / 2), grid.means(inputs)
        count, size, seeds = len(grid), self._pattern.shape[0], self._entry.shape[1]
        change = np.zeros((size, count * seeds), order="F")
        air = np.empty((count, len(self._watched), count * seeds))
        pump = np.empty((count, len(self.levers)))
        for index, length in enumerate(grid.lengths.tolist()):
            dynamics, forcing, pump[index] = self._jacobians(
                states[index], inputs[index], self._model.parameters.values
            )
            step = linear_step(self._pattern.fitting(dynamics), self._model.layout.wall, length * STEP_S)
            live = (index + 1) * seeds
            change[:, :live] = step(change[:, :live], forcing.reshape(size, seeds))
            air[index] = change[self._watched]
        return Response(
            self._temperatures(air.reshape(count, -1, count, seeds)),
            self._fuel(change[self._model.layout.states :].reshape(-1, count, seeds)),
            pump if self._split else None,
        )

    def _temperatures(self, air: Array) -> sparse.coo_array:
        count, watched = air.shape[:2]
        entry = self._entry[self._watched]
        end, zone, interval, seed = np.nonzero(air * (entry >= 0)[:, None, :])
        places = (end * watched + zone, interval * self.width + entry[zone, seed])
        return sparse.coo_array((air[end, zone, interval, seed], places), shape=(count * watched, count * self.width))

    def _fuel(self, by_zone: Array) -> Array:
        total = np.zeros((self.width, by_zone.shape[1]))
        zone, seed = np.nonzero(self._entry >= 0)
        np.add.at(total, self._entry[zone, seed], by_zone[zone, :, seed])
        return total.T.ravel()
