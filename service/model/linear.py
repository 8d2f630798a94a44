"""Small changes around a trajectory: sparse Jacobians, and the step that carries many changes at once."""

from collections.abc import Callable
from functools import cache

import casadi as ca
import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import splu

from service.core.types import Array
from service.model.integrator import GAMMA

DENSE_UP_TO = 160  # states; below this, a dense inverse beats a sparse factorisation
_ONWARD = 1 / GAMMA - 1  # from the first stage to the second

LinearStep = Callable[[Array, Array | None], Array]  # change and forcing, to the change at the step's end


class Pattern:
    """Turns the non-zeros that a Compiled function returns back into a matrix."""

    def __init__(self, matrix: ca.SX) -> None:
        self.shape: tuple[int, int] = matrix.shape
        self.rows, self.columns = (np.array(part, dtype=np.int32) for part in matrix.sparsity().get_triplet())
        self._starts = np.array(matrix.sparsity().colind(), dtype=np.int32)

    def dense(self, nonzeros: Array) -> Array:
        matrix = np.zeros(self.shape)
        matrix[self.rows, self.columns] = nonzeros
        return matrix

    def dense_rows(self, nonzeros: Array, rows: slice) -> Array:
        matrix, own = (
            np.zeros((rows.stop - rows.start, self.shape[1])),
            (rows.start <= self.rows) & (self.rows < rows.stop),
        )
        matrix[self.rows[own] - rows.start, self.columns[own]] = nonzeros[own]
        return matrix

    def fitting(self, nonzeros: Array) -> Array | sparse.csc_array:
        """Dense or sparse, whichever is faster at this size."""
        if self.shape[0] <= DENSE_UP_TO:
            return self.dense(nonzeros)
        return sparse.csc_array((nonzeros.copy(), self.rows, self._starts), shape=self.shape)


def linear_step(jacobian: Array | sparse.csc_array, walls: slice, duration_s: float, substeps: int = 2) -> LinearStep:
    """Integrates d(change)/dt = jacobian @ change + forcing over one step, for many columns at once.

    The forcing is constant over the step, and acts on the last columns. A second-order L-stable rational function
    stands in for the matrix exponential, which is dense.
    """
    stage_s = GAMMA * duration_s / substeps
    if isinstance(jacobian, np.ndarray):
        return _dense_step(_inverse(_identity(len(jacobian)) - stage_s * jacobian, walls), stage_s, substeps)
    matrix = sparse.eye_array(jacobian.shape[0], format="csc") - stage_s * jacobian
    # Nearly diagonal: pivoting and supernodes would only add fill.
    solve = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0.01, relax=1, panel_size=1).solve

    def step(change: Array, forcing: Array | None) -> Array:
        push = None if forcing is None else stage_s * forcing
        for _ in range(substeps):
            stage = solve(_pushed(change.copy(), push))
            change = solve(_pushed(change + _ONWARD * (stage - change), push))
        return change

    return step


def _dense_step(inverse: Array, stage_s: float, substeps: int) -> LinearStep:
    """The same stages, multiplied out into one matrix."""
    twice = inverse @ inverse
    substep = _ONWARD * twice + (1 - _ONWARD) * inverse
    transition = np.linalg.matrix_power(substep, substeps)

    def step(change: Array, forcing: Array | None) -> Array:
        if forcing is None:
            return transition @ change
        push = first = stage_s * (_ONWARD * (twice @ forcing) + inverse @ forcing)
        for _ in range(substeps - 1):
            push = substep @ push + first
        return _pushed(transition @ change, push)

    return step


def _pushed(change: Array, push: Array | None) -> Array:
    if push is not None:
        change[:, -push.shape[1] :] += push
    return change


@cache
def _identity(size: int) -> Array:
    return np.eye(size)


def _inverse(matrix: Array, walls: slice) -> Array:
    """No wall touches another, so they are eliminated first, which leaves half the size to invert."""
    size, own = len(matrix), matrix.diagonal()[walls]
    rest, right, left = _without(size, walls.start, walls.stop)
    rows, right, left = matrix[rest], right.copy(), left.copy()
    right[walls] = matrix[walls, rest] / -own[:, None]
    left[:, walls] = rows[:, walls] / -own
    inverse: Array = right @ (lapack.dgetri(*lapack.dgetrf(rows @ right)[:2])[0] @ left)
    inverse.reshape(-1)[:: size + 1][walls] += 1 / own
    return inverse


@cache
def _without(size: int, start: int, stop: int) -> tuple[np.ndarray, Array, Array]:
    """The indices outside a range, and the identity's columns and rows there."""
    rest = np.r_[:start, stop:size]
    return rest, _identity(size)[:, rest], _identity(size)[rest]
