"""Keeps the filter's estimate up with the building, through gaps, restarts and its own mistakes."""

import logging
from collections import defaultdict
from collections.abc import Container
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import pairwise

import numpy as np

from service.control.curve import curve_move
from service.control.inputs import CycleInputs
from service.control.plan import Setpoints
from service.core.timegrid import STEP_S, STEPS_PER_DAY, STEPS_PER_HOUR, steps_between
from service.core.types import Array
from service.diagnostics.detectors import END_STOP, SHORT_K
from service.diagnostics.faults import CompletedStep, FaultState
from service.estimation.bms_curve import BmsCurve
from service.estimation.ekf import Ekf
from service.estimation.estimate import Estimate, Observation, is_return_telling, observation
from service.estimation.heads import moved_settings_c
from service.estimation.prediction_error import LEADS_H, PredictionErrors
from service.estimation.supply_lag import SupplyLag
from service.estimation.thermostat_delay import PARTS, ThermostatDelay, delayed
from service.model.integrator import emission_slopes_w_k
from service.model.model import Model, Rollout
from service.model.signals import NO_HEAT_C, Actuation, Conditions
from service.records import AlarmCondition, AlarmKind, Elapsed, Severity
from service.runtime.backfill import Backfill, Past
from service.runtime.forecast import Forecast
from service.runtime.supplies import SupplyStep, learn_curves, supply_step
from service.site.points.values import Values, by_zone

MAX_UNSEEN_STEPS = 2 * STEPS_PER_HOUR  # after a longer gap with no logs, starting afresh is the better guess
WARM_UP_STEPS = 2 * STEPS_PER_DAY
WARM_UP_STATE_STEPS = 30_000  # large buildings replay less, to keep the deadline
LOST_K = 3.0  # most rooms this far from their prediction: it is not the building that we knew
WRONG_K = 0.75
_REAL_CHANGE_K = 0.3  # of a setpoint; a smaller one says nothing of a delay
_NEAR_CAPACITY = 0.85
_TRICKLE = 0.02  # of a valve's opening
_COOLING_K = 0.5  # in one step

log = logging.getLogger(__name__)


@dataclass
class ObserverState:
    time: datetime | None = None
    estimate: Estimate | None = None
    values: dict[str, float] = field(default_factory=dict)  # readings at `time`, and setpoints from then on
    elapsed: Elapsed | None = None
    wrong_cycles: int = 0
    errors: PredictionErrors = field(default_factory=PredictionErrors)
    supply_lags: defaultdict[int, SupplyLag] = field(default_factory=lambda: defaultdict(SupplyLag))
    curves: dict[int, BmsCurve] = field(default_factory=dict)  # of the circuits that the BMS's own curve drives
    delay: ThermostatDelay = field(default_factory=ThermostatDelay)
    earlier_c: Array | None = None  # the rooms' setpoints in the step that ended at `time`

    def set_in_force(self, points: Container[str], in_force: Values) -> None:
        """After writing: what these points were read to hold gives way to what they hold from now on."""
        self.values = {name: value for name, value in self.values.items() if name not in points} | dict(in_force)


class Observer:
    def __init__(self, model: Model, backfill: Backfill) -> None:
        self.model = model
        self._site, self._ekf, self._backfill = model.site, Ekf(model, adapt=True), backfill
        slopes_w_k = emission_slopes_w_k(model.layout, model.parameters)
        self._air_share = slopes_w_k * STEP_S / 2 / model.parameters["zone_capacity_j_k"]
        self._warm_up_steps = min(WARM_UP_STEPS, WARM_UP_STATE_STEPS // model.layout.states)

    def update(
        self, state: ObserverState, inputs: CycleInputs, weather: Forecast, faults: FaultState, holding: bool
    ) -> tuple[CompletedStep | None, list[str]]:
        """Brings the state to the inputs' time. Returns the step, if it was a single one, and what is worth a note.

        `holding`: the setpoints are ours.
        """
        follows = state.time is not None and steps_between(state.time, inputs.time) == 1
        state.elapsed, step = None, None
        try:
            if follows and state.estimate:
                step, notes = self._step(state, inputs, weather, faults, holding)
            else:
                notes = self._resume(state, inputs, faults)
        except (ArithmeticError, ValueError, RuntimeError) as error:
            log.exception("The filter failed")
            notes = [f"The filter failed ({type(error).__name__}) and starts afresh."]
            state.estimate = None
        if state.estimate is None:
            state.errors.interrupt()
            if np.isfinite(inputs.measured.temperature_c).any():
                state.estimate = self._ekf.start(faults.believed(inputs.measured), inputs.outdoor_c)
        if state.estimate and inputs.time.minute == 0:
            state.errors.launch(state.estimate)
        state.time, state.values = inputs.time, dict(inputs.values)
        return step, notes

    def unlearn(self, state: ObserverState, zones: set[int]) -> None:
        """For zones in which a fault has just been found."""
        if state.estimate and zones:
            state.estimate = self._ekf.unlearn(state.estimate, sorted(zones))
            state.errors.forget(zones)

    def conditions(self, state: ObserverState, faults: FaultState) -> list[AlarmCondition]:
        explained = faults.explained_zones(self._site)
        names, cure = list(self._site.zones), "calibrate the model, or check the sensor"
        return [
            AlarmCondition(
                AlarmKind.PREDICTION,
                names[zone],
                Severity.WARNING,
                f"Predictions for {names[zone]} miss by {rms_k:.1f} K at {LEADS_H[-1]} hours; {cure}.",
            )
            for zone, rms_k in state.errors.poor_zones().items()
            if zone not in explained
        ]

    def _step(
        self, state: ObserverState, inputs: CycleInputs, weather: Forecast, faults: FaultState, holding: bool
    ) -> tuple[CompletedStep | None, list[str]]:
        before, after, prior = state.values, inputs.values, state.estimate
        assert prior is not None
        # A read-back shows what became of our write. The BMS's own schedule changes at a step's start.
        acted = {**before, **after} if holding else {**after, **before}
        supply = supply_step(self._site, acted, before, after, inputs.curve.supply_c)
        actuation = self._actuation(state, faults, acted, after, supply, inputs.curve)
        outside, ends_c = inputs.last_step, [values["outdoor_c"] for values in (before, after) if "outdoor_c" in values]
        if ends_c:
            outside = replace(outside, outdoor_c=np.array([sum(ends_c) / len(ends_c)]))
        actuation, radiator_rise_k = self._with_delay(state, prior, actuation, outside, inputs.measured.temperature_c)
        if windows := sorted(faults.open_windows()):
            prior = self._ekf.expect_sudden_gains(prior, windows)
        estimate = state.estimate = self._advance(prior, actuation, outside, inputs.measured, supply, faults)
        used = self.model.rollout(prior.state, self.model.inputs(actuation, outside, prior.gain_w, prior.trim))
        state.elapsed = _elapsed(used, np.asarray(actuation.supply_c), outside, weather, bool(ends_c), faults)
        state.errors.advance(self.model, actuation, outside, inputs.measured.temperature_c)
        if _is_lost(estimate.surprise_k):
            state.estimate = None
            return None, ["The rooms are far from their prediction, so the filter starts afresh."]
        water = self.model.water(estimate.state, actuation, estimate.trim)
        moved_c = moved_settings_c(self.model, estimate, water.opening)
        if moved_c := {zone: each for zone, each in moved_c.items() if zone not in windows}:
            estimate = state.estimate = self._ekf.with_settings(estimate, moved_c)
        is_free = self._free_to_follow(supply, water.opening, used) & (not faults.hot_water.disturbed_step)
        learn_curves(self._site, state.curves, supply, inputs.outdoor_c, is_free)
        tells = is_free | (self._is_kept_hot(supply, water.opening) & (not faults.hot_water.disturbed_step))
        responses = {i: found for i in np.flatnonzero(tells).tolist() if (found := supply.response(i))}
        heating_c = np.where(np.isnan(supply.after_c), np.nan_to_num(supply.asked_c), supply.after_c) * supply.heat_on
        step = CompletedStep(
            before,
            acted,
            estimate,
            water.opening,
            radiator_rise_k,
            self._air_share,
            responses,
            heating_c,
            water.circuit_flow_kg_s,
        )
        return step, self._inflate_covariance(state, estimate, inputs, windows)

    def _advance(
        self,
        prior: Estimate,
        actuation: Actuation,
        step: Conditions,
        seen: Observation,
        supply: SupplyStep,
        faults: FaultState,
    ) -> Estimate:
        flows = (np.asarray(actuation.supply_c) > NO_HEAT_C) & (not faults.hot_water.disturbed_step)
        seen = replace(
            faults.believed(seen),
            return_c=np.where(flows & is_return_telling(supply.before_c, supply.after_c), seen.return_c, np.nan),
            flow_kg_s=np.where(flows, seen.flow_kg_s, np.nan),
        )
        if faults.hot_water.disturbed_step:
            prior = self._ekf.expect_unknown_heat(prior)
        return _sound(self._ekf.advance(prior, actuation, step, 0, seen))

    def _free_to_follow(self, supply: SupplyStep, opening: Array, used: Rollout) -> np.ndarray:
        """By circuit. Water that stands still cools, and a source at its capacity does all that it can."""
        heat_w = used.source_heat_w[0]
        is_full = heat_w > _NEAR_CAPACITY * (heat_w - used.overload_w[0])
        circuits = self._site.plant_room.circuits
        return supply.heat_on & np.array(
            [opening[list(c.zones)].max() > END_STOP and not is_full[c.sources[-1]] for c in circuits]
        )

    def _is_kept_hot(self, supply: SupplyStep, opening: Array) -> np.ndarray:
        """By circuit. Water that is far too hot makes the valves throttle, and that must not hide it."""
        flows = [opening[list(circuit.zones)].max() > _TRICKLE for circuit in self._site.plant_room.circuits]
        return np.asarray(flows & (supply.after_c > np.maximum(supply.asked_c + SHORT_K, supply.before_c - _COOLING_K)))

    def _with_delay(
        self, state: ObserverState, prior: Estimate, actuation: Actuation, step: Conditions, measured_c: Array
    ) -> tuple[Actuation, Array]:
        """The actuation as late thermostats carried it out, and the rise of the radiators that it predicts."""
        model, setpoint_c = self.model, actuation.setpoint_c
        earlier_c, state.earlier_c = setpoint_c if state.earlier_c is None else state.earlier_c, setpoint_c
        inputs = model.inputs(actuation, step, prior.gain_w, prior.trim)
        if len(changed := np.flatnonzero(np.abs(setpoint_c - earlier_c) > _REAL_CHANGE_K)):
            trials = [replace(actuation, setpoints_within=delayed(earlier_c, setpoint_c, n)) for n in range(PARTS)]
            ends_c = np.array([model.state_after(prior.state, trial, inputs)[model.layout.air] for trial in trials])
            state.delay.update(changed, measured_c - ends_c)
        if late := state.delay.parts():
            parts = np.array([late.get(zone, 0) for zone in range(len(setpoint_c))])
            actuation = replace(actuation, setpoints_within=delayed(earlier_c, setpoint_c, parts))
        end = model.state_after(prior.state, actuation, inputs)
        return actuation, model.radiator_excess_k(end) - model.radiator_excess_k(prior.state)

    def _actuation(
        self,
        state: ObserverState,
        faults: FaultState,
        acted: Values,
        after: Values,
        supply: SupplyStep,
        guess: Setpoints,
    ) -> Actuation:
        """What happened, where it is known; else what was asked; else what the curve would have asked.

        It is called once for each step, and also tells `faults` whether the hot-water tank was being charged.
        """
        tank, asked_c = self._site.hot_water, np.where(np.isnan(supply.asked_c), guess.supply_c, supply.asked_c)
        wanted_c = np.where(supply.heat_on, supply.asked_c, NO_HEAT_C)
        faults.hot_water.update(tank, after.get("hot_water", np.nan), wanted_c, supply.before_c, supply.after_c)
        supply_c, before_c = asked_c.copy(), np.where(np.isnan(supply.before_c), supply.after_c, supply.before_c)
        for index in np.flatnonzero(np.isfinite(supply.after_c)).tolist():
            supply_c[index] = state.supply_lags[index].mean_supply_c(before_c[index], supply.after_c[index])
        flows = [supply.heat_on and not faults.circuits[index].flow.is_stopped for index in range(len(supply_c))]
        setpoint_c = by_zone(self._site, acted, "setpoint_c")
        return Actuation(
            np.where(flows, faults.hot_water.emitters_c(tank, asked_c, supply_c), NO_HEAT_C),
            np.where(np.isnan(setpoint_c), guess.setpoint_c, setpoint_c),
            faults.held_openings(),
        )

    def _inflate_covariance(
        self, state: ObserverState, estimate: Estimate, inputs: CycleInputs, open_windows: list[int]
    ) -> list[str]:
        """A filter that stays wrong is too sure of itself: give it back the uncertainty that it started with."""
        wrong = np.abs(estimate.surprise_k) > WRONG_K
        wrong[open_windows] = False
        state.wrong_cycles = state.wrong_cycles + 1 if wrong.any() else 0
        if state.wrong_cycles < STEPS_PER_HOUR:
            return []
        fresh = self._ekf.start(inputs.measured, inputs.outdoor_c)
        reset = estimate.state.copy()
        reset[np.flatnonzero(wrong)] = inputs.measured.temperature_c[wrong]
        variance = np.zeros(len(estimate.covariance))
        variance[len(reset) : len(reset) + len(wrong)] = (wrong * estimate.gain_w) ** 2
        state.estimate = replace(
            estimate, state=reset, covariance=estimate.covariance + fresh.covariance + np.diag(variance)
        )
        state.wrong_cycles = 0
        return ["The filter was wrong for an hour, so it trusts the readings afresh."]

    def _resume(self, state: ObserverState, inputs: CycleInputs, faults: FaultState) -> list[str]:
        """After a start or a gap. If the clock went back, one step is the best guess at the time that passed."""
        state.errors.interrupt()
        faults.hot_water.interrupt()
        state.earlier_c = None
        gap = steps_between(state.time, inputs.time) if state.time and state.estimate else None
        if gap is not None and gap < 0:
            gap = 1
        continues = gap is not None and gap <= self._warm_up_steps
        past = self._backfill.before(inputs.time, gap if gap and continues else self._warm_up_steps, inputs.outdoor_c)
        if continues:
            past.values[0] = state.values
        state.estimate, steps = self._replay(state, state.estimate if continues else None, past, inputs, faults)
        if state.estimate is None or _is_lost(state.estimate.surprise_k):
            state.estimate = None
            return [] if gap is None else ["The filter starts afresh."]
        return [f"The filter ran through the last {steps / STEPS_PER_HOUR:g} hours."]

    def _replay(
        self, state: ObserverState, estimate: Estimate | None, past: Past, inputs: CycleInputs, faults: FaultState
    ) -> tuple[Estimate | None, int]:
        rows, unseen, steps = [*past.values, inputs.values], 0, 0
        for row, (before, after) in enumerate(pairwise(rows)):
            outdoor_c, seen = float(past.conditions.outdoor_c[row]), observation(self._site, before)
            unseen = 0 if np.isfinite(seen.temperature_c).any() else unseen + 1
            if unseen >= MAX_UNSEEN_STEPS or (unseen and estimate is None):
                estimate, steps = None, 0
                continue
            guess = curve_move(self._site, outdoor_c, past.bands[row:])
            supply = supply_step(self._site, before, before, after, guess.supply_c)
            actuation = self._actuation(state, faults, before, after, supply, guess)
            estimate = estimate or self._ekf.start(seen, outdoor_c)
            step = past.conditions[row : row + 1]
            estimate = self._advance(estimate, actuation, step, observation(self._site, after), supply, faults)
            steps += 1
        return estimate, steps


def _elapsed(
    used: Rollout, supply_c: Array, step: Conditions, forecast: Forecast, measured: bool, faults: FaultState
) -> Elapsed:
    weather, known = forecast.series, forecast.past_is_known
    return Elapsed(
        outdoor_c=float(step.outdoor_c[0]),
        outdoor_source="sensor" if measured else "weather" if known else "assumed",
        ghi_w_m2=float(weather.ghi_w_m2[0]),
        dni_w_m2=float(weather.dni_w_m2[0]),
        dhi_w_m2=float(weather.dhi_w_m2[0]),
        sun_known=known,
        supply_c=float(supply_c[0]),
        heat_w=float(used.heat_w[0]),
        fuel_w=float(used.fuel_w[0]),
        hot_water=faults.hot_water.disturbed_step,
        circuit_supply_c=supply_c.tolist(),
        circuit_heat_w=used.circuit_heat_w[0].tolist(),
        source_heat_w=used.source_heat_w[0].tolist(),
        bought_w=used.bought_w[0].tolist(),
    )


def _sound(estimate: Estimate) -> Estimate:
    if not ((np.abs(estimate.state) < 500).all() and np.isfinite(estimate.covariance.sum() + estimate.gain_w.sum())):
        raise FloatingPointError("the estimate is not finite")
    return estimate


def _is_lost(surprise_k: Array) -> bool:
    return bool(2 * (np.abs(surprise_k) > LOST_K).sum() > np.isfinite(surprise_k).sum())
