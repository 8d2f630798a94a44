"""The paper's Algorithm 2: a filter gives the state at the end of the warm-up, and the model runs free from there."""

import copy
from collections.abc import Sequence

import numpy as np

from service.estimation.ekf import Ekf
from service.identification.descent import SETTLED, Descent, Progress
from service.identification.filtering import track
from service.identification.objective import Objective, Path, Trial, step_kwh
from service.model.signals import Array
from service.timegrid import STEP_S

WEIGHT_FLOOR = 0.1
HEAT_MEMORY_S = 3600.0  # how long a radiator matters after its valve has shut
OPEN = 0.05
GROUP_ROUNDS = 3
JOINT_STEPS = 25
_HALVINGS = 3


class EkfMethod:
    def __init__(self, objective: Objective, progress: Progress) -> None:
        self._objective, self._progress = objective, progress
        self._ekf = Ekf(objective.model)
        self._bounds = objective.unknowns.low, objective.unknowns.high
        self.costs: list[float] = []

    def fit(self) -> Trial:
        return self._refine_jointly(self.alternate_groups(self.evaluate(np.zeros(len(self._objective.unknowns)))))

    def alternate_groups(self, trial: Trial) -> Trial:
        """The building's parameters, then the radiators', each under its own weights and with the warm-up fixed."""
        heating = self._objective.unknowns.heating
        groups = [
            Descent(self._objective, self._bounds, free, WEIGHT_FLOOR + (1 - WEIGHT_FLOOR) * share)
            for free, share in zip((~heating, heating), self._regimes(trial), strict=True)
        ]
        self._record(trial, "start")
        for number in range(1, GROUP_ROUNDS + 1):
            starts = [(path.first + path.filtered, path.states[path.filtered]) for path in trial.paths]
            proposal = self._from_starts(trial.point, starts)
            for group in groups:
                proposal = group.step(proposal, lambda point, starts=starts: self._from_starts(point, starts))
            if (accepted := self.accept(trial, proposal.point)) is None:
                break
            trial = accepted
            self._record(trial, f"building and radiators, round {number}")
        return trial

    def accept(self, trial: Trial, proposed: Array) -> Trial | None:
        """The acceptance test, with a new warm-up. The paper would repeat a rejected step; here it is halved."""
        for halvings in range(_HALVINGS):
            candidate = self.evaluate(trial.point + (proposed - trial.point) / 2**halvings)
            if self._objective.cost(candidate) < self._objective.cost(trial):
                return candidate
        return None

    def _refine_jointly(self, trial: Trial) -> Trial:
        """Losses and radiators' output trade off, and turns between the groups only creep along that valley."""
        descent = Descent(self._objective, self._bounds, np.full(len(trial.point), True))
        for number in range(1, JOINT_STEPS + 1):
            trial = descent.step(trial, self.evaluate)
            self._record(trial, f"all parameters, step {number}")
            if self.costs[-2] - self.costs[-1] < SETTLED:
                break
        return trial

    def evaluate(self, point: Array) -> Trial:
        model, data = self._objective.at(point)
        ekf, inputs = copy.copy(self._ekf), data.inputs(model)
        ekf.model = model
        paths = []
        for stretch in self._objective.stretches:
            warm_up = track(ekf, data, stretch.first, stretch.free)
            run = model.rollout(warm_up.states[-1], inputs[stretch.free : stretch.stop])
            rows, filtered = inputs[stretch.first : stretch.stop].copy(), stretch.free - stretch.first
            rows[:filtered, model.equations.input_slices["gain_w"]] += warm_up.gain_w[:-1]
            meter_kwh = np.append(np.zeros(filtered), step_kwh(run.heat_w))
            paths.append(Path(stretch.first, np.vstack([warm_up.states[:-1], run.states]), rows, meter_kwh, filtered))
        return self._objective.trial(point, model, paths)

    def _from_starts(self, point: Array, starts: Sequence[tuple[int, Array]]) -> Trial:
        model, data = self._objective.at(point)
        inputs, paths = data.inputs(model), []
        for (first, state), stretch in zip(starts, self._objective.stretches, strict=True):
            run = model.rollout(state, inputs[first : stretch.stop])
            paths.append(Path(first, run.states, inputs[first : stretch.stop], step_kwh(run.heat_w)))
        return self._objective.trial(point, model, paths)

    def _regimes(self, trial: Trial) -> tuple[Array, Array]:
        """How far each reading speaks of the building, and of the radiators. Unread valves are taken from the model."""
        zones, readings = len(trial.model.layout.zones), self._objective.readings
        opening = np.where(np.isnan(readings), self._objective.outputs(trial.model, trial.paths), readings)
        heated = heating_share(opening[:, zones : 2 * zones])
        share = np.column_stack([heated, heated, heated.mean(axis=1)])
        return 1 - share, share

    def _record(self, trial: Trial, stage: str) -> None:
        self.costs.append(self._objective.cost(trial))
        self._progress(f"{stage}: {self._objective.describe(trial)}")


def heating_share(opening: Array) -> Array:
    """The paper's h: 1 while a valve is open, fading after it shuts, and 0 until it first opens."""
    steps = np.arange(len(opening), dtype=float)[:, None]
    last_open = np.maximum.accumulate(np.where(opening > OPEN, steps, -np.inf), axis=0)
    return np.asarray(np.exp((last_open - steps) * STEP_S / HEAT_MEMORY_S))
