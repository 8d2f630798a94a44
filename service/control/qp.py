"""A quadratic programme, assembled block by block and solved by OSQP."""

from dataclasses import dataclass

import numpy as np
import osqp
from numpy.typing import ArrayLike
from scipy import sparse

from service.control.plan import PlanningError
from service.model.signals import Array

_GOOD = (osqp.SolverStatus.OSQP_SOLVED, osqp.SolverStatus.OSQP_SOLVED_INACCURATE)
_Entries = tuple[ArrayLike, ArrayLike, ArrayLike]  # rows, columns and values, which broadcast


@dataclass(frozen=True)
class Solution:
    status: str
    primal: Array
    dual: Array


class Programme:
    def __init__(self, variables: int) -> None:
        self.linear = np.zeros(variables)
        self._quadratic: list[_Entries] = []
        self._matrix: list[_Entries] = []
        self._lower: list[Array] = []
        self._upper: list[Array] = []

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

    def add_rows(self, lower: Array, upper: Array, *entries: _Entries) -> None:
        """The constraints lower ≤ entries @ variables ≤ upper; the entries count their rows from 0."""
        first = sum(map(len, self._lower))
        self._matrix += [(np.asarray(rows) + first, columns, values) for rows, columns, values in entries]
        self._lower.append(np.ravel(lower))
        self._upper.append(np.ravel(upper))

    def add_bounds(self, variables: np.ndarray, lower: Array, upper: Array) -> None:
        self.add_rows(lower, upper, (np.arange(variables.size), variables.ravel(), 1.0))

    def solve(self, time_limit_s: float, **settings: float) -> Solution:
        lower, upper, size = np.concatenate(self._lower), np.concatenate(self._upper), len(self.linear)
        quadratic, matrix = _assemble(self._quadratic, (size, size)), _assemble(self._matrix, (len(lower), size))
        # OSQP does not check these, and may then report success.
        if not all(np.isfinite(part).all() for part in (quadratic.data, matrix.data, self.linear)):
            raise PlanningError("the model's prediction is not a number")
        if not (lower <= upper).all():
            raise PlanningError("the limits contradict each other or are not numbers")
        solver = osqp.OSQP(algebra="builtin")
        time_limit_s = max(time_limit_s, 1e-6)
        solver.setup(quadratic, self.linear, matrix, lower, upper, verbose=False, time_limit=time_limit_s, **settings)
        result = solver.solve(raise_error=False)
        if result.info.status_val not in _GOOD or not np.isfinite(result.x).all():
            raise PlanningError(f"the solver ended with: {result.info.status}")
        return Solution(result.info.status, result.x, result.y)


def _assemble(blocks: list[_Entries], shape: tuple[int, int]) -> sparse.csc_matrix:
    flat = [[part.ravel() for part in np.broadcast_arrays(*block)] for block in blocks]
    rows, columns, values = map(np.concatenate, zip(*flat, strict=True))
    return sparse.csc_matrix((values, (rows, columns)), shape=shape)
