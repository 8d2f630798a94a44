"""The no-heat state, and the least opening that the pump needs while the heat is on."""

import math
from dataclasses import dataclass, replace

import numpy as np

from service.control.plan import Plan
from service.core.timegrid import STEP_S, STEPS_PER_DAY
from service.estimation.estimate import Estimate
from service.model.model import Model
from service.model.signals import NO_HEAT_C, Actuation
from service.records import Actor
from service.runtime.move import Decision, Move
from service.runtime.scene import Scene
from service.site.schema import Site

NEGLIGIBLE_SHARE = 0.002  # of the radiators' nominal output
PIPES_MAY_FREEZE_C = 2.0
SUMMER_C = 15.0
RESERVE_K = 1.0
_DEMAND_STEPS = 16
_RESTART_STEPS = 2  # for radiators to warm up again
_LEANING_K = 0.3
_COMFORT_SLACK_K = 0.02


@dataclass
class SwitchMemory:
    heat_on: bool = True
    steps: int = STEPS_PER_DAY  # since it last changed
    below_minimum: bool = False  # the last plan's demand, over the next hours


class BoilerSwitch:
    def __init__(self, model: Model) -> None:
        self._model, self._boiler = model, model.site.boiler
        zones = model.site.zones.values()
        nominal_w = sum(radiator.nominal_w for zone in zones for radiator in zone.radiators)
        self._negligible_w = NEGLIGIBLE_SHARE * nominal_w
        self._sensed = np.array([zone.has_sensor and bool(zone.radiators) for zone in zones])

    def with_reserve(self, memory: SwitchMemory, scene: Scene) -> Scene:
        """A boiler that cannot run as low as the demand heats the rooms a little into their band, and then rests."""
        if not (memory.below_minimum and memory.heat_on) or scene.outlook.outdoor_c < PIPES_MAY_FREEZE_C:
            return scene
        low_c = scene.bands.low_c + np.minimum(RESERVE_K, 0.6 * (scene.bands.high_c - scene.bands.low_c))
        return replace(scene, bands=replace(scene.bands, low_c=low_c))

    def apply(self, memory: SwitchMemory, decision: Decision, estimate: Estimate | None, scene: Scene) -> Move:
        demand_w = decision.plan.heat_w[:_DEMAND_STEPS].mean() if decision.plan else math.inf
        memory.below_minimum = bool(self._negligible_w < demand_w < self._boiler.min_output_w)
        least_s = self._boiler.min_on_s if memory.heat_on else self._boiler.min_off_s
        frost = (scene.seen.temperature_c < self._model.site.operation.frost_c).any()
        if frost or memory.steps * STEP_S >= least_s:
            heat_on = bool(frost) or not self._can_rest(memory.heat_on, decision, estimate, scene)
            if heat_on != memory.heat_on:
                memory.heat_on, memory.steps = heat_on, 0
        return replace(decision.move, heat_on=memory.heat_on)

    def _can_rest(self, heat_on: bool, decision: Decision, estimate: Estimate | None, scene: Scene) -> bool:
        """Switching off commits to the whole minimum off time; staying off, to one step."""
        if scene.outlook.outdoor_c < PIPES_MAY_FREEZE_C:
            return False
        steps = max(math.ceil(self._boiler.min_off_s / STEP_S), 1) if heat_on else 1
        summer = self._is_summer(heat_on, steps, scene)
        if decision.actor != Actor.CONTROLLER or decision.plan is None or estimate is None:
            return summer
        # The plan leaves an ideal thermostat no margin, so only the thermostat knows whether its room needs heat.
        leaning = self._model.layout.ideal & (scene.seen.temperature_c < decision.move.setpoint_c + _LEANING_K)
        if leaning.any() and not self._boiler.min_output_w:
            return False
        steps += _RESTART_STEPS
        low = decision.plan.heat_w[:steps].mean() < max(self._negligible_w, self._boiler.min_output_w)
        if steps > len(decision.plan.heat_w) or not (summer or low):
            return False
        return self._costs_no_comfort(decision.plan, estimate, scene, steps)

    def _is_summer(self, heat_on: bool, steps: int, scene: Scene) -> bool:
        reserve_k = scene.seen.temperature_c - scene.bands.low_c[: steps + _RESTART_STEPS + 1].max(axis=0)
        outdoor_c, needed_k = (SUMMER_C, RESERVE_K) if heat_on else (SUMMER_C - 2, RESERVE_K / 2)
        warm = self._sensed.any() and (reserve_k[self._sensed] >= needed_k).all()
        return bool(warm and scene.outlook.outdoor_c >= outdoor_c)

    def _costs_no_comfort(self, plan: Plan, estimate: Estimate, scene: Scene, steps: int) -> bool:
        """Without heat, no room ends both under its band and under the plan."""
        inputs = self._model.inputs(Actuation(NO_HEAT_C, plan.setpoint_c[:steps]), scene.ahead[:steps], estimate.gain_w)
        unheated_c = self._model.rollout(estimate.state, inputs).states[1:, : len(estimate.gain_w)]
        least_c = np.minimum(scene.bands.low_c[1 : steps + 1], plan.temperature_c[1 : steps + 1] - _COMFORT_SLACK_K)
        return bool((unheated_c >= least_c).all())


def keep_a_path_open(site: Site, move: Move, decision: Decision, scene: Scene) -> Move:
    """Let the rooms with the most headroom warm to the top of their band while the others' valves are shut."""
    least = site.pump.min_total_opening
    controlled = np.array([zone.controlled for zone in site.zones.values()])
    planned = decision.plan.opening[0, controlled].sum() if decision.plan and decision.actor == Actor.CONTROLLER else 0
    if not move.heat_on or planned >= 0.9 * least:
        return move
    headroom_k = np.where(controlled, np.nan_to_num(scene.bands.high_c[0] - scene.seen.temperature_c), -np.inf)
    spare = np.argsort(-headroom_k)[: math.ceil(least)]
    satisfied = scene.seen.temperature_c >= move.setpoint_c
    opening = np.where(np.isnan(scene.seen.valve), ~satisfied, scene.seen.valve) * controlled
    if opening[~satisfied].sum() >= least:
        return move
    setpoint_c = move.setpoint_c.copy()
    setpoint_c[spare] = np.fmax(setpoint_c[spare], scene.bands.high_c[0, spare])
    return replace(move, setpoint_c=setpoint_c)
