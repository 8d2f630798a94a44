"""How well the data determine each unknown."""

import numpy as np

from service.calibration.cost import FitCost, Trial
from service.calibration.parameters import Unknown
from service.calibration.result import ParameterEstimate
from service.core.types import Array

NARROWED_TO = 0.5  # of the prior's spread, or the data did not determine it
_Z_95 = 1.96


def findings(objective: FitCost, trial: Trial) -> list[ParameterEstimate]:
    """Laplace's approximation, in which readings count for less the longer the errors persist."""
    measured = np.array([correlation_length(errors[np.isfinite(errors)]) for errors in trial.errors.T])
    hessian, _ = objective.linearise(trial, alike=np.maximum(measured, objective.alike))
    unknowns = objective.unknowns
    spreads = np.sqrt(np.diag(np.linalg.inv(hessian)))
    return [
        _finding(item, trial.point[index], spreads[index], unknowns.low[index], unknowns.high[index])
        for index, item in enumerate(unknowns.items)
    ]


def _finding(item: Unknown, best: float, spread: float, least: float, most: float) -> ParameterEstimate:
    after, low, high = (item.value(np.clip(best + z * spread, least, most)) for z in (0, -_Z_95, _Z_95))
    return ParameterEstimate(
        name=item.name,
        unit=item.unit,
        before=item.before,
        after=after,
        low=low,
        high=high,
        determined=bool(spread <= NARROWED_TO),
        at_bound=bool(min(best - least, most - best) < 1e-6 < abs(after)),  # a gain of zero is no surprise
    )


def correlation_length(errors: Array) -> float:
    """How many consecutive errors say as much as one: autocorrelations, summed until they first turn negative."""
    if not errors.any():
        return 1.0
    covariance = np.fft.irfft(np.abs(np.fft.rfft(errors, 2 * len(errors))) ** 2)[: len(errors)]
    positive = np.logical_and.accumulate(covariance > 0)
    return float(2 * covariance[positive].sum() / covariance[0] - 1)
