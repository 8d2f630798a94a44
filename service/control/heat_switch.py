"""Decides when the heat sources rest."""

import math
from dataclasses import dataclass, replace

import numpy as np

from service.control.inputs import CycleInputs
from service.control.plan import Plan, Setpoints
from service.core.timegrid import STEP_S, STEPS_PER_DAY
from service.estimation.estimate import Estimate
from service.model.model import Model
from service.model.signals import NO_HEAT_C, Actuation

NEGLIGIBLE_SHARE = 0.002  # of the radiators' nominal output
PIPES_MAY_FREEZE_C = 2.0
SUMMER_C = 15.0
RESERVE_K = 1.0
_DEMAND_STEPS = 16
_RESTART_STEPS = 2  # for radiators to warm up again
_LEANING_K = 0.3
_COMFORT_SLACK_K = 0.02
_SHUT = 0.02
_AT_LEAST_K = 0.5


@dataclass
class HeatSwitchState:
    heat_on: bool = True
    steps: int = STEPS_PER_DAY  # since it last changed
    below_minimum: bool = False  # the last plan's demand, over the next hours


class HeatSwitch:
    def __init__(self, model: Model) -> None:
        self._model, plant, zones = model, model.site.plant_room, model.site.zones.values()
        leading = [plant.source(index) for index in plant.leading_sources]
        self._min_output_w = min(source.min_output_w for source in leading)
        self._min_on_s, self._min_off_s = (
            max(each.min_on_s for each in leading),
            max(each.min_off_s for each in leading),
        )
        self._negligible_w = NEGLIGIBLE_SHARE * model.layout.nominal_w
        self._sensed = np.array([zone.has_sensor and bool(zone.radiators) for zone in zones])

    def with_reserve(self, state: HeatSwitchState, inputs: CycleInputs) -> CycleInputs:
        """A source that cannot run as low as the demand heats the rooms a little into their band, and then rests."""
        if not (state.below_minimum and state.heat_on) or inputs.outdoor_c < PIPES_MAY_FREEZE_C:
            return inputs
        low_c = inputs.bands.low_c + np.minimum(RESERVE_K, 0.6 * (inputs.bands.high_c - inputs.bands.low_c))
        return replace(inputs, bands=replace(inputs.bands, low_c=low_c))

    def apply(
        self,
        state: HeatSwitchState,
        setpoints: Setpoints,
        plan: Plan | None,
        estimate: Estimate | None,
        inputs: CycleInputs,
        must_heat: bool,
    ) -> Setpoints:
        """`plan` is the one that the setpoints come from, if any. `must_heat`, like frost, ends a rest at once."""
        demand_w = plan.heat_w[:_DEMAND_STEPS].mean() if plan else math.inf
        state.below_minimum = bool(self._negligible_w < demand_w < self._min_output_w)
        least_s = self._min_on_s if state.heat_on else self._min_off_s
        must_heat |= bool((inputs.measured.temperature_c < self._model.site.operation.frost_c).any())
        if must_heat or state.steps * STEP_S >= least_s:
            heat_on = must_heat or not self._can_rest(state.heat_on, setpoints, plan, estimate, inputs)
            if heat_on != state.heat_on:
                state.heat_on, state.steps = heat_on, 0
        return replace(setpoints, heat_on=state.heat_on)

    def _can_rest(
        self, heat_on: bool, setpoints: Setpoints, plan: Plan | None, estimate: Estimate | None, inputs: CycleInputs
    ) -> bool:
        """Switching off commits to the whole minimum off time; staying off, to one step."""
        if inputs.outdoor_c < PIPES_MAY_FREEZE_C:
            return False
        steps = max(math.ceil(self._min_off_s / STEP_S), 1) if heat_on else 1
        summer = self._is_summer(heat_on, steps, inputs)
        if plan is None or estimate is None:
            return summer
        # The plan leaves an ideal thermostat no margin, so only the thermostat knows whether its room needs heat.
        leaning = self._model.layout.ideal & (inputs.measured.temperature_c < setpoints.setpoint_c + _LEANING_K)
        if leaning.any() and not self._min_output_w:
            return False
        steps += _RESTART_STEPS
        low = plan.heat_w[:steps].mean() < max(self._negligible_w, self._min_output_w)
        if steps > len(plan.heat_w) or not (summer or low or self._wants_least(plan, steps)):
            return False
        return self._costs_no_comfort(plan, estimate, inputs, steps)

    def _wants_least(self, plan: Plan, steps: int) -> bool:
        """The plan would heat less if it could: what heat remains goes to rooms whose valves we cannot shut."""
        least_c = np.array([each.supply_min_c for each in self._model.site.plant_room.circuits])
        are_shut = (plan.opening[:steps, self._model.layout.controlled] < _SHUT).all()
        return bool(are_shut and (plan.supply_c[:steps] < least_c + _AT_LEAST_K).all())

    def _is_summer(self, heat_on: bool, steps: int, inputs: CycleInputs) -> bool:
        reserve_k = inputs.measured.temperature_c - inputs.bands.low_c[: steps + _RESTART_STEPS + 1].max(axis=0)
        outdoor_c, needed_k = (SUMMER_C, RESERVE_K) if heat_on else (SUMMER_C - 2, RESERVE_K / 2)
        warm = self._sensed.any() and (reserve_k[self._sensed] >= needed_k).all()
        return bool(warm and inputs.outdoor_c >= outdoor_c)

    def _costs_no_comfort(self, plan: Plan, estimate: Estimate, inputs: CycleInputs, steps: int) -> bool:
        """Without heat, no room ends both under its band and under the plan."""
        unheated = self._model.inputs(
            Actuation(NO_HEAT_C, plan.setpoint_c[:steps]), inputs.horizon[:steps], estimate.gain_w
        )
        unheated_c = self._model.rollout(estimate.state, unheated).states[1:, : len(estimate.gain_w)]
        least_c = np.minimum(inputs.bands.low_c[1 : steps + 1], plan.temperature_c[1 : steps + 1] - _COMFORT_SLACK_K)
        return bool((unheated_c >= least_c).all())
