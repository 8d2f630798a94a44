"""A quadratic programme, assembled block by block and solved by OSQP."""

import signal
from dataclasses import dataclass
from typing import Any

import numpy as np
import osqp
from numpy.typing import ArrayLike
from scipy import sparse

from service.control.plan import PlanningError
from service.core.types import Array

_GOOD = (osqp.SolverStatus.OSQP_SOLVED, osqp.SolverStatus.OSQP_SOLVED_INACCURATE)
_HARD_ROW_NORM = 8.0
_RHO = 0.1  # OSQP's default; the problem is scaled to it, since setting another factorises a second time
_NEGLIGIBLE = 0.003  # a scaled entry of a soft row, worth under a thousandth of a kelvin
_SETTINGS = {
    "verbose": False,
    "scaling": 0,
    "alpha": 1.7,
    "eps_abs": 0.015,  # about 0.005 K in a comfort row
    "eps_rel": 1e-5,
    "check_dualgap": False,
    "check_termination": 10,
    "adaptive_rho_interval": 300,  # by count, not by time, so that a run repeats exactly
    "max_iter": 20_000,
}
_Entries = tuple[ArrayLike, ArrayLike, ArrayLike]  # rows, columns and values, which broadcast


@dataclass(frozen=True)
class Solution:
    status: str
    seconds: float
    primal: Array
    dual: Array


class Programme:
    """Every variable needs a quadratic cost."""

    def __init__(self, variables: int) -> None:
        self.linear = np.zeros(variables)
        self._quadratic: list[_Entries] = []
        self._matrix: list[_Entries] = []
        self._lower: list[Array] = []
        self._upper: list[Array] = []
        self._penalties: list[Array] = []

    def add_squares(self, variables: np.ndarray, weight: ArrayLike, offset: ArrayLike = 0.0) -> None:
        """The cost weight × (variable + offset)²."""
        twice = 2 * np.asarray(weight)
        self._quadratic.append((variables, variables, twice))
        self.linear[variables] += twice * offset

    def add_differences(self, earlier: np.ndarray, later: np.ndarray, weight: ArrayLike, offset: Array) -> None:
        """The cost weight × (later − earlier + offset)², where `earlier` has the lower indices."""
        self.add_squares(earlier, weight, -offset)
        self.add_squares(later, weight, offset)
        self._quadratic.append((earlier, later, -2 * np.asarray(weight)))

    def add_rows(self, lower: Array, upper: Array, *entries: _Entries, penalty: ArrayLike = 0.0) -> None:
        """The constraints lower ≤ entries @ variables ≤ upper; the entries count their rows from 0.

        `penalty` is the weight on the slack, in rows that have one.
        """
        self._penalties.append(np.broadcast_to(penalty, lower.shape).astype(float).ravel())
        first = sum(map(len, self._lower))
        self._matrix += [(np.asarray(rows) + first, columns, values) for rows, columns, values in entries]
        self._lower.append(np.ravel(lower))
        self._upper.append(np.ravel(upper))

    def add_bounds(self, variables: np.ndarray, lower: Array, upper: Array) -> None:
        self.add_rows(lower, upper, (np.arange(variables.size), variables.ravel(), 1.0))

    def solve(self, time_limit_s: float) -> Solution:
        lower, upper, size = np.concatenate(self._lower), np.concatenate(self._upper), len(self.linear)
        quadratic, matrix = _assemble(self._quadratic, (size, size)), _assemble(self._matrix, (len(lower), size))
        # OSQP does not check these, and may then report success.
        if not all(np.isfinite(part).all() for part in (quadratic.data, matrix.data, self.linear)):
            raise PlanningError("the model's prediction is not a number")
        if not (lower <= upper).all():
            raise PlanningError("the limits contradict each other or are not numbers")
        unit, row_scale = self._scale(quadratic, matrix)
        problem = quadratic, _RHO * self.linear * unit, matrix, lower * row_scale, upper * row_scale
        result = _run_osqp(problem, time_limit_s)
        if result.info.status_val not in _GOOD or not np.isfinite(result.x).all():
            raise PlanningError(f"the solver ended with: {result.info.status}")
        return Solution(result.info.status, result.info.run_time, result.x * unit, result.y * row_scale / _RHO)

    def _scale(self, quadratic: sparse.csc_matrix, matrix: sparse.csc_matrix) -> tuple[Array, Array]:
        """In place. It sets how hard ADMM holds each row, and takes a fifth of the iterations of OSQP's own scaling."""
        unit = 1 / np.sqrt(quadratic.diagonal())
        quadratic.data *= unit[quadratic.indices] * np.repeat(unit, np.diff(quadratic.indptr))
        matrix.data *= np.repeat(unit, np.diff(matrix.indptr))
        softness = np.concatenate(self._penalties)
        norms = np.sqrt(np.bincount(matrix.indices, matrix.data**2, len(softness)))
        row_scale = np.where(softness > 0, softness**0.25, _HARD_ROW_NORM / np.maximum(norms, 1e-12))
        matrix.data *= row_scale[matrix.indices]
        matrix.data[(np.abs(matrix.data) < _NEGLIGIBLE) & (softness > 0)[matrix.indices]] = 0
        matrix.eliminate_zeros()
        quadratic.data /= _RHO
        matrix.data /= _RHO
        return unit / _RHO, row_scale


def _run_osqp(problem: tuple[Any, ...], time_limit_s: float) -> Any:
    while True:
        solver = osqp.OSQP(algebra="builtin")
        solver.setup(*problem, time_limit=max(time_limit_s, 1e-6), **_SETTINGS)
        result = solver.solve(raise_error=False)
        if result.info.status_val != osqp.SolverStatus.OSQP_SIGINT:
            return result
        # OSQP takes Ctrl-C for itself while it solves. The process's own handler must have it, and may let us go on.
        signal.raise_signal(signal.SIGINT)


def _assemble(blocks: list[_Entries], shape: tuple[int, int]) -> sparse.csc_matrix:
    flat = [[part.ravel() for part in np.broadcast_arrays(*block)] for block in blocks]
    rows, columns, values = map(np.concatenate, zip(*flat, strict=True))
    return sparse.csc_matrix((values, (rows, columns)), shape=shape)
