"""Who decides: the controller; failing that, its last good plan for a while; and then the heating curve."""

import logging
from dataclasses import dataclass, replace

import numpy as np

from service.control.learning import is_learning, learning_move
from service.control.plan import Controller, Plan, PlanningError, Restrictions, Situation
from service.core.timegrid import STEP_S, steps_between
from service.records import Actor, AlarmKind, Mode, Severity
from service.runtime.alarms import Finding
from service.runtime.devices import END_STOP
from service.runtime.diagnosis import COLD_K
from service.runtime.move import Decision, Move
from service.runtime.packing import SavedPlan
from service.runtime.readings import Values, by_zone
from service.runtime.scene import Scene, band_rows
from service.runtime.tracker import Belief
from service.site.schema import Site

GOOD_PLANS_TO_RECOVER = 3
_UNDER_BAND_K = 0.2
_SOLVES = 4  # the time that is left is split over this many
_LEAST_S = 0.2

log = logging.getLogger(__name__)


@dataclass
class PlanMemory:
    plan: SavedPlan = None  # the last good one
    good_plans_owed: int = 0  # before the controller takes over from the curve again
    trouble: str = ""  # why the curve took over


class Planner:
    def __init__(self, site: Site, controller: Controller) -> None:
        self._site, self._controller = site, controller
        self._controlled = np.array([zone.controlled for zone in site.zones.values()])
        self._sensors = sum(zone.has_sensor for zone in site.zones.values())
        self._last_bug = ""

    def decide(self, memory: PlanMemory, belief: Belief, scene: Scene, in_force: Values, left_s: float) -> Decision:
        restrictions = belief.diagnosis.restrictions(self._site, scene)
        if belief.estimate is None or len(belief.diagnosis.unread_zones()) == self._sensors:
            return self._curve(memory, scene, "no room temperature can be read", None)
        try:
            situation = self._situation(memory, belief, scene, in_force, restrictions)
            plan = self._checked(self._ask(replace(situation, time_limit_s=max(left_s, _LEAST_S) / _SOLVES)))
        except PlanningError as error:
            return self._without_plan(memory, scene, str(error))
        memory.plan = plan
        memory.good_plans_owed = max(memory.good_plans_owed - 1, 0)
        if memory.good_plans_owed:
            reason = f"The heating curve is in charge until planning has proved sound again: {memory.trouble}."
            return Decision(scene.curve, Actor.CURVE, reason, plan, plan.status, fallback=True)
        move = _test_the_faulty(_first_move(plan, scene), restrictions, belief, scene)
        return Decision(move, Actor.CONTROLLER, "The controller is in charge.", plan, plan.status)

    def _situation(
        self, memory: PlanMemory, belief: Belief, scene: Scene, in_force: Values, restrictions: Restrictions
    ) -> Situation:
        assert belief.estimate is not None
        steps, supply_c = self._controller.steps, in_force.get("supply_setpoint_c")
        if supply_c is not None and restrictions.supply_max_c is not None:
            supply_c = min(supply_c, restrictions.supply_max_c)
        age = steps_between(memory.plan.start, scene.time) if memory.plan else -1
        return Situation(
            time=scene.time,
            estimate=belief.estimate,
            conditions=scene.ahead[:steps],
            bands=band_rows(scene.bands, slice(steps + 1)),
            supply_setpoint_c=supply_c,
            setpoint_c=by_zone(self._site, in_force, "setpoint_c"),
            previous=memory.plan if memory.plan and 0 <= age < len(memory.plan.supply_c) else None,
            restrictions=restrictions,
        )

    def _ask(self, situation: Situation) -> Plan:
        try:
            return self._controller.plan(situation)
        except PlanningError:
            raise
        except Exception as error:
            if repr(error) != self._last_bug:
                log.exception("The controller failed")
            self._last_bug = repr(error)
            raise PlanningError(f"the controller failed with {type(error).__name__}") from error

    def _checked(self, plan: Plan) -> Plan:
        parts = (plan.supply_c, plan.setpoint_c[:, self._controlled], plan.opening, plan.temperature_c)
        if not all(
            np.isfinite(part).all() for part in (*parts, plan.flow_kg_s, plan.heat_w, plan.fuel_w, plan.supply_pull)
        ):
            raise PlanningError("the plan holds values that are not numbers")
        return plan

    def _without_plan(self, memory: PlanMemory, scene: Scene, why: str) -> Decision:
        plan = memory.plan
        age = steps_between(plan.start, scene.time) if plan else -1
        usable = plan is not None and 0 <= age < len(plan.supply_c) and age * STEP_S <= self._site.operation.last_plan_s
        if plan is None or not usable or memory.good_plans_owed:
            return self._curve(memory, scene, why, why)
        # The old plan does not know that a room has dropped under its band.
        cold = scene.seen.temperature_c < scene.bands.low_c[0] - _UNDER_BAND_K
        setpoint_c = np.where(cold, np.fmax(plan.setpoint_c[age], scene.curve.setpoint_c), plan.setpoint_c[age])
        supply_c = float(plan.supply_c[age])
        move = Move(max(supply_c, scene.curve.supply_c) if (cold & self._controlled).any() else supply_c, setpoint_c)
        return Decision(
            move, Actor.LAST_PLAN, f"The last good plan is being followed: {why}.", None, why, fallback=True
        )

    def _curve(self, memory: PlanMemory, scene: Scene, why: str, status: str | None) -> Decision:
        memory.good_plans_owed, memory.trouble = GOOD_PLANS_TO_RECOVER, why
        reason = f"The heating curve is in charge: {why}."
        return Decision(scene.curve, Actor.CURVE, reason, None, status, fallback=True)


def without_planning(site: Site, mode: Mode, scene: Scene) -> Decision | None:
    """None if a plan is due."""
    if mode.writes and is_learning(site, scene.time):
        lifted = learning_move(site, scene.time, scene.bands, scene.curve.supply_c, scene.curve.setpoint_c)
        reason = f"The heating curve is in charge, with learning moves until {site.learning.until}."
        return Decision(Move(*lifted), Actor.CURVE, reason)
    if mode in (Mode.CURVE, Mode.OFF):
        return Decision(scene.curve, Actor.CURVE, "The heating curve is in charge, as the mode asks.")
    return None


def _first_move(plan: Plan, scene: Scene) -> Move:
    """A cold room warms fast, and would overtake a setpoint just above it and shut a valve that is meant to be open."""
    catching_up = (plan.temperature_c[0] < scene.bands.low_c[0] - COLD_K) & (plan.opening[0] > 1 - END_STOP)
    setpoint_c = np.where(catching_up, np.maximum(plan.setpoint_c[0], scene.bands.low_c[0]), plan.setpoint_c[0])
    return Move(float(plan.supply_c[0]), setpoint_c)


def _test_the_faulty(move: Move, restrictions: Restrictions, belief: Belief, scene: Scene) -> Move:
    """Keep asking a failed device for what is really wanted, or its recovery would never show."""
    for zone in {*restrictions.opening, *restrictions.setpoint_c}:
        move.setpoint_c[zone] = scene.curve.setpoint_c[zone]
    if restrictions.supply_max_c is not None and move.supply_c > restrictions.supply_max_c - 1:
        return replace(move, supply_c=max(move.supply_c, belief.diagnosis.boiler.failed_at_c))
    return move


def fallback_findings(decision: Decision) -> list[Finding]:
    return [Finding(AlarmKind.FALLBACK, "", Severity.WARNING, decision.reason)] if decision.fallback else []
