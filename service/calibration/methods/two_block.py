"""The paper's Algorithm 1: the initial state and the warm-up's process noise, in turn with the parameters."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from service.calibration.cost import Course, FitCost, Trial, step_kwh
from service.calibration.dataset import Stretch
from service.calibration.filter_run import first_estimate
from service.calibration.levenberg_marquardt import Descent, Progress
from service.core.errors import InputError
from service.core.timegrid import STEP_S, STEPS_PER_HOUR
from service.core.types import Array
from service.estimation.ekf import Ekf
from service.model.model import Model

ROUNDS = 20
BOUND = 3.0  # on the initial state and the noise, in standard deviations
NOISE_K_PER_ROOT_H = 0.1
MOST_NOISE_INSTANTS = 48  # in one warm-up, so that a longer one costs in proportion
MOST_VARIABLES = 5000


@dataclass(frozen=True)
class _Start:
    """A stretch's own variables: its initial state, then a push on the rooms' air at intervals through its warm-up."""

    stretch: Stretch
    guess: Array
    columns: slice  # of a point
    pushes: dict[int, tuple[slice, Array]]  # step -> its variables within `columns`, and their standard deviations


class TwoBlockMethod:
    """Every step must lower the one cost, so `costs` never rises."""

    def __init__(self, objective: FitCost, progress: Progress) -> None:
        self._objective, self._progress = objective, progress
        ekf, self._starts, size = Ekf(objective.model), [], len(objective.unknowns)
        for stretch in objective.stretches:
            self._starts.append(self._start(ekf, stretch, size))
            size = self._starts[-1].columns.stop
        if size > MOST_VARIABLES:
            raise InputError(
                f"--method two-block would have {size} variables for this building and the log's gaps, "
                f"over its limit of {MOST_VARIABLES}; use --method ekf"
            )
        limit = np.full(size - len(objective.unknowns), BOUND)
        self.bounds = np.append(objective.unknowns.low, -limit), np.append(objective.unknowns.high, limit)
        self.costs: list[float] = []

    def fit(self) -> Trial:
        is_parameter = np.arange(len(self.bounds[0])) < len(self._objective.unknowns)
        # Noise that has absorbed a wrong parameter holds it in place, so each round ends with a step in both blocks.
        blocks = {"states": ~is_parameter, "parameters": is_parameter, "both": np.ones_like(is_parameter)}
        descents = {name: Descent(self._objective, self.bounds, free) for name, free in blocks.items()}
        trial = self.evaluate(np.zeros(len(is_parameter)))
        self.costs.append(self._objective.cost(trial))
        for number in range(1, ROUNDS + 1):
            for name, descent in descents.items():
                trial = descent.step(trial, self.evaluate)
                self.costs.append(self._objective.cost(trial))
                self._progress(f"round {number}, {name}: {self._objective.describe(trial)}")
            if self.costs[-1 - len(descents)] - self.costs[-1] < self._objective.negligible:
                break
        return trial

    def evaluate(self, point: Array) -> Trial:
        model, data = self._objective.at(point)
        inputs = data.inputs(model)
        return self._objective.trial(point, model, [_course(model, inputs, start, point) for start in self._starts])

    def _start(self, ekf: Ekf, stretch: Stretch, column: int) -> _Start:
        estimate, layout = first_estimate(ekf, self._objective.data, stretch.first), ekf.model.layout
        warm_up, zones = stretch.free - stretch.first, len(layout.zones)
        every = max(STEPS_PER_HOUR, -(-warm_up // MOST_NOISE_INSTANTS))
        noise_k = np.full(zones, NOISE_K_PER_ROOT_H * np.sqrt(every * STEP_S / 3600))
        pushes, count = (
            {0: (slice(0, layout.states), np.sqrt(np.diag(estimate.covariance))[: layout.states])},
            layout.states,
        )
        for step in range(warm_up, 0, -every):
            pushes[step] = slice(count, count + zones), noise_k
            count += zones
        return _Start(stretch, estimate.state, slice(column, column + count), pushes)


def _course(model: Model, inputs: Array, start: _Start, point: Array) -> Course:
    rows, own = inputs[start.stretch.first : start.stretch.stop], point[start.columns]
    states, heat_w = np.empty((len(rows) + 1, len(start.guess))), np.empty(len(rows))
    states[0] = start.guess
    for first, stop in pairwise([*sorted(start.pushes), len(rows)]):
        columns, spreads = start.pushes[first]
        states[first, : len(spreads)] += spreads * own[columns]
        run = model.rollout(states[first], rows[first:stop])
        states[first : stop + 1], heat_w[first:stop] = run.states, run.heat_w
    return Course(
        start.stretch.first, states, rows, step_kwh(heat_w), np.arange(len(point))[start.columns], start.pushes
    )
