"""The daemon's own filter, run over a log."""

from dataclasses import dataclass, replace

import numpy as np

from service.calibration.dataset import Dataset
from service.core.timegrid import STEP_S, STEPS_PER_DAY
from service.core.types import Array
from service.estimation.ekf import GAIN_MEMORY_S, Ekf
from service.estimation.estimate import Estimate

GAIN_FADE = float(np.exp(-STEP_S / GAIN_MEMORY_S))  # in one step


@dataclass(frozen=True)
class Track:
    """Estimates at consecutive rows."""

    states: Array
    gain_w: Array


def first_estimate(ekf: Ekf, data: Dataset, row: int) -> Estimate:
    """After a gap, walls remember the days before it better than the reading at its end."""
    estimate = ekf.start(data.observation(row), data.conditions.outdoor_c[row])
    before = slice(max(row - 2 * STEPS_PER_DAY, 0), row + 1)
    air_c = np.ma.masked_invalid(data.temperature_c[before]).mean(axis=0).filled(np.nan)
    air_c = np.where(np.isnan(air_c), estimate.temperature_c, air_c)
    walls = ekf.model.layout.wall
    estimate.state[walls] = ekf.model.initial_state(air_c, float(np.nanmean(data.conditions.outdoor_c[before])))[walls]
    return estimate


def track(ekf: Ekf, data: Dataset, first: int, stop: int) -> Track:
    """Rows `first` to `stop`, both included, which have no gap between them."""
    estimate = first_estimate(ekf, data, first)
    states, gains_w = [estimate.state], [estimate.gain_w]
    for row in range(first, stop):
        # The filter takes no known gain, so that rides on the estimated one for the step.
        loaded = replace(estimate, gain_w=estimate.gain_w + data.gain_w[row])
        loaded = ekf.expect_unknown_heat(loaded) if data.hot_water[row] else loaded
        loaded = ekf.advance(loaded, data.actuation(row), data.conditions, row, data.observation(row + 1))
        estimate = replace(loaded, gain_w=loaded.gain_w - GAIN_FADE * data.gain_w[row])
        states.append(estimate.state)
        gains_w.append(estimate.gain_w)
    return Track(np.array(states), np.array(gains_w))
