"""All that one cycle hands to the next, and its conversion to and from the stored form in `records/state.py`."""

import hashlib
import logging
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from typing import TypeVar

import numpy as np

from service.control.heat_switch import HeatSwitchState
from service.control.plan import Plan
from service.diagnostics.detectors import OpenWindowDetector, StuckValveDetector, SupplyShortfallDetector
from service.diagnostics.faults import FaultState, ZoneFaults
from service.estimation.estimate import Estimate
from service.estimation.prediction_error import Prediction, PredictionErrors
from service.estimation.supply_lag import SupplyLag
from service.records import state as stored
from service.records.state import StoredArray, StoredState
from service.runtime.forecast import WeatherCache
from service.runtime.observer import ObserverState
from service.runtime.supervisor import SupervisorState
from service.site.schema import Site

MAX_FULL_COVARIANCE = 150  # states; beyond this only the diagonal is saved, to spare the disk

SectionT = TypeVar("SectionT")
PartT = TypeVar("PartT")

log = logging.getLogger(__name__)


@dataclass
class CycleState:
    shape: str  # of the building that the observer, the faults and the supervisor's plan fit
    observer: ObserverState = field(default_factory=ObserverState)
    faults: FaultState = field(default_factory=FaultState)
    supervisor: SupervisorState = field(default_factory=SupervisorState)
    switch: HeatSwitchState = field(default_factory=HeatSwitchState)
    weather: WeatherCache = field(default_factory=WeatherCache)


def shape_of(site: Site, controller: str) -> str:
    zones = [(name, zone.valve and zone.valve.kind, len(zone.radiators)) for name, zone in site.zones.items()]
    return hashlib.sha256(repr((controller, zones, [wall.between for wall in site.walls])).encode()).hexdigest()[:16]


def from_stored(saved: StoredState, shape: str) -> CycleState:
    """A section that is missing or damaged starts afresh, and costs no other."""
    state = CycleState(shape)
    if switch := saved.switch:
        state.switch = HeatSwitchState(heat_on=switch.heat_on, steps=switch.steps, below_minimum=switch.below_minimum)
    if weather := saved.weather:
        state.weather = WeatherCache(weather.start, weather.rows, weather.outdoor_c, weather.outdoor_time)
    if saved.shape == shape:
        state.observer = _load(saved.belief, _load_observer) or state.observer
        state.faults = _load(saved.belief, _load_faults) or state.faults
        state.supervisor = _load(saved.plans, _load_supervisor) or state.supervisor
    elif saved.shape:
        log.info("The building has been edited, so the estimate is rebuilt from history")
    return state


def to_stored(state: CycleState) -> StoredState:
    """The sections that the cycle owns."""
    switch, weather, supervisor = state.switch, state.weather, state.supervisor
    plan = _store_plan(supervisor.plan) if supervisor.plan else None
    return StoredState(
        shape=state.shape,
        belief=_store_observer(state.observer, state.faults),
        plans=stored.StoredSupervisor(plan, supervisor.good_plans_owed, supervisor.trouble),
        switch=stored.StoredHeatSwitch(switch.heat_on, switch.steps, switch.below_minimum),
        weather=stored.StoredWeather(weather.start, weather.rows, weather.outdoor_c, weather.outdoor_time),
    )


def _load(section: SectionT | None, convert: Callable[[SectionT], PartT]) -> PartT | None:
    try:
        return None if section is None else convert(section)
    except ValueError as error:
        log.warning("A part of the saved state is damaged, and starts afresh: %s", error)
        return None


def _store_observer(observer: ObserverState, faults: FaultState) -> stored.StoredObserver:
    errors, pack = observer.errors, StoredArray.of
    running = [stored.StoredPrediction(pack(p.state), pack(p.gain_w), pack(p.trim), p.steps) for p in errors.running]
    due = {lead: pack(errors_k) for lead, errors_k in errors.errors_k.items()}
    return stored.StoredObserver(
        time=observer.time,
        estimate=_store_estimate(observer.estimate) if observer.estimate else None,
        values=observer.values,
        elapsed=observer.elapsed,
        wrong_cycles=observer.wrong_cycles,
        scores=stored.StoredPredictionErrors(running, due, errors.mean_square_k2),
        diagnosis=_store_faults(faults, observer.supply_lag),
    )


def _load_observer(saved: stored.StoredObserver) -> ObserverState:
    scores, boiler = saved.scores, saved.diagnosis.boiler
    running = [Prediction(p.state.array(), p.gain_w.array(), p.trim.array(), p.steps) for p in scores.running]
    due = {lead: errors_k.array() for lead, errors_k in scores.errors_k.items()}
    return ObserverState(
        time=saved.time,
        estimate=_load_estimate(saved.estimate) if saved.estimate else None,
        values=saved.values,
        elapsed=saved.elapsed,
        wrong_cycles=saved.wrong_cycles,
        errors=PredictionErrors(running, due, scores.mean_square_k2),
        supply_lag=SupplyLag(boiler.jump_k2, boiler.left_k2),
    )


def _store_estimate(estimate: Estimate) -> stored.StoredEstimate:
    covariance, pack = estimate.covariance, StoredArray.of
    return stored.StoredEstimate(
        state=pack(estimate.state),
        gain_w=pack(estimate.gain_w),
        trim=pack(estimate.trim),
        covariance=pack(np.diag(covariance) if len(covariance) > MAX_FULL_COVARIANCE else covariance),
        surprise_k=pack(estimate.surprise_k),
        typical_surprise_k=pack(estimate.typical_surprise_k),
    )


def _load_estimate(saved: stored.StoredEstimate) -> Estimate:
    covariance = saved.covariance.array()
    return Estimate(
        state=saved.state.array(),
        gain_w=saved.gain_w.array(),
        trim=saved.trim.array(),
        covariance=np.diag(covariance) if covariance.ndim == 1 else covariance,
        surprise_k=saved.surprise_k.array(),
        typical_surprise_k=saved.typical_surprise_k.array(),
    )


def _store_faults(faults: FaultState, lag: SupplyLag) -> stored.StoredFaults:
    boiler = faults.boiler
    return stored.StoredFaults(
        zones={index: _store_zone(zone) for index, zone in faults.zones.items()},
        boiler=stored.StoredBoiler(
            off_target=boiler.off_target,
            ceiling_c=boiler.ceiling_c,
            failed_at_c=boiler.failed_at_c,
            too_hot=boiler.too_hot,
            untested=boiler.untested,
            jump_k2=lag.jump_k2,
            left_k2=lag.left_k2,
        ),
    )


def _load_faults(saved: stored.StoredObserver) -> FaultState:
    boiler = saved.diagnosis.boiler
    return FaultState(
        zones={index: _load_zone(zone) for index, zone in saved.diagnosis.zones.items()},
        boiler=SupplyShortfallDetector(
            off_target=boiler.off_target,
            ceiling_c=boiler.ceiling_c,
            failed_at_c=boiler.failed_at_c,
            too_hot=boiler.too_hot,
            untested=boiler.untested,
        ),
    )


def _store_zone(zone: ZoneFaults) -> stored.StoredZoneFaults:
    valve, window = zone.valve, zone.window
    return stored.StoredZoneFaults(
        valve=stored.StoredValve(position=valve.position, push=valve.push, stuck=valve.stuck),
        window=stored.StoredWindow(
            surprise_k=window.surprise_k,
            change_k=window.change_k,
            usual_gain_w=window.usual_gain_w,
            deepest_loss_w=window.deepest_loss_w,
            open_cycles=window.open_cycles,
        ),
        unread_cycles=zone.unread_cycles,
        cold_cycles=zone.cold_cycles,
    )


def _load_zone(saved: stored.StoredZoneFaults) -> ZoneFaults:
    valve, window = saved.valve, saved.window
    return ZoneFaults(
        valve=StuckValveDetector(position=valve.position, push=valve.push, stuck=valve.stuck),
        window=OpenWindowDetector(
            surprise_k=window.surprise_k,
            change_k=window.change_k,
            usual_gain_w=window.usual_gain_w,
            deepest_loss_w=window.deepest_loss_w,
            open_cycles=window.open_cycles,
        ),
        unread_cycles=saved.unread_cycles,
        cold_cycles=saved.cold_cycles,
    )


def _store_plan(plan: Plan) -> stored.StoredPlan:
    pack = StoredArray.of
    return stored.StoredPlan(
        start=stored.StoredTime(plan.start.isoformat()),
        status=plan.status,
        supply_c=pack(plan.supply_c),
        setpoint_c=pack(plan.setpoint_c),
        opening=pack(plan.opening),
        temperature_c=pack(plan.temperature_c),
        flow_kg_s=pack(plan.flow_kg_s),
        heat_w=pack(plan.heat_w),
        fuel_w=pack(plan.fuel_w),
        supply_pull=pack(plan.supply_pull),
    )


def _load_supervisor(saved: stored.StoredSupervisor) -> SupervisorState:
    plan = _load_plan(saved.plan) if saved.plan else None
    return SupervisorState(plan=plan, good_plans_owed=saved.good_plans_owed, trouble=saved.trouble)


def _load_plan(saved: stored.StoredPlan) -> Plan:
    return Plan(
        start=datetime.fromisoformat(saved.start.time),
        status=saved.status,
        supply_c=saved.supply_c.array(),
        setpoint_c=saved.setpoint_c.array(),
        opening=saved.opening.array(),
        temperature_c=saved.temperature_c.array(),
        flow_kg_s=saved.flow_kg_s.array(),
        heat_w=saved.heat_w.array(),
        fuel_w=saved.fuel_w.array(),
        supply_pull=saved.supply_pull.array(),
    )
