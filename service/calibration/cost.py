"""The cost that both methods lower, and its Gauss–Newton model.

Each channel (a zone's temperature or valve, a circuit's return or flow, the heat meter) has a noise level of its own
that is not known. With those levels at their most likely values, the negative log-posterior is
Σ samples × log(mean square) plus the prior.
So kelvins, valve fractions and kilowatt-hours are weighed by how well the model can follow each.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from service.calibration.dataset import Dataset, Mask, Split, free_stretches
from service.calibration.jacobian import OutputJacobian
from service.calibration.parameters import FreeParameters
from service.core.timegrid import J_PER_KWH, STEP_S, STEPS_PER_HOUR
from service.core.types import Array
from service.model.model import Model
from service.model.symbolic import Compiled, pick

ALIKE_STEPS = 8  # a model's errors persist, so this many readings count as one
METER_STEPS = 2 * STEPS_PER_HOUR  # a meter's resolution is too coarse for single steps
_LEAST_NOISE = {"temperature": 0.01, "valve": 0.005, "return": 0.1, "flow_share": 0.005, "meter_share": 0.005}
_ROWS_AT_ONCE = 1000


@dataclass(frozen=True)
class Course:
    """The model's course through one stretch."""

    first: int
    states: Array
    inputs: Array
    meter_kwh: Array  # for each step
    columns: NDArray[np.int_] = field(default_factory=lambda: np.zeros(0, int))  # of a point, beyond the unknowns
    pushes: dict[int, tuple[slice, Array]] = field(default_factory=dict)  # step -> those that move its first states


@dataclass(frozen=True)
class Trial:
    point: Array
    model: Model
    courses: Sequence[Course]
    errors: Array  # model less reading, by step and channel; NaN where nothing is compared


class FitCost:
    """`weights`, where taken, has a row for each step and a column for each channel."""

    def __init__(self, model: Model, data: Dataset, split: Split) -> None:
        self.model, self.data = model, data
        self.stretches = free_stretches(data, split.fit, split.validation)
        self.unknowns = FreeParameters(model, data.imputed)
        equations, zones = model.equations, len(model.layout.zones)
        water = np.column_stack([data.return_c, data.flow_kg_s])
        logged = np.flatnonzero(np.isfinite(water).any(axis=0))
        seen = [equations.circulation(equations.state).opening, pick(equations.water_readings(), logged)]
        self._sensitivity = OutputJacobian(model, self.unknowns, data.imputed, seen)
        self._seen = Compiled(equations.arguments, [ca.densify(ca.vertcat(*seen))])
        parts = [np.where(data.disturbed, np.nan, readings) for readings in (data.temperature_c, data.valve)]
        used_kwh = metered_kwh(data.meter_kwh[: split.validation + 1], data.hot_water[: split.validation])
        parts = [part[1 : split.validation + 1] for part in (*parts, water[:, logged])]
        self.readings = np.column_stack([*parts, used_kwh])
        least_water = np.append(
            np.full(model.layout.circuits, _LEAST_NOISE["return"]), _LEAST_NOISE["flow_share"] * model.design_flow_kg_s
        )
        least_rooms = np.repeat([_LEAST_NOISE["temperature"], _LEAST_NOISE["valve"]], zones)
        least_meter = _LEAST_NOISE["meter_share"] * np.nanmean(np.append(used_kwh, 1.0))
        self._least_variance = np.hstack([least_rooms, least_water[logged], least_meter]) ** 2
        self.alike = np.append(np.full(2 * zones + len(logged), float(ALIKE_STEPS)), max(ALIKE_STEPS / METER_STEPS, 1))
        # A fall in the cost that is not worth another round: one unit, or in a long log 0.1 % of the errors.
        self.negligible = max(0.002 * float(np.isfinite(self.readings[split.fit :]).sum(axis=0) @ (1 / self.alike)), 1)

    def at(self, point: Array) -> tuple[Model, Dataset]:
        model = self.model.with_parameters(self.unknowns.parameters(point))
        return model, self.data.with_stand_ins(self.unknowns.stand_in_values(point))

    def outputs(self, model: Model, courses: Sequence[Course]) -> Array:
        """What the model has for `readings`."""
        outputs = np.full(self.readings.shape, np.nan)
        for course in courses:
            outputs[course.first : course.first + len(course.inputs)] = self._outputs(model, course)
        return outputs

    def describe(self, trial: Trial) -> str:
        rmse_k = np.sqrt(np.nanmean(trial.errors[:, self.model.layout.air] ** 2))
        return f"{rmse_k:.3f} K, cost {self.cost(trial):.0f}"

    def trial(self, point: Array, model: Model, courses: Sequence[Course]) -> Trial:
        outputs = self.outputs(model, courses)
        diverged = not all(np.isfinite(course.states).all() for course in courses)
        return Trial(point, model, courses, np.full(outputs.shape, 1e6) if diverged else outputs - self.readings)

    def cost(self, trial: Trial, weights: Array | float = 1.0) -> float:
        samples, variance = self._noise(trial, weights)
        misfit = (samples / self.alike) @ np.log(variance / self._least_variance)
        return float(misfit + trial.point @ self.unknowns.precision(len(trial.point)) @ trial.point)

    def linearise(self, trial: Trial, weights: Array | float = 1.0, alike: Array | None = None) -> tuple[Array, Array]:
        """Half the cost's Hessian and gradient. Memory does not grow with the days."""
        hessian = self.unknowns.precision(len(trial.point))
        gradient = hessian @ trial.point
        variance = self._noise(trial, weights)[1] * (self.alike if alike is None else alike)
        scale = np.sqrt(np.isfinite(trial.errors) * weights / variance)
        for course in trial.courses:
            columns = np.concatenate([course.columns, np.arange(len(self.unknowns))])
            for slopes, errors in self._scaled_rows(trial, course, scale):
                hessian[np.ix_(columns, columns)] += slopes.T @ slopes
                gradient[columns] += slopes.T @ errors
        return hessian, gradient

    def _noise(self, trial: Trial, weights: Array | float) -> tuple[Array, Array]:
        samples = (np.isfinite(trial.errors) * weights).sum(axis=0)
        squares = np.nansum(trial.errors**2 * weights, axis=0)
        return samples, squares / np.maximum(samples, 1e-9) + self._least_variance

    def _outputs(self, model: Model, course: Course) -> Array:
        states, inputs = course.states[1:], course.inputs
        seen = [self._seen(*now, model.parameters.values)[0].copy() for now in zip(states, inputs, strict=True)]
        total_kwh = np.cumsum(np.append(0, course.meter_kwh))
        metered_kwh = np.full(len(states), np.nan)
        metered_kwh[METER_STEPS - 1 :] = total_kwh[METER_STEPS:] - total_kwh[:-METER_STEPS]
        return np.column_stack([states[:, model.layout.air], seen, metered_kwh])

    def _scaled_rows(self, trial: Trial, course: Course, scale: Array) -> Iterator[tuple[Array, Array]]:
        slopes, errors = [], []
        for row, outputs in self.slopes(trial.model, course):
            used = scale[row] > 0
            slopes.append(scale[row, used, None] * outputs[used])
            errors.append(scale[row, used] * trial.errors[row, used])
            if len(slopes) * len(used) >= _ROWS_AT_ONCE or row == course.first + len(course.inputs) - 1:
                yield np.vstack(slopes), np.concatenate(errors)
                slopes, errors = [], []

    def slopes(self, model: Model, course: Course) -> Iterator[tuple[int, Array]]:
        """For each step that is compared: the channels' slopes by the course's own columns, then by the unknowns."""
        change = np.zeros((self._sensitivity.rows, len(course.columns) + len(self.unknowns)))
        substeps = model.substeps(course.inputs)
        _push(change, course, 0)
        for step, inputs in enumerate(course.inputs):
            row = course.first + step
            if row % METER_STEPS == 0:
                change[-1] = 0
            change = self._sensitivity.advance(model, change, course.states[step], inputs, row, substeps)
            _push(change, course, step + 1)
            yield row, self._sensitivity.outputs(model, change, course.states[step + 1], inputs)


def _push(change: Array, course: Course, step: int) -> None:
    if step in course.pushes:
        columns, spreads = course.pushes[step]
        change[: len(spreads), columns] += np.diag(spreads)


def step_kwh(heat_w: Array) -> Array:
    return heat_w * STEP_S / J_PER_KWH


def metered_kwh(total_kwh: Array, hot_water: Mask) -> Array:
    """Heat in each period of METER_STEPS, at its last step.

    A meter that was reset, jumped or is stuck says nothing, and nor does a period in which a tank was charged.
    """
    used = np.diff(total_kwh[::METER_STEPS])
    used[hot_water[: len(used) * METER_STEPS].reshape(-1, METER_STEPS).any(axis=1)] = np.nan
    running = used[used > 0]
    metered = np.full(len(total_kwh) - 1, np.nan)
    if len(running) > 0.1 * len(used):
        plausible = (used >= 0) & (used <= 5 * np.quantile(running, 0.9))
        metered[METER_STEPS - 1 :: METER_STEPS] = np.where(plausible, used, np.nan)
    return metered
