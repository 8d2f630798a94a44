"""From planned openings to the setpoints that make the thermostats hold them."""

import numpy as np

from service.control.problem import Candidate, Problem
from service.control.objective import T
from service.model.model import Model, Rollout
from service.model.signals import Array
from service.model.valve import bias

_AT_END = 0.005  # an opening this near to 0 or 1 is meant to sit on its stop
_PAST_END = 0.5  # how far the command is then driven beyond it
_CLOSE_ENOUGH_K = T.get("keep", 0.03)
_CORRECTIONS = T.get("corr", 2)


def holding_setpoints(model: Model, run: Rollout) -> Array:
    """By step and zone: the thermostat's law, solved for the setpoint."""
    layout, control = model.layout, model.site.control
    middle = (run.states[:-1] + run.states[1:]) / 2
    offset = np.zeros_like(run.opening) + [bias(z.valve.kind) if z.valve else 0.0 for z in model.site.zones.values()]
    offset[:, layout.integral_zone] = middle[:, layout.integral]
    command = np.select([run.opening < _AT_END, run.opening > 1 - _AT_END], [-_PAST_END, 1 + _PAST_END], run.opening)
    wanted_c = middle[:, layout.air] + (command - offset) / model.parameters["valve_gain_per_k"]
    if model.valves == "open":
        wanted_c[:] = control.setpoint_max_c
    setpoint_c = np.full_like(wanted_c, np.nan)
    setpoint_c[:, layout.controlled] = wanted_c[:, layout.controlled]
    return np.clip(setpoint_c, control.setpoint_min_c, control.setpoint_max_c)


def setpoints(problem: Problem, plan: Candidate) -> Array:
    """The first row is tried on the model with its thermostats acting, and changes only where that matters."""
    setpoint_c = holding_setpoints(problem.model, plan.run)
    zones = problem.levers[problem.steered]
    if len(zones):
        trial = _Trial(problem, plan, zones)
        first_c = trial.corrected(setpoint_c[0, zones])
        if (now_c := problem.situation.setpoint_c) is not None:
            kept_c = np.where(np.isnan(now_c[zones]), first_c, now_c[zones])
            first_c = np.where(np.abs(trial.surplus_k(kept_c)) < _CLOSE_ENOUGH_K, kept_c, first_c)
        setpoint_c[0, zones] = first_c
    overridden = problem.situation.restrictions.setpoint_c
    setpoint_c[:, list(overridden)] = list(overridden.values())
    stuck = [zone for zone in problem.situation.restrictions.opening if zone not in overridden]
    # A stuck valve is asked for comfort, which is right from the moment that it moves again.
    asked_c = problem.situation.bands.low_c[: len(setpoint_c), stuck] + problem.model.site.control.curve.margin_k
    setpoint_c[:, stuck] = np.where(np.isnan(setpoint_c[:, stuck]), np.nan, asked_c)
    return setpoint_c


class _Trial:
    """The plan's first step, with the steered zones' thermostats acting."""

    def __init__(self, problem: Problem, plan: Candidate, zones: np.ndarray) -> None:
        self._model, self._plan, self._zones = problem.model, plan, zones
        self._inputs = plan.inputs[:1].copy()
        self._columns = self._model.equations.input_slices
        self._inputs[0, self._columns["held"].start + zones] = 0

    def surplus_k(self, setpoint_c: Array) -> Array:
        """The heat that these setpoints bring beyond the plan, as a rise of the room's temperature."""
        layout, p = self._model.layout, self._model.parameters
        self._inputs[0, self._columns["setpoint_c"].start + self._zones] = setpoint_c
        extra = self._model.rollout(self._plan.run.states[0], self._inputs).states[1] - self._plan.run.states[1]
        stored_j = p["radiator_metal_j_k"] * extra[layout.metal] + p["radiator_water_j_k"] * extra[layout.water]
        stored_k = np.bincount(layout.radiator_zone, stored_j, len(layout.zones)) / p["zone_capacity_j_k"]
        surplus_k: Array = (extra[layout.air] + T.get("stored", 0.5) * stored_k)[self._zones]
        return surplus_k

    def corrected(self, setpoint_c: Array) -> Array:
        """The room warms or cools within the step and its valve follows; secant steps make up for that."""
        control = self._model.site.control
        for _ in range(_CORRECTIONS):
            surplus_k = self.surplus_k(setpoint_c)
            slope = (self.surplus_k(setpoint_c + 0.05) - surplus_k) / 0.05
            setpoint_c = setpoint_c - np.clip(surplus_k / np.maximum(slope, 0.05), -0.3, 0.3)
        return np.clip(setpoint_c, control.setpoint_min_c, control.setpoint_max_c)
