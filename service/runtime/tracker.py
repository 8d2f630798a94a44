"""Keeps the filter's estimate up with the building, through gaps, restarts and its own mistakes."""

import logging
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import pairwise

import numpy as np

from service.control.curve import curve_move
from service.core.timegrid import STEPS_PER_DAY, STEPS_PER_HOUR, steps_between
from service.core.types import Array
from service.estimation.ekf import Ekf
from service.estimation.estimate import Estimate
from service.model.model import Model
from service.model.signals import NO_HEAT_C, Actuation, Conditions
from service.records import AlarmKind, Elapsed, Severity
from service.runtime.alarms import Finding
from service.runtime.diagnosis import Diagnosis
from service.runtime.history import History, Past
from service.runtime.move import Move
from service.runtime.packing import SavedEstimate
from service.runtime.readings import Values, by_zone, observation
from service.runtime.scene import Scene, band_rows
from service.runtime.scoring import LEADS_H, Scores

MAX_UNSEEN_STEPS = 2 * STEPS_PER_HOUR  # after a longer gap with no logs, starting afresh is the better guess
WARM_UP_STEPS = 2 * STEPS_PER_DAY
WARM_UP_STATE_STEPS = 30_000  # large buildings replay less, to keep the deadline
LOST_K = 3.0  # most rooms this far from their prediction: it is not the building that we knew
WRONG_K = 0.75

log = logging.getLogger(__name__)


@dataclass
class Belief:
    time: datetime | None = None
    estimate: SavedEstimate = None
    values: dict[str, float] = field(default_factory=dict)  # readings at `time`, and setpoints from then on
    elapsed: Elapsed | None = None
    wrong_cycles: int = 0
    scores: Scores = field(default_factory=Scores)
    diagnosis: Diagnosis = field(default_factory=Diagnosis)


class Tracker:
    def __init__(self, model: Model, history: History) -> None:
        self.model = model
        self._site, self._ekf, self._history = model.site, Ekf(model, adapt=True), history
        self._warm_up_steps = min(WARM_UP_STEPS, WARM_UP_STATE_STEPS // model.layout.states)

    def update(self, belief: Belief, scene: Scene, holding: bool) -> list[str]:
        """Bring the belief to the scene's time; returns what is worth a note. `holding`: the setpoints are ours."""
        steps = steps_between(belief.time, scene.time) if belief.time else None
        if steps == 0 and belief.estimate:
            return []
        belief.elapsed = None
        try:
            notes = (
                self._step(belief, scene, holding) if steps == 1 and belief.estimate else self._resume(belief, scene)
            )
        except (ArithmeticError, ValueError, RuntimeError) as error:
            log.exception("The filter failed")
            notes = [f"The filter failed ({type(error).__name__}) and starts afresh."]
            belief.estimate = None
        if belief.estimate is None:
            belief.scores.interrupt()
            if np.isfinite(scene.seen.temperature_c).any():
                belief.estimate = self._ekf.start(scene.seen, scene.outlook.outdoor_c)
        if belief.estimate and scene.time.minute == 0:
            belief.scores.launch(belief.estimate)
        belief.diagnosis.watch_rooms(self._site, scene)
        belief.time, belief.values = scene.time, dict(scene.readings.values)
        return notes

    def findings(self, belief: Belief) -> list[Finding]:
        names, cure = list(self._site.zones), "calibrate the model, or check the sensor"
        return [
            Finding(
                AlarmKind.PREDICTION,
                names[zone],
                Severity.WARNING,
                f"Predictions for {names[zone]} miss by {rms_k:.1f} K at {LEADS_H[-1]} hours; {cure}.",
            )
            for zone, rms_k in belief.scores.poor_zones().items()
        ]

    def _step(self, belief: Belief, scene: Scene, holding: bool) -> list[str]:
        before, after, prior = belief.values, scene.readings.values, belief.estimate
        assert prior is not None
        # A read-back shows what became of our write. The BMS's own schedule changes at a step's start.
        acted = before | after if holding else after | before
        actuation = self._actuation(belief.diagnosis, acted, before, after, scene.curve)
        ends_c = [values["outdoor_c"] for values in (before, after) if "outdoor_c" in values]
        step = replace(scene.behind, outdoor_c=np.array([sum(ends_c) / len(ends_c)])) if ends_c else scene.behind
        if windows := sorted(belief.diagnosis.open_windows()):
            prior = self._ekf.expect_sudden_gains(prior, windows)
        estimate = belief.estimate = _sound(self._ekf.advance(prior, actuation, step, 0, scene.seen))
        belief.elapsed = self._elapsed(prior, actuation, step, scene, measured=bool(ends_c))
        belief.scores.advance(self.model, actuation, step, scene.seen.temperature_c)
        if _is_lost(estimate.surprise_k):
            belief.estimate = None
            return ["The rooms are far from their prediction, so the filter starts afresh."]
        belief.diagnosis.watch_devices(self._site, scene, acted, before)
        belief.diagnosis.watch_windows(self._site, scene, before, estimate)
        return self._doubt(belief, estimate, scene)

    def _actuation(self, diagnosis: Diagnosis, acted: Values, before: Values, after: Values, guess: Move) -> Actuation:
        """What happened, where it is known; else what was asked; else what the curve would have asked."""
        supply_c = acted.get("supply_setpoint_c", guess.supply_c)
        if "supply_c" in after:
            supply_c = diagnosis.boiler.mean_supply_c(before.get("supply_c", after["supply_c"]), after["supply_c"])
        setpoint_c = by_zone(self._site, acted, "setpoint_c")
        return Actuation(
            supply_c if acted.get("heat_enable", 1) >= 0.5 else NO_HEAT_C,
            np.where(np.isnan(setpoint_c), guess.setpoint_c, setpoint_c),
            diagnosis.held_openings(),
        )

    def _elapsed(
        self, prior: Estimate, actuation: Actuation, step: Conditions, scene: Scene, measured: bool
    ) -> Elapsed:
        used = self.model.step(prior.state, actuation, step, 0, prior.gain_w)
        weather, known = scene.outlook.series, scene.outlook.past_is_known
        return Elapsed(
            outdoor_c=float(step.outdoor_c[0]),
            outdoor_source="sensor" if measured else "weather" if known else "assumed",
            ghi_w_m2=float(weather.ghi_w_m2[0]),
            dni_w_m2=float(weather.dni_w_m2[0]),
            dhi_w_m2=float(weather.dhi_w_m2[0]),
            sun_known=known,
            supply_c=float(actuation.supply_c),
            heat_w=used.heat_w,
            fuel_w=used.fuel_w,
        )

    def _doubt(self, belief: Belief, estimate: Estimate, scene: Scene) -> list[str]:
        """A filter that stays wrong is too sure of itself: give it back the uncertainty that it started with."""
        wrong = np.abs(estimate.surprise_k) > WRONG_K
        wrong[list(belief.diagnosis.open_windows())] = False
        belief.wrong_cycles = belief.wrong_cycles + 1 if wrong.any() else 0
        if belief.wrong_cycles < STEPS_PER_HOUR:
            return []
        fresh = self._ekf.start(scene.seen, scene.outlook.outdoor_c)
        state = estimate.state.copy()
        state[np.flatnonzero(wrong)] = scene.seen.temperature_c[wrong]
        doubt = np.zeros(len(estimate.covariance))
        doubt[len(state) : len(state) + len(wrong)] = (wrong * estimate.gain_w) ** 2
        belief.estimate = replace(
            estimate, state=state, covariance=estimate.covariance + fresh.covariance + np.diag(doubt)
        )
        belief.wrong_cycles = 0
        return ["The filter was wrong for an hour, so it trusts the readings afresh."]

    def _resume(self, belief: Belief, scene: Scene) -> list[str]:
        """After a start or a gap. If the clock went back, one step is the best guess at the time that passed."""
        belief.scores.interrupt()
        gap = steps_between(belief.time, scene.time) if belief.time and belief.estimate else None
        if gap is not None and gap < 0:
            gap = 1
        continues = gap is not None and gap <= self._warm_up_steps
        past = self._history.before(
            scene.time, gap if gap and continues else self._warm_up_steps, scene.outlook.outdoor_c
        )
        if continues:
            past.values[0] = belief.values
        belief.estimate, steps = self._replay(belief.estimate if continues else None, past, scene, belief.diagnosis)
        if belief.estimate is None or _is_lost(belief.estimate.surprise_k):
            belief.estimate = None
            return [] if gap is None else ["The filter starts afresh."]
        return [f"The filter ran through the last {steps / STEPS_PER_HOUR:g} hours."]

    def _replay(
        self, estimate: Estimate | None, past: Past, scene: Scene, diagnosis: Diagnosis
    ) -> tuple[Estimate | None, int]:
        rows, unseen, steps = [*past.values, scene.readings.values], 0, 0
        for row, (before, after) in enumerate(pairwise(rows)):
            outdoor_c, seen = float(past.conditions.outdoor_c[row]), observation(self._site, before)
            unseen = 0 if np.isfinite(seen.temperature_c).any() else unseen + 1
            if unseen >= MAX_UNSEEN_STEPS or (unseen and estimate is None):
                estimate, steps = None, 0
                continue
            guess = Move(*curve_move(self._site, outdoor_c, band_rows(past.bands, slice(row, None))))
            actuation = self._actuation(diagnosis, before, before, after, guess)
            estimate = estimate or self._ekf.start(seen, outdoor_c)
            estimate = _sound(
                self._ekf.advance(estimate, actuation, past.conditions, row, observation(self._site, after))
            )
            steps += 1
        return estimate, steps


def _sound(estimate: Estimate) -> Estimate:
    if not ((np.abs(estimate.state) < 500).all() and np.isfinite(estimate.covariance.sum() + estimate.gain_w.sum())):
        raise FloatingPointError("the estimate is not finite")
    return estimate


def _is_lost(surprise_k: Array) -> bool:
    return bool(2 * (np.abs(surprise_k) > LOST_K).sum() > np.isfinite(surprise_k).sum())
