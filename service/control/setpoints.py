"""From planned openings to the setpoints that make the thermostats hold them."""

import numpy as np
from scipy.ndimage import grey_opening

from service.control.aims import margins_k
from service.control.grid import ahead_max
from service.control.ideal import ideal_setpoints
from service.control.plan import remaining_rows
from service.control.problem import Candidate, PlanningProblem
from service.control.rationed_rooms import PREHEAT_STEPS, rationed_setpoints
from service.core.types import Array
from service.model.model import Model
from service.model.signals import LOG_GAIN, OFFSET_K, RADIATOR_SHARE
from service.model.valve import bias

_AT_STOP = 0.005  # an opening this near to 0 or 1 is meant to sit on its stop
_PAST_STOP = 0.5  # how far the command is then driven beyond it
_CORRECTIONS = 2
_OFF_THE_BOUND_K = 0.1  # so that a timer in the BMS that writes the bound itself can be told from us
_WORTH_A_LEAD_K = 0.6
_BURST_STEPS = 7

# A setpoint stays if the room would end this near to the plan, which saves writes and valve travel.
_CLOSE_ENOUGH_K = 0.02
_CLOSE_PER_SURPRISE = 0.8
_WARM_TOLERANCE = 2.0  # times as much, on the warm side


def setpoints(problem: PlanningProblem, plan: Candidate) -> Array:
    """By step and zone; NaN in zones that take none."""
    situation, opening = problem.situation, plan.run.opening.copy()
    opening[0, _idle_zones(problem, plan)] = 0
    setpoint_c = _holding_setpoints(problem.model, plan.run.states, opening, situation.estimate.trim)
    ideal = problem.model.layout.ideal
    if problem.model.valves == "controlled":
        setpoint_c[:, ideal] = ideal_setpoints(problem.model, plan.run, situation.bands)
    lead_k = _lead_k(setpoint_c, situation.delay_share)
    least_c = situation.bands.low_c[: len(setpoint_c)] + [
        zone.thermostat_offset_k for zone in problem.model.site.zones.values()
    ]
    if len(zones := problem.levers[problem.steered & ~ideal[problem.levers]]):
        setpoint_c[0, zones] = _FirstStep(problem, plan, zones).setpoints(
            setpoint_c[0, zones], opening[0, zones], least_c[0, zones]
        )
    setpoint_c[0] += lead_k
    setpoint_c[:, list(situation.rationed)] = problem.setpoint_c[:, list(situation.rationed)]
    # A stuck valve is asked for comfort, which is right from the moment that it moves again.
    stuck = [zone for zone in situation.restrictions.opening if zone in problem.levers]
    setpoint_c[:, stuck] = situation.bands.low_c[: len(setpoint_c), stuck] + problem.model.site.control.curve.margin_k
    setpoint_c = np.maximum(setpoint_c, least_c)  # as the safety rules will have it
    overridden = situation.restrictions.setpoint_c
    setpoint_c[:, list(overridden)] = list(overridden.values())
    return setpoint_c


def with_rationed_setpoints(problem: PlanningProblem, moves: Array) -> PlanningProblem:
    """A rationed room needs its aim plus its thermostat's error, which `moves` show as they heat the radiators."""
    model, situation, steps = problem.model, problem.situation, int(problem.grid.edges[-1])
    rooms = {zone: room for zone, room in situation.rationed.items() if zone not in situation.restrictions.setpoint_c}
    if not rooms:
        return problem
    aim_c = ahead_max(situation.bands.low_c[: steps + 1], PREHEAT_STEPS)[1:] + margins_k(model, situation)
    aim_c = np.minimum(aim_c, situation.bands.high_c[1 : steps + 1])
    before_c = aim_c
    if situation.previous and (rows := remaining_rows(situation.previous, situation.time, steps)) is not None:
        before_c = situation.previous.setpoint_c[rows]
    run = problem.with_setpoints({zone: before_c[:, zone] for zone in rooms}).evaluate(moves).run
    valves = [zone.valve for zone in model.site.zones.values()]
    droop_k = run.opening * [valve.droop_k if valve else 0.0 for valve in valves]
    ripple_k = [valve.hysteresis_k / 2 if valve and valve.kind == "on-off" else 0.0 for valve in valves]
    # Making up for a short burst of heat as well would only make the room overshoot.
    error_k = _error_k(model, run.states, situation.estimate.trim) + droop_k
    lasting_k = grey_opening(error_k, size=(_BURST_STEPS, 1), mode="nearest")
    needed_c = aim_c + lasting_k + ripple_k
    now_c = np.full(len(valves), np.nan) if situation.setpoint_c is None else situation.setpoint_c
    return problem.with_setpoints(
        {zone: rationed_setpoints(room, needed_c[:, zone], float(now_c[zone])) for zone, room in rooms.items()}
    )


def _lead_k(setpoint_c: Array, delay_share: dict[int, float]) -> Array:
    """A thermostat that acts late holds a setpoint into the next step, so it gets a large change early."""
    lead_k = np.zeros(setpoint_c.shape[1])
    for zone, share in delay_share.items() if len(setpoint_c) > 1 else ():
        lead_k[zone] = round(share * (setpoint_c[1, zone] - setpoint_c[0, zone]), 2)
    return np.where(np.abs(lead_k) > _WORTH_A_LEAD_K, lead_k, 0)


def _idle_zones(problem: PlanningProblem, plan: Candidate) -> np.ndarray:
    """Those whose radiators stay warmer than the supply. A real boiler cools slowly, so they are shut as well."""
    layout, circuits = problem.model.layout, problem.model.site.plant_room.circuits
    supply_c = plan.moves[0, problem.columns.supply][layout.radiator_circuit]
    needs_flow = np.array([circuit.pump.min_total_opening > 0 for circuit in circuits])[layout.radiator_circuit]
    is_fed = (supply_c >= plan.run.states[1, layout.water]) | needs_flow
    return np.bincount(layout.radiator_zone, is_fed, len(layout.zones)) == 0


def _holding_setpoints(model: Model, states: Array, opening: Array, trim: Array) -> Array:
    """The thermostat's law, solved for the setpoint."""
    layout, control = model.layout, model.site.control
    ends_c = np.stack([states[:-1, layout.air], states[1:, layout.air]])
    stops = [opening < _AT_STOP, opening > 1 - _AT_STOP]
    air_c = np.select(stops, [ends_c.min(axis=0), ends_c.max(axis=0)], ends_c.mean(axis=0))
    command = np.select(stops, [-_PAST_STOP, 1 + _PAST_STOP], opening)
    offset = np.zeros_like(opening) + [bias(z.valve.kind) if z.valve else 0.0 for z in model.site.zones.values()]
    offset[:, layout.integral_zone] = (states[:-1, layout.integral] + states[1:, layout.integral]) / 2
    wanted_c = air_c + _error_k(model, states, trim) + (command - offset) / _gain_per_k(model, trim)
    if model.valves == "open":
        wanted_c[:] = control.setpoint_max_c
    setpoint_c = np.full_like(wanted_c, np.nan)
    setpoint_c[:, layout.controlled] = wanted_c[:, layout.controlled]
    return np.clip(setpoint_c, control.setpoint_min_c, control.setpoint_max_c)


def _error_k(model: Model, states: Array, trim: Array) -> Array:
    """By step and zone, how much warmer than the air its thermostat reads."""
    excess_k = model.radiator_excess_k(states)
    felt_k = trim[RADIATOR_SHARE] * (excess_k[:-1] + excess_k[1:]) / 2
    return np.asarray(model.parameters["valve_offset_k"] + trim[OFFSET_K] + felt_k)


def _gain_per_k(model: Model, trim: Array) -> Array:
    return model.parameters["valve_gain_per_k"] * np.exp(trim[LOG_GAIN])


class _FirstStep:
    """The plan's first step, tried on the model with the steered zones' thermostats acting."""

    def __init__(self, problem: PlanningProblem, plan: Candidate, zones: np.ndarray) -> None:
        self._model, self._situation, self._plan, self._zones = problem.model, problem.situation, plan, zones
        self._inputs = plan.inputs[:1].copy()
        self._columns = self._model.equations.input_slices
        self._inputs[0, self._columns["held"].start + zones] = 0

    def setpoints(self, holding_c: Array, opening: Array, least_c: Array) -> Array:
        is_shut, is_open = opening < _AT_STOP, opening > 1 - _AT_STOP
        # A valve that is to be shut gets the least setpoint, which shuts it even if the room's sensor reads too warm.
        fresh_c = np.select(
            [is_shut, is_open],
            [np.minimum(least_c + _OFF_THE_BOUND_K, holding_c), holding_c],
            self._corrected(holding_c),
        ).round(2)
        if self._situation.setpoint_c is None:
            return fresh_c
        now_c = self._situation.setpoint_c[self._zones]
        now_c = np.where(np.isnan(now_c), fresh_c, now_c)
        surplus_k = self._surplus_k(now_c)
        close_k = _CLOSE_ENOUGH_K + _CLOSE_PER_SURPRISE * self._situation.estimate.typical_surprise_k[self._zones]
        is_close = (-close_k < surplus_k) & (surplus_k < _WARM_TOLERANCE * close_k)
        lifts_off = (now_c - fresh_c) * _gain_per_k(self._model, self._situation.estimate.trim)[
            self._zones
        ] > _PAST_STOP
        return np.where(is_close & ~(is_shut & lifts_off), now_c, fresh_c)

    def _surplus_k(self, setpoint_c: Array) -> Array:
        """How much warmer than planned these setpoints leave each room, with half of what its radiators still hold."""
        layout, p, states = self._model.layout, self._model.parameters, self._plan.run.states
        self._inputs[0, self._columns["setpoint_c"].start + self._zones] = setpoint_c
        extra = self._model.rollout(states[0], self._inputs).states[1] - states[1]
        stored_j = p["radiator_metal_j_k"] * extra[layout.metal] + p["radiator_water_j_k"] * extra[layout.water]
        stored_k = np.bincount(layout.radiator_zone, stored_j, len(layout.zones)) / p["zone_capacity_j_k"]
        surplus_k: Array = (extra[layout.air] + stored_k / 2)[self._zones]
        return surplus_k

    def _corrected(self, setpoint_c: Array) -> Array:
        """The room warms or cools within the step and its valve follows; secant steps make up for that."""
        control = self._model.site.control
        for _ in range(_CORRECTIONS):
            surplus_k = self._surplus_k(setpoint_c)
            slope = (self._surplus_k(setpoint_c + 0.05) - surplus_k) / 0.05
            setpoint_c = setpoint_c - np.clip(surplus_k / np.maximum(slope, 0.05), -0.3, 0.3)
        return np.clip(setpoint_c, control.setpoint_min_c, control.setpoint_max_c)
