"""A simulated building over given days as one smooth function, which is quick to run and can be differentiated.

It has the building's true parameters, gains, supply lag, pipe losses, tank and defrosting. It lacks the valves' play
and any other device's faults, and lets a source exceed its capacity.
"""

from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from adapters.simulated import plant_room
from adapters.simulated.building import ExactBuilding
from adapters.simulated.realistic import PIPE_AMBIENT_C
from service.core.timegrid import J_PER_KWH, STEP_S
from service.core.types import Array
from service.model.signals import NO_HEAT_C, Actuation, Conditions
from service.model.symbolic import pick
from service.simulation.plant import Account


class Course(NamedTuple):
    """Expressions or numbers with a column for each step. Powers are means over it."""

    end_state: Any  # after the last step
    air_c: Any  # by zone, at the step's end
    surface_c: Any  # the same by heated floor
    heat_w: Any
    bought_w: Any  # by source, as the rest
    warm_return_w_k: Any
    overload_w: Any


class Likeness:
    """Its state is the building's, and then each circuit's supply."""

    def __init__(self, building: ExactBuilding, first_step: int, outside: Conditions) -> None:
        """It uses up the building."""
        self._building, self.model, model = building, building.model, building.model
        self.state = np.append(building.memory["state"], building.memory["supply_c"])
        self.capacities_j_k = np.append(model.capacities_j_k, np.zeros(model.layout.circuits))
        disturbed = [building.disturb(first_step + row, outside[row : row + 1]) for row in range(len(outside))]
        outside = replace(outside, occupancy=np.vstack([each.occupancy for each, _ in disturbed]))
        idle = Actuation(0.0, np.full(len(model.layout.zones), np.nan))
        self._inputs = model.inputs(idle, outside, np.array([gain_w for _, gain_w in disturbed]))
        self._count = model.substeps(self._inputs)
        middles = first_step + (np.arange(len(outside) * self._count) + 0.5) / self._count
        shares = map(building.heating_share, middles * STEP_S, np.repeat(outside.outdoor_c, self._count))
        self._shares = np.reshape(list(shares), (len(outside), -1))
        self.substep = self._substep()

    def run(self, moves: Actuation) -> Account:
        zeros = np.zeros_like(moves.setpoint_c)
        given = np.asarray(moves.supply_c), self.model.setpoints_c(moves.setpoint_c), zeros, zeros
        course = self._whole(*(each.T for each in given))
        return self.account(self.state, Course(*(each.full() for each in course)))

    def account(self, start_state: Array, course: Course) -> Account:
        air_c = np.vstack([start_state[self.model.layout.air], course.air_c.T[:-1]])
        heat, bought, warm = (
            each.T * STEP_S / J_PER_KWH for each in (course.heat_w, course.bought_w, course.warm_return_w_k)
        )
        stored_kwh = float(self.capacities_j_k @ (course.end_state.ravel() - start_state)) / J_PER_KWH
        return Account(air_c, float(heat.sum()), bought.sum(axis=1), bought, warm.sum(axis=0), stored_kwh)

    def course(self, state: Any, steps: slice, supply_c: Any, setpoint_c: Any, held: Any, opening: Any) -> Course:
        """Over those steps, from that state. The moves are CasADi matrices with a column for each step."""
        columns, layout = self.model.equations.input_slices, self.model.layout
        inputs = ca.MX(self._inputs[steps].T)
        for name, moved in {"supply_c": supply_c, "setpoint_c": setpoint_c, "held": held, "opening": opening}.items():
            inputs[columns[name], :] = moved
        states, powers = self._step().mapaccum(inputs.shape[1])(state, inputs, self._shares[steps].T)
        sources, floors = len(self.model.site.plant_room.sources), (layout.metal.start + layout.floors).tolist()
        by_kind = ca.vertsplit(powers, [0, *range(1, powers.shape[0] + 1, sources)])
        return Course(states[:, -1], states[layout.air, :], states[floors, :], *by_kind)

    @cached_property
    def _whole(self) -> ca.Function:
        layout, steps = self.model.layout, len(self._inputs)
        moves = [ca.MX.sym("moves", rows, steps) for rows in (layout.circuits, *[len(layout.zones)] * 3)]
        return ca.Function("whole", moves, list(self.course(self.state, slice(None), *moves)))

    def _step(self) -> ca.Function:
        start, inputs = (ca.MX.sym("x", self.substep.size1_in(index)) for index in range(2))
        shares = ca.MX.sym("shares", self._shares.shape[1])
        state, powers = start, 0
        for share in ca.vertsplit(shares, self.model.layout.circuits):
            state, more = self.substep(state, inputs, share)
            powers += more / self._count
        return ca.Function("step", [start, inputs, shares], [state, powers])

    def _substep(self) -> ca.Function:
        model, building, duration_s = self.model, self._building, STEP_S / self._count
        layout, columns, plant = model.layout, model.equations.input_slices, model.site.plant_room
        state, inputs = ca.SX.sym("x", len(self.state)), ca.SX.sym("u", self._inputs.shape[1])
        share, own = ca.SX.sym("share", layout.circuits), pick(state, slice(-layout.circuits))
        asked_c, before_c = pick(inputs, columns["supply_c"]), pick(state, slice(-layout.circuits, None))
        is_pumping = (share > 0) * (asked_c > NO_HEAT_C)
        aim_c = is_pumping * asked_c + (1 - is_pumping) * plant_room.ROOM_C
        aim_c -= (1 - share) * ca.fmax(aim_c - plant_room.ROOM_C, 0)
        left = np.exp(-duration_s / building.supply_lag_s) if building.supply_lag_s else 0.0
        supply_c = is_pumping * (aim_c + (before_c - aim_c) * (1 - left) * building.supply_lag_s / duration_s)

        def advance(arriving_c: ca.SX) -> tuple[ca.SX, dict[str, ca.SX]]:
            given = ca.vertcat(arriving_c, pick(inputs, slice(columns["supply_c"].stop, None)))
            after, means = model.substep.function(own, given, model.parameters.values, duration_s)
            return after, {name: pick(means, part) for name, part in model.mean_slices.items()}

        flow_w_k = self._flow_kg_s(own, inputs) * model.site.physics.water_specific_heat_j_kgk + 1e-3
        lost_k = ca.fmax(supply_c - PIPE_AMBIENT_C, 0) * (1 - ca.exp(-ca.DM(building.pipe_w_k) / flow_w_k))
        after, means = advance(supply_c - lost_k)
        lost_w, bought_w = lost_k * flow_w_k, means["bought_w"]
        for circuit in plant.circuits:
            source, outdoor_c = circuit.sources[0], inputs[columns["outdoor_c"].start]
            bought_w[source] += plant_room.bought_for(
                plant.source(source), lost_w[circuit.index], ca.mmax(supply_c), outdoor_c
            )
        powers = ca.sum1(means["circuit_heat_w"] + lost_w), bought_w, means["warm_return_w_k"], means["overload_w"]
        outputs = [ca.vertcat(after, aim_c + left * (before_c - aim_c)), ca.densify(ca.vertcat(*powers))]
        return ca.Function("substep", [state, inputs, share], outputs, {"cse": True})

    def _flow_kg_s(self, state: ca.SX, inputs: ca.SX) -> ca.SX:
        equations = self.model.equations
        flow_kg_s = equations.by_circuit(equations.circulation(equations.state).flow_kg_s)
        flow = ca.Function("flow", equations.arguments, [flow_kg_s])
        return flow(pick(state, self._building.felt), inputs, self.model.parameters.values)
