"""The building model that the filter, the controllers, the fit and the simulated plant share."""

import copy
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import casadi as ca
import numpy as np

from service.core.timegrid import STEP_S
from service.core.types import Array
from service.model import integrator
from service.model.equations import Equations, Hydraulics, Valves
from service.model.layout import Layout
from service.model.parameters import Parameters, nominal_parameters
from service.model.signals import OFFSET_K, Actuation, Conditions
from service.model.symbolic import Compiled, pick
from service.site.schema import Site

_STILL = Conditions(np.zeros(1), np.zeros((1, 1)), np.zeros((1, 1)))


@dataclass(frozen=True)
class Rollout:
    """Means, with a row for each step."""

    states: Array  # at the start of each, and one more row for the end
    opening: Array  # by zone, as the next
    flow_kg_s: Array
    circuit_heat_w: Array  # with the pipes' loss
    source_heat_w: Array  # by source, as the rest: see Generation
    bought_w: Array
    overload_w: Array
    warm_return_w_k: Array

    @property
    def heat_w(self) -> Array:
        return np.asarray(self.circuit_heat_w.sum(axis=1))

    @property
    def fuel_w(self) -> Array:
        """All that is bought, of whatever kind."""
        return np.asarray(self.bought_w.sum(axis=1))


@dataclass(frozen=True)
class Step:
    """The state at the end of a step, and means over it."""

    state: Array
    heat_w: float
    fuel_w: float
    opening: Array  # by zone
    flow_kg_s: Array


@dataclass(frozen=True)
class Water:
    """At one instant."""

    opening: Array  # by zone
    flow_kg_s: Array  # by zone
    radiator_flow_kg_s: Array
    circuit_flow_kg_s: Array


class Model:
    """It evaluates through shared buffers, so each thread needs a Model of its own."""

    def __init__(
        self,
        site: Site,
        parameters: Parameters | None = None,
        *,
        hydraulics: Hydraulics = "network",
        valves: Valves = "controlled",
    ) -> None:
        self.site, self.hydraulics, self.valves = site, hydraulics, valves
        self.layout = Layout(site)
        parameters = parameters or nominal_parameters(site)
        self.equations = equations = Equations(site, self.layout, parameters, hydraulics, valves)
        duration_s = ca.SX.sym("h")
        after, means = integrator.substep(equations, duration_s)
        self.substep = Compiled([*equations.arguments, duration_s], [after, ca.densify(ca.vertcat(*means.values()))])
        edges = np.cumsum([0, *(each.numel() for each in means.values())]).tolist()
        self.mean_slices = dict(zip(means, map(slice, edges, edges[1:]), strict=True))
        circulation = equations.circulation(equations.state)
        flows = circulation.flow_kg_s
        self._water = Compiled(
            equations.arguments,
            [circulation.opening, ca.densify(equations.by_zone(flows)), flows, equations.by_circuit(flows)],
        )
        own_rates = ca.jacobian(equations.envelope_rates(), pick(equations.state, slice(0, self.layout.wall.stop)))
        self._envelope_rates = Compiled(equations.arguments, [-ca.diag(own_rates)])
        self._adopt(parameters)

    def with_parameters(self, parameters: Parameters) -> "Model":
        """Cheap: the twin shares this model's functions and buffers."""
        twin = copy.copy(self)
        twin._adopt(parameters)
        return twin

    def _adopt(self, parameters: Parameters) -> None:
        self.parameters = parameters
        self._own_setpoint_c = parameters["valve_setpoint_c"] * [
            not zone.controlled for zone in self.site.zones.values()
        ]
        rate = float(self._envelope_rates(0, 0, parameters.values)[0].max())
        self._held_s, self._thermostat_s = integrator.longest_substeps_s(self.site, self.layout, parameters, rate)

    @property
    def design_flow_kg_s(self) -> Array:
        """By circuit."""
        return np.bincount(self.layout.radiator_circuit, self.parameters["nominal_flow_kg_s"]).astype(float)

    @property
    def capacities_j_k(self) -> Array:
        """By state: its product with a state is the heat that the building holds."""
        masses = ("zone_capacity_j_k", "wall_capacity_j_k", "radiator_metal_j_k", "radiator_water_j_k")
        return np.concatenate([*(self.parameters[mass] for mass in masses), np.zeros(len(self.layout.integral_zone))])

    def initial_state(self, air_c: float | Array, outdoor_c: float) -> Array:
        """Walls settled between their two sides, radiators at room temperature, valves nearly shut."""
        layout = self.layout
        state = np.zeros(layout.states)
        state[layout.air] = air_c
        space_c = dict(zip(layout.zones, state[layout.air], strict=True))
        space_c |= dict(zip(self.site.boundaries, self.parameters["boundary_c"], strict=True))
        state[layout.wall] = [np.mean([space_c.get(name, outdoor_c) for name in w.between]) for w in self.site.walls]
        state[layout.metal] = state[layout.water] = state[layout.radiator_zone]
        state[layout.integral] = 0.1
        return state

    def inputs(
        self, actuation: Actuation, conditions: Conditions, gain_w: Array | None = None, trim: Array | None = None
    ) -> Array:
        """A row of `equations.inputs` for each row of the conditions. The rest is the same in all, or has rows too."""
        opening = np.full(len(self.layout.zones), np.nan) if actuation.opening is None else actuation.opening
        held = ~np.isnan(opening)
        parts = {
            "supply_c": np.reshape(
                actuation.supply_c, (-1, self.layout.circuits if np.ndim(actuation.supply_c) else 1)
            ),
            "setpoint_c": self.setpoints_c(actuation.setpoint_c),
            "held": held,
            "opening": np.where(held, opening, 0.0),
            "outdoor_c": conditions.outdoor_c[:, None],
            "occupancy": conditions.occupancy,
            "gain_w": 0.0 if gain_w is None else gain_w,
            "trim": 0.0 if trim is None else trim.ravel(),
            "sun_w_m2": conditions.sun_w_m2,
            "routine": 0.0 if conditions.routine is None else conditions.routine,
        }
        rows = np.empty((len(conditions), self.equations.inputs.numel()))
        for name, columns in self.equations.input_slices.items():
            rows[:, columns] = parts[name]
        return rows

    def setpoints_c(self, given_c: Array) -> Array:
        """A thermostat that we do not write stands where the parameters have it, unless it shows otherwise."""
        return np.where(np.isnan(given_c), self._own_setpoint_c, given_c)

    def settings_c(self, trim: Array, shown_c: Mapping[int, float]) -> Array:
        """By zone, the air temperature at which a thermostat that we do not write seems to be satisfied."""
        setpoint_c = self._own_setpoint_c.copy()
        setpoint_c[list(shown_c)] = list(shown_c.values())
        return np.asarray(setpoint_c - self.parameters["valve_offset_k"] - trim[OFFSET_K])

    def substeps(self, inputs: Array, duration_s: float = STEP_S) -> int:
        free = inputs[:, self.equations.input_slices["held"]].min(axis=0, initial=1) < 1
        return math.ceil(duration_s / self._thermostat_s[free].min(initial=self._held_s))

    def rollout(self, state: Array, inputs: Array, duration_s: float = STEP_S) -> Rollout:
        """One step of `duration_s` for each row of `inputs`."""
        count = self.substeps(inputs, duration_s)
        (now, row, values, length), (after, mean) = self.substep.inputs, self.substep.outputs
        now[:], values[:], length[:] = state, self.parameters.values, duration_s / count
        states, parts = np.empty((len(inputs) + 1, len(state))), np.empty((len(inputs), count, len(mean)))
        states[0] = state
        for index in range(len(inputs)):
            row[...] = inputs[index]
            for part in range(count):
                self.substep.run()
                now[...], parts[index, part] = after, mean
            states[index + 1] = now
        means = parts.sum(axis=1) / count
        return Rollout(states, **{name: means[:, columns] for name, columns in self.mean_slices.items()})

    def state_after(self, state: Array, actuation: Actuation, inputs: Array) -> Array:
        """One step, whose one row of `inputs` was made from the actuation."""
        if (within := actuation.setpoints_within) is None:
            return self.rollout(state, inputs).states[1]
        parts = np.repeat(inputs, len(within), axis=0)
        parts[:, self.equations.input_slices["setpoint_c"]] = self.setpoints_c(within)
        return self.rollout(state, parts, STEP_S / len(within)).states[-1]

    def radiator_excess_k(self, states: Array) -> Array:
        """By zone, the mean of its radiators' metal over its air. For one state, or a row for each of several."""
        layout = self.layout
        return (states[..., layout.metal] - states[..., layout.radiator_zone]) @ layout.radiator_mean.T

    def step(
        self,
        state: Array,
        actuation: Actuation,
        conditions: Conditions,
        row: int = 0,
        gain_w: Array | None = None,
        duration_s: float = STEP_S,
    ) -> Step:
        run = self.rollout(state, self.inputs(actuation, conditions[row : row + 1], gain_w), duration_s)
        return Step(run.states[1], float(run.heat_w[0]), float(run.fuel_w[0]), run.opening[0], run.flow_kg_s[0])

    def water(self, state: Array, actuation: Actuation, trim: Array | None = None) -> Water:
        results = self._water(state, self.inputs(actuation, _STILL, trim=trim)[0], self.parameters.values)
        return Water(*(result.copy() for result in results))

    def return_and_flow(self, state: Array, actuation: Actuation) -> tuple[Array, Array]:
        """By circuit, at one instant: in °C and kg/s."""
        (both,) = self._water_readings(state, self.inputs(actuation, _STILL)[0], self.parameters.values)
        return both[: self.layout.circuits].copy(), both[self.layout.circuits :].copy()

    @cached_property
    def _water_readings(self) -> Compiled:
        return Compiled(self.equations.arguments, [self.equations.water_readings()])
