"""The linear time-varying model, condensed: how temperatures, the cost of energy and demand answer each move.

In a large building a column for each pump's share follows those of a move. Through it alone do the branches see each
other.
"""

from dataclasses import dataclass, replace
from typing import Literal

import casadi as ca
import numpy as np
from scipy import sparse

from service.control import influence
from service.control.energy_cost import EnergyCost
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
    surface_k: sparse.coo_array  # the same for the heated floors
    cost_j: Array  # of energy, over the whole horizon
    overload_w: dict[int, Array]  # by limiting source, a row for each interval's mean
    bought_w: dict[str, Array]  # the same by tariff that bills a peak
    pump_share: Array | None  # by interval, circuit and lever, where the shares have columns of their own


class Sensitivity:
    def __init__(self, model: Model, lever: Literal["opening", "setpoint_c"], watched: influence.Indices) -> None:
        self._model, self._watched = model, watched
        self.columns = columns = MoveColumns(model)
        self.levers = columns.zones
        self._split = lever == "opening" and len(self.levers) > _COUPLED_UP_TO
        layout, plant = model.layout, model.site.plant_room
        self.width, zones = columns.count + self._split * layout.circuits, len(layout.zones)
        self._limiting, self._billed = plant.limiting_sources, [p for p in plant.purchases if p.tariff.peak_per_kw]
        self._temperature_rows = np.append(watched, layout.metal.start + layout.floors)
        colour, source = (
            influence.nearest(model, self.levers) if self._split else influence.everything(zones, len(self.levers))
        )
        # By zone and seed column, the entry of a move that the column stands for there.
        supplies = np.tile(np.arange(columns.count)[columns.supply], (zones, 1))
        shared = [supplies, np.where(source < 0, -1, source + columns.room.start)]
        self._entry = np.hstack([*shared, np.tile(np.arange(columns.count, self.width), (zones, 1))])
        self._build(lever, np.eye(source.shape[1])[colour])

    def _build(self, lever: str, seeds: Array) -> None:
        equations = self._model.equations
        levers = pick(equations.u[lever], self.levers)
        weights = ca.SX.sym("weights", 2 * len(self._model.site.plant_room.sources))
        rates, share, frozen, values = self._rates_and_sums(weights)
        state = ca.vertcat(equations.state, ca.SX.sym("sums", rates.numel() - equations.state.numel()))
        by_lever = ca.jtimes(rates, levers, ca.SX(ca.sparsify(ca.DM(seeds)))) if len(seeds) else ca.SX(rates.numel(), 0)
        by_move = [ca.jacobian(rates, equations.u["supply_c"]), by_lever, *[ca.jacobian(rates, share)] * self._split]
        pump = ca.jacobian(equations.circulation(equations.state).pump_share, levers)
        dynamics, forcing = ca.substitute([ca.jacobian(rates, state), ca.horzcat(*by_move)], frozen, values)
        self._jacobians = Compiled(
            [*equations.arguments, weights], [dynamics, ca.densify(forcing.T), ca.densify(pump.T)]
        )
        self._pattern = Pattern(dynamics)

    def _rates_and_sums(self, weights: ca.SX) -> tuple[ca.SX, ca.SX, list[ca.SX], list[ca.SX]]:
        """The rates, then each zone's part in the `_powers`; with symbols to hold still while differentiating."""
        equations = self._model.equations
        state, supply_c = equations.state, equations.u["supply_c"]
        circuits, each_supply_c = equations.layout.circuits, pick(supply_c, equations.layout.radiator_circuit)
        share = ca.SX.sym("share", circuits)
        lift_k, metal_lift_k = (ca.SX.sym(name, len(equations.layout.radiators)) for name in ("lift", "metal_lift"))
        true = equations.circulation(state)
        circulation = equations.circulation(state, share) if self._split else true
        metal_c, water_c = equations.radiator_state(state)
        # Under a supply colder than the radiator, or in a radiator colder than its room, nothing has a slope, and the
        # plan would never leave that corner.
        radiators = replace(equations.radiators(state, circulation), supply_c=each_supply_c + lift_k)
        exchange = radiators.exchange(metal_c + metal_lift_k, water_c)
        exchange = exchange._replace(brought=radiators.signed_brought(water_c))
        metal_lifted_k = ca.fmax(radiators.air_c + _METAL_LIFT_K - metal_c, 0)
        lifted_k = ca.fmax(ca.fmax(water_c, radiators.air_c) + _LIFT_K - each_supply_c, 0)

        totals = ca.SX.sym("totals", 2 * circuits)
        true_slopes = ca.densify(ca.jacobian(self._powers(totals, weights), ca.vertcat(totals, supply_c)))
        true_flow = equations.by_circuit(true.flow_kg_s) + 1e-4
        true_totals = ca.vertcat(equations.by_circuit(equations.rates()[1].brought), true_flow)
        slopes, on, sums = ca.SX.sym("slopes", *true_slopes.shape), equations.layout.radiator_circuit, []
        for row in ca.vertsplit(slopes):
            by_heat, by_flow, by_supply = ca.vertsplit(row.T, circuits)
            sums.append(
                equations.by_zone(pick(by_heat, on) * exchange.brought + pick(by_flow, on) * circulation.flow_kg_s)
            )
            sums[-1][0] += ca.dot(by_supply, supply_c)
        rates = ca.vertcat(equations.rates_with(state, circulation, exchange), *sums)
        values = [true.pump_share, lifted_k, metal_lifted_k, ca.substitute(true_slopes, totals, true_totals)]
        return rates, share, [share, lift_k, metal_lift_k, slopes], values

    def _powers(self, totals: ca.SX, weights: ca.SX) -> ca.SX:
        """The cost of energy, the overloads and the billed demands, from each circuit's heat and flow."""
        equations = self._model.equations
        made = equations.generation(equations.load(*ca.vertsplit(totals, equations.layout.circuits)))
        return ca.vertcat(
            ca.dot(weights, ca.vertcat(made.bought_w, made.warm_return_w_k)),
            *(made.overload_w[source] for source in self._limiting),
            *(ca.sum1(pick(made.bought_w, list(each.sources))) for each in self._billed),
        )

    def along(self, grid: Grid, run: Rollout, inputs: Array, energy: EnergyCost) -> Response:
        """Linearise at each interval's mean state, and carry every move's effect to the end of the horizon."""
        layout, parameters = self._model.layout, self._model.parameters.values
        states, inputs = grid.means((run.states[:-1] + run.states[1:]) / 2), grid.means(inputs)
        bought_weight = grid.means(energy.bought_weight[: grid.edges[-1]])
        count, size, seeds = len(grid), self._pattern.shape[0], self._entry.shape[1]
        change = np.zeros((size, count * seeds), order="F")
        kelvins = np.empty((count, len(self._temperature_rows), count * seeds))
        costs, demands = slice(layout.states, layout.states + len(layout.zones)), []
        pump = np.empty((count, layout.circuits * len(self.levers)))
        for index, length in enumerate(grid.lengths.tolist()):
            weights = np.append(bought_weight[index], energy.warm_return_weight)
            dynamics, forcing, pump[index] = self._jacobians(states[index], inputs[index], parameters, weights)
            step = linear_step(self._pattern.fitting(dynamics), layout.wall, length * STEP_S)
            live = (index + 1) * seeds
            change[:, :live] = step(change[:, :live], forcing.reshape(size, seeds))
            kelvins[index] = change[self._temperature_rows]
            if costs.stop < size:
                mean_w = change[costs.stop :].reshape(-1, len(layout.zones), count, seeds) / (length * STEP_S)
                demands.append([self._summed(each) for each in mean_w])
                change[costs.stop :] = 0
        air, surface = np.split(kelvins.reshape(count, -1, count, seeds), [len(self._watched)], axis=1)
        demands_w = list(np.swapaxes(demands, 0, 1)) if demands else []
        return Response(
            self._temperatures(air, self._watched),
            self._temperatures(surface, layout.radiator_zone[layout.floors]),
            self._summed(change[costs].reshape(-1, count, seeds)),
            dict(zip(self._limiting, demands_w, strict=False)),
            dict(zip((each.name for each in self._billed), demands_w[len(self._limiting) :], strict=True)),
            pump.reshape(count, layout.circuits, -1) if self._split else None,
        )

    def _temperatures(self, change: Array, zones: influence.Indices) -> sparse.coo_array:
        """Of a node in each of these zones."""
        count, nodes = change.shape[:2]
        entry = self._entry[zones]
        end, node, interval, seed = np.nonzero(change * (entry >= 0)[:, None, :])
        places = (end * nodes + node, interval * self.width + entry[node, seed])
        return sparse.coo_array((change[end, node, interval, seed], places), shape=(count * nodes, count * self.width))

    def _summed(self, by_zone: Array) -> Array:
        total = np.zeros((self.width, by_zone.shape[1]))
        zone, seed = np.nonzero(self._entry >= 0)
        np.add.at(total, self._entry[zone, seed], by_zone[zone, :, seed])
        return total.T.ravel()
