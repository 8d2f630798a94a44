"""An extended Kalman filter on the model's state and one unexplained gain for each zone."""

from dataclasses import replace
from functools import cached_property

import casadi as ca
import numpy as np
from scipy.linalg import cho_factor, cho_solve

from service.core.timegrid import STEP_S
from service.core.types import Array
from service.estimation.estimate import Estimate, Observation
from service.estimation.water_readings import WaterReadings
from service.model.linear import Pattern, linear_step
from service.model.model import Model
from service.model.signals import (
    AGILITY,
    EXTRA_SHARE,
    LOG_GAIN,
    OFFSET_K,
    RADIATOR_SHARE,
    TRIMS,
    USUAL_W,
    Actuation,
    Conditions,
)
from service.model.symbolic import Compiled, pick

# Standard deviations: of readings, of each step's process noise, and at the start.
TEMPERATURE_NOISE_K = 0.05
VALVE_NOISE = 0.03
_STEP_NOISE = {"wall": 0.01, "metal": 0.3, "water": 0.3, "integral": 0.03}
_START_SPREAD = {"air": 2.0, "wall": 1.0, "metal": 8.0, "water": 8.0, "integral": 0.4}
GAIN_START_W_M2 = 3.0
GAIN_MEMORY_S = 2 * 86_400  # gains fade, so that one without a sensor has a bounded variance
_TRIM_MEMORY_S = 14 * 86_400
_TRIM_STEP_SHARE = (2 * STEP_S / _TRIM_MEMORY_S) ** 0.5  # of its spread, which then stays the same without readings
# The trims that it estimates, in their order in the covariance: spread, lowest and highest.
_TRIMS = {
    AGILITY: (0.15, -0.5, 0.5),
    EXTRA_SHARE: (0.15, -0.5, 0.5),
    OFFSET_K: (0.3, -4.0, 4.0),
    RADIATOR_SHARE: (0.02, 0.0, 0.2),
    LOG_GAIN: (0.3, -1.2, 1.1),
}
_SETTING = (2.5, -4.0, 12.0)  # the same, for the offset of a thermostat that people set
_MOST_TRIM_STEP = 0.03  # little is known of a setting at first, but it seldom changes
_PEER_CORRELATION = 0.5  # between the gains of like rooms, through which those with a sensor speak for the others
_UNKNOWN_HEAT = {"air": 0.5, "metal": 5.0, "water": 10.0}

DEFAULT_AIR_C = 20.0
START_SURPRISE_K = 0.1
SURPRISE_MEMORY_STEPS = 64
_EVENT_K = 0.5  # a larger surprise is an event, not the model's usual error
_DISOBEDIENT_OPENING = 0.4
_SUDDEN_GAIN_W_M2 = 30.0


class Ekf:
    """Stateless: each call takes an Estimate and returns the next."""

    def __init__(self, model: Model, adapt: bool = False) -> None:
        """With `adapt` it also trims the model, as control wants and calibration does not."""
        self.model = model
        self._size = model.layout.states
        equations = model.equations
        share = ca.SX.sym("share", model.layout.circuits)
        circulation = equations.circulation(equations.state)
        steered, by_hand = (_trimmed(model), _set_by_hand(model)) if adapt else np.zeros((2, 0), dtype=int)
        self._trimmed, first = np.append(steered, by_hand), self._size + len(model.layout.zones)
        self._trim_rows, self._lasting = slice(first, first + len(self._trimmed)), first + len(steered)
        self._by_hand = np.isin(self._trimmed, by_hand)
        trim_row, self._trim_zone = np.divmod(self._trimmed, len(model.layout.zones))
        limits = [_TRIMS[row] for row in trim_row[: len(steered)]] + [_SETTING] * len(by_hand)
        spread, self._least_trim, self._most_trim = np.reshape(limits, (-1, 3)).T
        biases = ca.SX.sym("bias", 2 * model.layout.circuits)
        step_spread = np.minimum(_TRIM_STEP_SHARE * spread, _MOST_TRIM_STEP)
        step_spread = np.append(step_spread, _TRIM_STEP_SHARE * WaterReadings.bias_spreads(model))
        spread = np.append(spread, WaterReadings.bias_spreads(model))
        trims = pick(equations.u["trim"], self._trimmed)
        augmented = ca.vertcat(equations.state, equations.u["gain_w"], trims, biases)
        rates, exchange = equations.rates(share)
        rates = ca.vertcat(rates, -equations.u["gain_w"] / GAIN_MEMORY_S, -ca.vertcat(trims, biases) / _TRIM_MEMORY_S)
        self._emitted = Compiled(equations.arguments, [ca.densify(equations.by_zone(exchange.emitted))])
        jacobian = ca.substitute(ca.jacobian(rates, augmented), share, circulation.pump_share)
        self._dynamics, self._dynamics_pattern = Compiled(equations.arguments, [jacobian]), Pattern(jacobian)
        slopes = ca.jacobian(circulation.opening, augmented)
        self._valves = Compiled(equations.arguments, [circulation.opening, slopes])
        self._valve_pattern, self._augmented = Pattern(slopes), augmented

        zones = model.site.zones.values()
        self._area_m2 = area_m2 = np.array([zone.floor_area_m2 for zone in zones])
        (air_noise_k,), (gain_noise_w_m2,) = model.parameters["air_noise_k"], model.parameters["gain_noise_w_m2"]
        self._step_variance = self._variances(
            _STEP_NOISE | {"air": air_noise_k}, gain_noise_w_m2 * area_m2, step_spread
        )
        self._start_variance = self._variances(_START_SPREAD, GAIN_START_W_M2 * area_m2, spread)
        # An on/off valve's position at one instant says little of the duty cycle that the model holds.
        self._modulating = np.array([zone.valve is not None and zone.valve.kind != "on-off" for zone in zones])
        self._modulating &= model.valves == "controlled"

    @cached_property
    def _water(self) -> WaterReadings:
        return WaterReadings(self.model, self._augmented)

    def start(self, observation: Observation, outdoor_c: float) -> Estimate:
        measured = ~np.isnan(observation.temperature_c)
        elsewhere_c = observation.temperature_c[measured].mean() if measured.any() else DEFAULT_AIR_C
        state = self.model.initial_state(np.where(measured, observation.temperature_c, elsewhere_c), outdoor_c)
        layout = self.model.layout
        opening = observation.valve[layout.integral_zone]
        state[layout.integral] = np.where(np.isnan(opening), state[layout.integral], opening)
        variance = self._start_variance.copy()
        variance[np.flatnonzero(measured)] = TEMPERATURE_NOISE_K**2
        zeros = np.zeros(len(measured))
        return Estimate(
            state,
            zeros,
            np.zeros((len(TRIMS), len(zeros))),
            self._with_peers(np.diag(variance), variance),
            zeros + np.nan,
            zeros + START_SURPRISE_K,
            np.zeros(2 * layout.circuits),
        )

    def advance(
        self, estimate: Estimate, actuation: Actuation, conditions: Conditions, row: int, observation: Observation
    ) -> Estimate:
        """One step under what really acted, then the readings at its end."""
        now = conditions[row : row + 1]
        # Inside the filter, the gain is the part that would remain with cold radiators.
        trim = estimate.trim.copy()
        gain_w, trim[USUAL_W] = estimate.gain_w - trim[EXTRA_SHARE] * trim[USUAL_W], 0
        inputs = self.model.inputs(actuation, now, gain_w, trim)
        state = self.model.state_after(estimate.state, actuation, inputs)
        if (seen := self._as_seen(actuation, state, inputs[0], observation)) is not None:
            inputs = self.model.inputs(seen, now, gain_w, trim)
            state = self.model.state_after(estimate.state, actuation, inputs)
        covariance = self._propagate(self._whole(estimate.covariance), (estimate.state + state) / 2, inputs[0])
        gain_w, trim = gain_w * np.exp(-STEP_S / GAIN_MEMORY_S), trim * np.exp(-STEP_S / _TRIM_MEMORY_S)
        bias = np.resize(estimate.water_bias, 2 * self.model.layout.circuits) * np.exp(-STEP_S / _TRIM_MEMORY_S)
        prior = replace(estimate, state=state, gain_w=gain_w, trim=trim, covariance=covariance, water_bias=bias)
        return self._update(prior, inputs[0], observation)

    def expect_sudden_gains(self, estimate: Estimate, zones: list[int]) -> Estimate:
        """So that a loss through a window is put down to the gain, which can end at once, and not to the walls."""
        covariance, gains = estimate.covariance.copy(), self._size + np.array(zones)
        covariance[gains, gains] += (_SUDDEN_GAIN_W_M2 * self._area_m2[zones]) ** 2
        return replace(estimate, covariance=covariance)

    def expect_unknown_heat(self, estimate: Estimate) -> Estimate:
        """For a step in which the emitters may have had any heat or none, so that no gain or trim is learnt from it."""
        covariance = self._whole(estimate.covariance).copy()
        for part, spread in _UNKNOWN_HEAT.items():
            own = np.arange(self._size)[getattr(self.model.layout, part)]
            covariance[own, own] += spread**2
        return replace(estimate, covariance=covariance)

    def unlearn(self, estimate: Estimate, zones: list[int]) -> Estimate:
        """Start these zones' gains and trims afresh: a fault has misled them."""
        gain_w, trim, covariance = estimate.gain_w.copy(), estimate.trim.copy(), self._whole(estimate.covariance).copy()
        gain_w[zones], trim[:, zones] = 0, 0
        own = self._size + np.append(zones, len(gain_w) + np.flatnonzero(np.isin(self._trim_zone, zones)))
        covariance[own], covariance[:, own] = 0, 0
        covariance[own, own] = self._start_variance[own]
        return replace(estimate, gain_w=gain_w, trim=trim, covariance=covariance)

    def with_settings(self, estimate: Estimate, setting_c: dict[int, float]) -> Estimate:
        """Starts these zones afresh, with their thermostats at these settings."""
        zones = list(setting_c)
        estimate = self.unlearn(estimate, zones)
        estimate.trim[OFFSET_K, zones] = self.model.settings_c(estimate.trim, {})[zones] - list(setting_c.values())
        return estimate

    def _whole(self, covariance: Array) -> Array:
        """A saved estimate may lack the last trims, which then start afresh."""
        if len(covariance) == len(self._start_variance):
            return covariance
        whole, kept = np.diag(self._start_variance), slice(min(len(covariance), self._lasting))
        whole[kept, kept] = covariance[kept, kept]
        return whole

    def _with_peers(self, covariance: Array, variance: Array) -> Array:
        """In place: adds what like rooms' gains have in common, given the variance that each has been given."""
        for group in self.model.site.plant_room.peer_groups:
            own = self._size + np.array(group)
            shared = np.sqrt(np.outer(variance[own], variance[own])) - np.diag(variance[own])
            covariance[np.ix_(own, own)] += _PEER_CORRELATION * shared
        return covariance

    def _variances(self, spreads: dict[str, float], gain_w: Array, trim: Array) -> Array:
        spread = np.concatenate([np.zeros(self._size), gain_w, trim])
        for part, value in spreads.items():
            spread[getattr(self.model.layout, part)] = value
        return spread**2

    def _as_seen(self, actuation: Actuation, state: Array, inputs: Array, seen: Observation) -> Actuation | None:
        """The actuation with valves where they were read, if one is far from where its thermostat would put it."""
        expected = self._valves(state, inputs, self.model.parameters.values)[0]
        disobedient = self._modulating & (np.abs(seen.valve - expected) > _DISOBEDIENT_OPENING)
        if not disobedient.any():
            return None
        others = np.nan if actuation.opening is None else actuation.opening
        return replace(actuation, opening=np.where(disobedient, np.clip(seen.valve, 0, 1), others))

    def _propagate(self, covariance: Array, state: Array, inputs: Array) -> Array:
        (nonzeros,) = self._dynamics(state, inputs, self.model.parameters.values)
        step = linear_step(self._dynamics_pattern.fitting(nonzeros), self.model.layout.wall, STEP_S)
        covariance = step(step(covariance, None).T, None)
        covariance[np.diag_indices_from(covariance)] += self._step_variance
        return self._with_peers(covariance, self._step_variance)

    def _update(self, prior: Estimate, inputs: Array, observation: Observation) -> Estimate:
        surprise_k = observation.temperature_c - prior.temperature_c
        slopes, residual, noise = self._readings(prior, inputs, surprise_k, observation.valve)
        if np.isfinite(observation.return_c).any() or np.isfinite(observation.flow_kg_s).any():
            water = self._water.rows(prior, inputs, self.model.parameters, observation)
            slopes, residual, noise = map(np.concatenate, zip((slopes, residual, noise), water, strict=True))
        joint, covariance = (
            np.concatenate([prior.state, prior.gain_w, prior.trim.flat[self._trimmed], prior.water_bias]),
            prior.covariance,
        )
        if len(residual):
            cross = covariance @ slopes.T
            innovation = slopes @ cross + np.diag(noise**2)
            gain = cho_solve(cho_factor(innovation, check_finite=False), cross.T, check_finite=False).T
            # An event such as an open window says nothing of how the room answers heat, but it may be a turned head.
            gain[self._trim_rows][(np.abs(surprise_k) > _EVENT_K)[self._trim_zone] & ~self._by_hand] = 0
            joint += gain @ residual
            # Joseph's form, multiplied out so that its cost grows with the square of the size.
            covariance = covariance - gain @ cross.T - (cross - gain @ innovation) @ gain.T
        state, gain_w, trims, bias = np.split(joint, [self._size, self._trim_rows.start, self._trim_rows.stop])
        trim = prior.trim.copy()
        trim.flat[self._trimmed] = np.clip(trims, self._least_trim, self._most_trim)
        trim[USUAL_W] = self._emitted(state, inputs, self.model.parameters.values)[0]
        state[self.model.layout.integral] = np.clip(state[self.model.layout.integral], 0, 1)
        typical_k = _running_rms(prior.typical_surprise_k, surprise_k)
        gain_w = gain_w + trim[EXTRA_SHARE] * trim[USUAL_W]
        return Estimate(state, gain_w, trim, (covariance + covariance.T) / 2, surprise_k, typical_k, bias)

    def _readings(self, prior: Estimate, inputs: Array, surprise_k: Array, valve: Array) -> tuple[Array, Array, Array]:
        """Jacobian, residual and noise of the readings that are there."""
        opening, nonzeros = self._valves(prior.state, inputs, self.model.parameters.values)
        valve_slopes = self._valve_pattern.dense(nonzeros)
        slopes = np.vstack([np.eye(*valve_slopes.shape), valve_slopes])
        residual = np.concatenate([surprise_k, np.where(self._modulating, valve - opening, np.nan)])
        # Near saturation the slope says little, so a valve that disagrees is trusted less instead of amplified.
        valve_noise = np.hypot(VALVE_NOISE, residual[len(opening) :] / 2)
        noise = np.concatenate([np.full(len(opening), TEMPERATURE_NOISE_K), valve_noise])
        present = np.isfinite(residual)
        return slopes[present], residual[present], noise[present]


def _trimmed(model: Model) -> np.ndarray:
    """Flat indices into a trim. Only a thermostat that we steer needs trimming, unless it is ideal."""
    layout = model.layout
    every = np.arange(len(layout.zones))
    steered = layout.controlled[~layout.ideal[layout.controlled]] if model.valves == "controlled" else every[:0]
    return np.concatenate([row * len(every) + (every if row in (AGILITY, EXTRA_SHARE) else steered) for row in _TRIMS])


def _set_by_hand(model: Model) -> np.ndarray:
    """The offsets that stand for the settings of the thermostats that we do not write, in rooms that are measured."""
    zones = model.site.zones.values()
    return OFFSET_K * len(zones) + np.flatnonzero([bool(z.valve) and z.has_sensor and not z.controlled for z in zones])


def _running_rms(rms: Array, sample: Array) -> Array:
    square = np.where(np.isnan(sample), rms, np.minimum(np.abs(sample), _EVENT_K)) ** 2
    return np.sqrt(rms**2 + (square - rms**2) / SURPRISE_MEMORY_STEPS)
