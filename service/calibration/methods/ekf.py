"""The paper's Algorithm 2: a filter gives the state at the end of the warm-up, and the model runs free from there."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from service.calibration.cost import Course, FitCost, Trial, step_kwh
from service.calibration.filter_run import track
from service.calibration.levenberg_marquardt import Descent, Progress
from service.core.timegrid import STEP_S
from service.core.types import Array
from service.estimation.ekf import Ekf

WEIGHT_FLOOR = 0.1
HEAT_MEMORY_S = 3600.0  # how long a radiator matters after its valve has shut
OPEN = 0.05
GROUP_ROUNDS = 3
JOINT_ROUNDS = 12
JOINT_STEPS = 2  # between two warm-ups
_HALVINGS = 3


class EkfMethod:
    def __init__(self, objective: FitCost, progress: Progress) -> None:
        self._objective, self._progress = objective, progress
        self._ekf = Ekf(objective.model)
        self.costs: list[float] = []

    def fit(self) -> Trial:
        objective, unknowns = self._objective, self._objective.unknowns
        bounds, heating = (unknowns.low, unknowns.high), unknowns.heating
        trial = self.evaluate(np.zeros(len(unknowns)))
        self._record(trial, "start")
        groups = [
            Descent(objective, bounds, free, WEIGHT_FLOOR + (1 - WEIGHT_FLOOR) * share)
            for free, share in zip((~heating, heating), self._regimes(trial), strict=True)
        ]
        trial = self._iterate(trial, groups, GROUP_ROUNDS, "building, then radiators")
        # Losses and radiators' output trade off, and turns between the groups only creep along that valley.
        together = Descent(objective, bounds, np.ones_like(heating))
        return self._iterate(trial, [together] * JOINT_STEPS, JOINT_ROUNDS, "all parameters")

    def _iterate(self, trial: Trial, descents: Sequence[Descent], rounds: int, stage: str) -> Trial:
        for number in range(1, rounds + 1):
            proposal, starts = trial, [course.states[0] for course in trial.courses]
            for descent in descents:
                proposal = descent.step(proposal, partial(self.evaluate, starts=starts))
            if (accepted := self.accept(trial, proposal.point)) is None:
                break
            trial = accepted
            self._record(trial, f"{stage}, round {number}")
            if self.costs[-2] - self.costs[-1] < self._objective.negligible:
                break
        return trial

    def accept(self, trial: Trial, proposed: Array) -> Trial | None:
        """The acceptance test, after a new warm-up. The paper would repeat a rejected step; here it is halved."""
        for halvings in range(_HALVINGS):
            candidate = self.evaluate(trial.point + (proposed - trial.point) / 2**halvings)
            if self._objective.cost(candidate) < self._objective.cost(trial):
                return candidate
        return None

    def evaluate(self, point: Array, starts: Sequence[Array] | None = None) -> Trial:
        """Runs free from a state for each stretch: by default, the one in which its warm-up ends."""
        model, data = self._objective.at(point)
        stretches, inputs, courses = self._objective.stretches, data.inputs(model), []
        if starts is None:
            self._ekf.model = model
            starts = [track(self._ekf, data, stretch.first, stretch.free).states[-1] for stretch in stretches]
        for stretch, state in zip(stretches, starts, strict=True):
            rows = inputs[stretch.free : stretch.stop]
            run = model.rollout(state, rows)
            courses.append(Course(stretch.free, run.states, rows, step_kwh(run.heat_w)))
        return self._objective.trial(point, model, courses)

    def _regimes(self, trial: Trial) -> tuple[Array, Array]:
        """How far each reading speaks of the building, and of the radiators. Unread valves are taken from the model."""
        zones, readings = len(trial.model.layout.zones), self._objective.readings
        opening = np.where(np.isnan(readings), self._objective.outputs(trial.model, trial.courses), readings)
        heated = heating_share(opening[:, zones : 2 * zones])
        share = np.column_stack([heated, heated, *[heated.mean(axis=1)] * (readings.shape[1] - 2 * zones)])
        return 1 - share, share

    def _record(self, trial: Trial, stage: str) -> None:
        self.costs.append(self._objective.cost(trial))
        self._progress(f"{stage}: {self._objective.describe(trial)}")


def heating_share(opening: Array) -> Array:
    """The paper's h: 1 while a valve is open, fading after it shuts, and 0 until it first opens."""
    steps = np.arange(len(opening), dtype=float)[:, None]
    last_open = np.maximum.accumulate(np.where(opening > OPEN, steps, -np.inf), axis=0)
    return np.asarray(np.exp((last_open - steps) * STEP_S / HEAT_MEMORY_S))
