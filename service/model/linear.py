"""Small changes around a trajectory: sparse Jacobians, and the step that carries many changes at once."""

from collections.abc import Callable

import casadi as ca
import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import splu

from service.model.integrator import GAMMA
from service.model.signals import Array

DENSE_UP_TO = 160  # states; below this, a dense inverse beats a sparse factorisation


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

    def fitting(self, nonzeros: Array) -> Array | sparse.csc_array:
        """Dense or sparse, whichever is faster at this size."""
        if self.shape[0] <= DENSE_UP_TO:
            return self.dense(nonzeros)
        return sparse.csc_array((nonzeros.copy(), self.rows, self._starts), shape=self.shape)


class LinearStep:
    """Integrates d(change)/dt = jacobian @ change + forcing over one step, for many columns at once.

    A second-order L-stable rational function stands in for the matrix exponential, which is dense.
    """

    def __init__(self, jacobian: Array | sparse.csc_array, duration_s: float, substeps: int = 2) -> None:
        self._substeps = substeps
        self._stage_s = GAMMA * duration_s / substeps
        self._solve = _solver(jacobian, self._stage_s)

    def __call__(self, change: Array, forcing: Array | None = None) -> Array:
        """`forcing` is constant over the step, and acts on the last columns if it has fewer."""
        for _ in range(self._substeps):
            stage = self._solve(self._forced(change.copy(), forcing))
            change = self._solve(self._forced(change + (1 / GAMMA - 1) * (stage - change), forcing))
        return change

    def _forced(self, change: Array, forcing: Array | None) -> Array:
        if forcing is not None:
            change[..., -forcing.shape[-1] :] += self._stage_s * forcing
        return change


def _solver(jacobian: Array | sparse.csc_array, stage_s: float) -> Callable[[Array], Array]:
    size = jacobian.shape[0]
    if isinstance(jacobian, np.ndarray):
        factors, pivots, _ = lapack.dgetrf(np.eye(size) - stage_s * jacobian, overwrite_a=True)
        inverse: Array = lapack.dgetri(factors, pivots, overwrite_lu=True)[0]
        return inverse.__matmul__
    matrix = sparse.eye_array(size, format="csc") - stage_s * jacobian
    # Nearly diagonal: pivoting and supernodes would only add fill.
    solve: Callable[[Array], Array] = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0.01, relax=1, panel_size=1).solve
    return solve
