"""Levenberg–Marquardt steps inside bounds."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve

from service.calibration.cost import FitCost, Trial
from service.calibration.dataset import Mask
from service.core.types import Array

Progress = Callable[[str], None]

_TRIES = 6


@dataclass
class Descent:
    """Moves the `free` entries of a point, and remembers how much damping that took."""

    objective: FitCost
    bounds: tuple[Array, Array]
    free: Mask
    weights: Array | float = 1.0
    damping: float = 10.0

    def step(self, trial: Trial, evaluate: Callable[[Array], Trial]) -> Trial:
        """A trial with a lower cost, or the same one."""
        hessian, gradient = self.objective.linearise(trial, self.weights)
        cost = self.objective.cost(trial, self.weights)
        low, high = (np.where(self.free, bound - trial.point, 0) for bound in self.bounds)
        for _ in range(_TRIES):
            move = bounded_minimum(hessian + self.damping * np.eye(len(gradient)), gradient, low, high)
            promised = -(2 * gradient + hessian @ move) @ move
            candidate = evaluate(trial.point + move)
            fall = cost - self.objective.cost(candidate, self.weights)
            if fall > 0:
                self.damping *= 0.2 if fall > 0.6 * promised else 1 if fall > 0.25 * promised else 3
                return candidate
            self.damping = max(6 * self.damping, 1)
        return trial


def bounded_minimum(hessian: Array, gradient: Array, low: Array, high: Array) -> Array:
    """Of ½ xᵀHx + gᵀx in a box around zero, nearly: an entry that meets a bound stays there."""
    move = np.zeros(len(gradient))
    free = (low < high) & ~((low >= 0) & (gradient > 0)) & ~((high <= 0) & (gradient < 0))
    while free.any():
        pull = gradient[free] + hessian[np.ix_(free, ~free)] @ move[~free]
        move[free] = solve(hessian[np.ix_(free, free)], -pull, assume_a="pos")
        outside = (move < low) | (move > high)
        if not outside.any():
            break
        move, free = np.clip(move, low, high), free & ~outside
    return move
