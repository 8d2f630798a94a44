"""Who decides: the controller; failing that, its last good plan for a while; and then the heating curve."""

import logging
from dataclasses import dataclass, replace

import numpy as np

from service.control.inputs import CycleInputs
from service.control.learning import is_learning, learning_move
from service.control.peaks import Peak
from service.control.plan import Controller, Plan, PlanningError, Restrictions, Setpoints, Situation
from service.control.rationed_rooms import RationedRoom
from service.control.safety_rules import VERY_COLD_K
from service.core.timegrid import STEP_S, steps_between
from service.diagnostics.detectors import END_STOP
from service.diagnostics.faults import FaultState
from service.estimation.estimate import Estimate
from service.records import Actor, AlarmCondition, AlarmKind, Mode, Severity
from service.site.actuators import Actuators
from service.site.points.values import Values, by_zone
from service.site.schema import Site

GOOD_PLANS_TO_RECOVER = 3
_UNDER_BAND_K = 0.2
_SOLVES = 4  # the time that is left is split over this many
_LEAST_S = 0.2

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Decision:
    setpoints: Setpoints
    actor: Actor  # if the mode lets it act
    reason: str
    plan: Plan | None = None  # only if made in this cycle
    solver_status: str | None = None
    fallback: bool = False
    is_alarming: bool = True  # unless another alarm already names the cause of the fallback

    @property
    def acting_plan(self) -> Plan | None:
        return self.plan if self.actor == Actor.CONTROLLER else None

    def conditions(self) -> list[AlarmCondition]:
        return (
            [AlarmCondition(AlarmKind.FALLBACK, "", Severity.WARNING, self.reason)]
            if self.fallback and self.is_alarming
            else []
        )


@dataclass(frozen=True)
class Authority:
    """What the writer can and cannot move, and what has already been paid for."""

    in_force: Values
    held: Values  # by an operator at the BMS, or because our writes fail or we only read them
    lost: bool  # the BMS is taking over, and must not find some points still following a plan
    delay_share: dict[int, float]  # of a step, that passes before a zone's thermostat acts on a new setpoint
    peaks: dict[str, Peak]
    rationed: dict[int, RationedRoom]


@dataclass
class SupervisorState:
    plan: Plan | None = None  # the last good one
    good_plans_owed: int = 0  # before the controller takes over from the curve again
    trouble: str = ""  # why the curve took over


class Supervisor:
    def __init__(self, site: Site, actuators: Actuators, controller: Controller) -> None:
        self._site, self._actuators, self._controller = site, actuators, controller
        self._controlled = np.array([zone.controlled for zone in site.zones.values()])
        self._sensors = sum(zone.has_sensor for zone in site.zones.values())
        self._last_bug = ""

    def decide(
        self,
        state: SupervisorState,
        estimate: Estimate | None,
        faults: FaultState,
        inputs: CycleInputs,
        authority: Authority,
        left_s: float,
    ) -> Decision:
        if estimate is None or len(faults.blind_zones()) == self._sensors:
            return self._curve(state, inputs, "no room temperature can be read", None)
        restrictions = faults.restrictions(self._site, self._actuators.supplies, inputs, authority.held)
        try:
            situation = self._situation(state, estimate, inputs, authority, restrictions)
            plan = self._checked(self._ask(replace(situation, time_limit_s=max(left_s, _LEAST_S) / _SOLVES)))
        except PlanningError as error:
            return self._without_plan(state, inputs, str(error))
        state.plan = plan
        state.good_plans_owed = max(state.good_plans_owed - 1, 0)
        if state.good_plans_owed:
            reason = f"The heating curve is in charge until planning has proved sound again: {state.trouble}."
            return Decision(inputs.curve, Actor.CURVE, reason, plan, plan.status, fallback=True)
        if authority.lost:
            reason = "The heating curve is in charge: setpoints could not be written."
            return Decision(inputs.curve, Actor.CURVE, reason, plan, plan.status, fallback=True, is_alarming=False)
        move = _test_the_faulty(_first_move(plan, inputs), restrictions, faults, inputs)
        return Decision(move, Actor.CONTROLLER, "The controller is in charge.", plan, plan.status)

    def _situation(
        self,
        state: SupervisorState,
        estimate: Estimate,
        inputs: CycleInputs,
        authority: Authority,
        limits: Restrictions,
    ) -> Situation:
        in_force = authority.in_force
        steps, known = self._controller.steps, [row for row in self._actuators.supplies if row.point in in_force]
        supply_c = {row.index: in_force[row.point] + float(inputs.baseline_c[0, row.index]) for row in known}
        supply_c = {index: min(each, limits.supply_max_c.get(index, np.inf)) for index, each in supply_c.items()}
        age = steps_between(state.plan.start, inputs.time) if state.plan else -1
        return Situation(
            time=inputs.time,
            estimate=estimate,
            conditions=inputs.horizon[:steps],
            bands=inputs.bands[: steps + 1],
            supply_setpoint_c=supply_c,
            setpoint_c=by_zone(self._site, in_force, "setpoint_c"),
            previous=state.plan if state.plan and 0 <= age < len(state.plan.supply_c) else None,
            restrictions=limits,
            delay_share=authority.delay_share,
            baseline_c=inputs.baseline_c,
            price_per_kwh=inputs.price_per_kwh,
            peaks=authority.peaks,
            rationed=authority.rationed,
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

    def _without_plan(self, state: SupervisorState, inputs: CycleInputs, why: str) -> Decision:
        plan = state.plan
        age = steps_between(plan.start, inputs.time) if plan else -1
        usable = plan is not None and 0 <= age < len(plan.supply_c) and age * STEP_S <= self._site.operation.last_plan_s
        if plan is None or not usable or state.good_plans_owed:
            return self._curve(state, inputs, why, why)
        # The old plan does not know that a room has dropped under its band.
        cold = inputs.measured.temperature_c < inputs.bands.low_c[0] - _UNDER_BAND_K
        setpoint_c = np.where(cold, np.fmax(plan.setpoint_c[age], inputs.curve.setpoint_c), plan.setpoint_c[age])
        has_cold = [cold[list(circuit.zones)].any() for circuit in self._site.plant_room.circuits]
        supply_c = np.where(has_cold, np.maximum(plan.supply_c[age], inputs.curve.supply_c), plan.supply_c[age])
        move = Setpoints(supply_c, setpoint_c)
        return Decision(
            move, Actor.LAST_PLAN, f"The last good plan is being followed: {why}.", None, why, fallback=True
        )

    def _curve(self, state: SupervisorState, inputs: CycleInputs, why: str, status: str | None) -> Decision:
        state.good_plans_owed, state.trouble = GOOD_PLANS_TO_RECOVER, why
        reason = f"The heating curve is in charge: {why}."
        return Decision(inputs.curve, Actor.CURVE, reason, None, status, fallback=True)


def without_planning(site: Site, mode: Mode, inputs: CycleInputs) -> Decision | None:
    """None if a plan is due."""
    if mode.writes and is_learning(site, inputs.time):
        lifted = learning_move(site, inputs.time, inputs.bands, inputs.curve)
        reason = f"The heating curve is in charge, with learning moves until {site.learning.until}."
        return Decision(lifted, Actor.CURVE, reason)
    if mode in (Mode.CURVE, Mode.OFF):
        return Decision(inputs.curve, Actor.CURVE, "The heating curve is in charge, as the mode asks.")
    return None


def _first_move(plan: Plan, inputs: CycleInputs) -> Setpoints:
    """A cold room warms fast, and would overtake a setpoint just above it and shut a valve that is meant to be open."""
    catching_up = (plan.temperature_c[0] < inputs.bands.low_c[0] - VERY_COLD_K) & (plan.opening[0] > 1 - END_STOP)
    setpoint_c = np.where(catching_up, np.maximum(plan.setpoint_c[0], inputs.bands.low_c[0]), plan.setpoint_c[0])
    return Setpoints(plan.supply_c[0].copy(), setpoint_c)


def _test_the_faulty(move: Setpoints, restrictions: Restrictions, faults: FaultState, inputs: CycleInputs) -> Setpoints:
    """Keep asking a failed device for what is really wanted, or its recovery would never show."""
    for zone in {*restrictions.opening, *restrictions.setpoint_c}:
        move.setpoint_c[zone] = inputs.curve.setpoint_c[zone]
    for index, watch in faults.circuits.items():
        if watch.supply.ceiling_c is not None and move.supply_c[index] > watch.supply.ceiling_c - 1:
            move.supply_c[index] = max(move.supply_c[index], watch.supply.failed_at_c)
    return move
