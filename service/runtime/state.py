"""All that one cycle hands to the next, and its conversion to and from the stored form in `records/state.py`."""

import hashlib
import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import TypeVar

import numpy as np

from service.control.heat_switch import HeatSwitchState
from service.control.peaks import Peak
from service.control.plan import Plan
from service.control.safety_rules import ColdRooms
from service.core.types import Array
from service.diagnostics.faults import FaultState
from service.estimation.bms_curve import BmsCurve
from service.estimation.estimate import Estimate
from service.estimation.prediction_error import Prediction, PredictionErrors
from service.estimation.thermostat_delay import ThermostatDelay
from service.model.signals import OFFSET_K, TRIMS
from service.records import state as stored
from service.records.renaming import Renaming
from service.records.state import StoredArray, StoredState
from service.runtime.fault_state import load_cold_rooms, load_faults, load_supply_lags, store_faults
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
    zones: list[str]  # in the order of their numbers
    observer: ObserverState = field(default_factory=ObserverState)
    faults: FaultState = field(default_factory=FaultState)
    cold: ColdRooms = field(default_factory=ColdRooms)
    supervisor: SupervisorState = field(default_factory=SupervisorState)
    switch: HeatSwitchState = field(default_factory=HeatSwitchState)
    weather: WeatherCache = field(default_factory=WeatherCache)
    peaks: dict[str, Peak] = field(default_factory=dict)  # by tariff


def _shape_of(site: Site, controller: str, was: Mapping[str, str]) -> str:
    """With the zones under the names that they had."""
    zones = [
        (was.get(name, name), zone.valve and zone.valve.kind, len(zone.radiators)) for name, zone in site.zones.items()
    ]
    walls = [tuple(was.get(name, name) for name in wall.between) for wall in site.walls]
    parts: tuple[object, ...] = controller, zones, walls
    plant = site.plant_room
    # One circuit of radiators, on a setpoint and one source, has the shape that it had in every release.
    floors = [
        index for index, each in enumerate(e for zone in site.zones.values() for e in zone.radiators) if each.is_floor
    ]
    if (steering := [each.steering for each in plant.circuits]) != ["setpoint"] or len(plant.sources) > 1 or floors:
        parts += (steering, plant.emitter_circuits, list(plant.sources), floors)
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def from_stored(saved: StoredState, site: Site, controller: str, renaming: Renaming | None) -> CycleState:
    """A section that is missing or damaged starts afresh, and costs no other."""
    state = CycleState(_shape_of(site, controller, {}), list(site.zones))
    if switch := saved.switch:
        state.switch = HeatSwitchState(heat_on=switch.heat_on, steps=switch.steps, below_minimum=switch.below_minimum)
    if weather := saved.weather:
        state.weather = WeatherCache(weather.start, weather.rows, weather.outdoor_c, weather.outdoor_time)
    state.peaks = {name: Peak(each.period, each.mean_w, each.highest_w) for name, each in (saved.peaks or {}).items()}
    was = {new: old for old, new in renaming.zones.items()} if renaming else {}
    cold = _load(saved.belief, load_cold_rooms) or state.cold
    if saved.shape in (state.shape, _shape_of(site, controller, was)):
        state.observer = _load(saved.belief, _load_observer) or state.observer
        state.faults = _load(saved.belief, load_faults) or state.faults
        state.cold = cold
        state.supervisor = _load(saved.plans, _load_supervisor) or state.supervisor
    elif saved.shape:
        log.info("The building has been edited, so the estimate is rebuilt from history")
        # No history would give back how much more a cold room was found to need.
        by_name = {name: cold.rooms[index] for index, name in enumerate(saved.zones or ()) if index in cold.rooms}
        state.cold = ColdRooms({index: by_name[name] for index, name in enumerate(site.zones) if name in by_name})
    return state


def to_stored(state: CycleState) -> StoredState:
    """The sections that the cycle owns."""
    switch, weather, supervisor = state.switch, state.weather, state.supervisor
    plan = _store_plan(supervisor.plan) if supervisor.plan else None
    return StoredState(
        shape=state.shape,
        zones=state.zones,
        belief=_store_observer(state.observer, state.faults, state.cold),
        plans=stored.StoredSupervisor(plan, supervisor.good_plans_owed, supervisor.trouble),
        switch=stored.StoredHeatSwitch(switch.heat_on, switch.steps, switch.below_minimum),
        weather=stored.StoredWeather(weather.start, weather.rows, weather.outdoor_c, weather.outdoor_time),
        peaks={name: stored.StoredPeak(each.period, each.mean_w, each.highest_w) for name, each in state.peaks.items()},
    )


def _load(section: SectionT | None, convert: Callable[[SectionT], PartT]) -> PartT | None:
    try:
        return None if section is None else convert(section)
    except ValueError as error:
        log.warning("A part of the saved state is damaged, and starts afresh: %s", error)
        return None


def _store_observer(observer: ObserverState, faults: FaultState, cold: ColdRooms) -> stored.StoredObserver:
    errors, pack = observer.errors, StoredArray.of
    running = [
        stored.StoredPrediction(
            pack(p.state), pack(p.gain_w), pack(p.trim[:OFFSET_K]), p.steps, pack(p.trim[OFFSET_K:])
        )
        for p in errors.running
    ]
    due = {lead: pack(errors_k) for lead, errors_k in errors.errors_k.items()}
    return stored.StoredObserver(
        time=observer.time,
        estimate=_store_estimate(observer.estimate) if observer.estimate else None,
        values=observer.values,
        elapsed=observer.elapsed,
        wrong_cycles=observer.wrong_cycles,
        scores=stored.StoredPredictionErrors(running, due, errors.mean_square_k2),
        diagnosis=store_faults(faults, cold, observer.supply_lags),
        delay_errors_k2=observer.delay.errors_k2,
        earlier_setpoint_c=None if observer.earlier_c is None else pack(observer.earlier_c),
        bms_curves={
            i: stored.StoredBmsCurve(c.outdoor_c, c.mean_k, c.variance_k2, c.difference_k)
            for i, c in observer.curves.items()
        },
    )


def _load_observer(saved: stored.StoredObserver) -> ObserverState:
    scores = saved.scores
    running = [Prediction(p.state.array(), p.gain_w.array(), _load_trim(p), p.steps) for p in scores.running]
    due = {lead: errors_k.array() for lead, errors_k in scores.errors_k.items()}
    return ObserverState(
        time=saved.time,
        estimate=_load_estimate(saved.estimate) if saved.estimate else None,
        values=saved.values,
        elapsed=saved.elapsed,
        wrong_cycles=saved.wrong_cycles,
        errors=PredictionErrors(running, due, scores.mean_square_k2),
        supply_lags=load_supply_lags(saved),
        curves={i: BmsCurve(c.outdoor_c, c.mean_k, c.variance_k2, c.difference_k) for i, c in saved.bms_curves.items()},
        delay=ThermostatDelay(saved.delay_errors_k2),
        earlier_c=saved.earlier_setpoint_c.array() if saved.earlier_setpoint_c else None,
    )


def _store_estimate(estimate: Estimate) -> stored.StoredEstimate:
    covariance, pack = estimate.covariance, StoredArray.of
    return stored.StoredEstimate(
        state=pack(estimate.state),
        gain_w=pack(estimate.gain_w),
        trim=pack(estimate.trim[:OFFSET_K]),
        thermostat_trim=pack(estimate.trim[OFFSET_K:]),
        covariance=pack(np.diag(covariance) if len(covariance) > MAX_FULL_COVARIANCE else covariance),
        surprise_k=pack(estimate.surprise_k),
        typical_surprise_k=pack(estimate.typical_surprise_k),
        water_bias=pack(estimate.water_bias),
    )


def _load_estimate(saved: stored.StoredEstimate) -> Estimate:
    covariance = saved.covariance.array()
    return Estimate(
        state=saved.state.array(),
        gain_w=saved.gain_w.array(),
        trim=_load_trim(saved),
        covariance=np.diag(covariance) if covariance.ndim == 1 else covariance,
        surprise_k=saved.surprise_k.array(),
        typical_surprise_k=saved.typical_surprise_k.array(),
        water_bias=saved.water_bias.array() if saved.water_bias else np.zeros(0),
    )


def _load_trim(saved: stored.StoredEstimate | stored.StoredPrediction) -> Array:
    rooms = saved.trim.array()
    rest = saved.thermostat_trim.array() if saved.thermostat_trim else np.zeros((len(TRIMS) - OFFSET_K, rooms.shape[1]))
    return np.vstack([rooms, rest])


def _store_plan(plan: Plan) -> stored.StoredPlan:
    pack = StoredArray.of
    return stored.StoredPlan(
        start=stored.StoredTime(plan.start.isoformat()),
        status=plan.status,
        supply_c=pack(plan.supply_c[:, 0] if plan.supply_c.shape[1] == 1 else plan.supply_c),
        setpoint_c=pack(plan.setpoint_c),
        opening=pack(plan.opening),
        temperature_c=pack(plan.temperature_c),
        flow_kg_s=pack(plan.flow_kg_s),
        heat_w=pack(plan.heat_w),
        fuel_w=pack(plan.fuel_w),
        supply_pull=pack(plan.supply_pull),
        circuit_heat_w=pack(plan.circuit_heat_w),
        bought_w=pack(plan.bought_w),
    )


def _load_supervisor(saved: stored.StoredSupervisor) -> SupervisorState:
    plan = _load_plan(saved.plan) if saved.plan else None
    return SupervisorState(plan=plan, good_plans_owed=saved.good_plans_owed, trouble=saved.trouble)


def _load_plan(saved: stored.StoredPlan) -> Plan:
    return Plan(
        start=datetime.fromisoformat(saved.start.time),
        status=saved.status,
        supply_c=_columns(saved.supply_c),
        setpoint_c=saved.setpoint_c.array(),
        opening=saved.opening.array(),
        temperature_c=saved.temperature_c.array(),
        flow_kg_s=saved.flow_kg_s.array(),
        heat_w=saved.heat_w.array(),
        fuel_w=saved.fuel_w.array(),
        supply_pull=saved.supply_pull.array(),
        circuit_heat_w=_columns(saved.circuit_heat_w or saved.heat_w),
        bought_w=_columns(saved.bought_w or saved.fuel_w),
    )


def _columns(saved: StoredArray) -> Array:
    """One circuit's supply is stored as a plain vector, as it was in every release."""
    array = saved.array()
    return array.reshape(len(array), -1)
