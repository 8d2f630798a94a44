"""How well a model predicts room temperatures: running free, and by lead time from the filter's estimate."""

import math
from dataclasses import dataclass, replace

import numpy as np

from service.calibration.dataset import Dataset, Split, free_stretches, spells
from service.calibration.filter_run import GAIN_FADE, track
from service.calibration.result import Errors
from service.core.timegrid import STEP_S, STEPS_PER_DAY, STEPS_PER_HOUR
from service.core.types import Array
from service.estimation.ekf import Ekf
from service.model.model import Model

LEAD_STEPS = STEPS_PER_DAY
MOST_FORECASTS = 1000
FEWEST_FORECASTS = 6  # behind a figure, or it may be luck


@dataclass(frozen=True)
class Hindcast:
    """Arrays end in a column for each zone, and hold NaN where there is nothing to compare."""

    open_loop_c: Array  # by row; it runs free through the fitted days, and afresh through the unseen ones
    fit_errors_k: Array  # of that, by row
    unseen_errors_k: Array
    forecast_errors_k: Array  # on the unseen days, by forecast and lead step
    heat_w: Array  # in open loop, by step alone

    def errors(self, zone: int | slice = slice(None)) -> Errors:
        unseen_k = np.abs(self.unseen_errors_k[:, zone])
        return Errors(
            rmse_k=rms(unseen_k),
            worst_k=float(np.nanmax(unseen_k)) if np.isfinite(unseen_k).any() else None,
            rmse_4h_k=self.rmse_ahead_k(4 * STEPS_PER_HOUR, zone),
            rmse_24h_k=self.rmse_ahead_k(STEPS_PER_DAY, zone),
        )

    def rmse_ahead_k(self, steps: int, zone: int | slice = slice(None)) -> float | None:
        errors_k = self.forecast_errors_k[:, steps - 1, zone]
        forecasts = len(np.unique(np.nonzero(np.isfinite(errors_k))[0]))
        return rms(errors_k) if forecasts >= FEWEST_FORECASTS else None


def rms(errors: Array) -> float | None:
    known = errors[np.isfinite(errors)]
    return float(np.sqrt(np.mean(known**2))) if len(known) else None


def predict(model: Model, data: Dataset, split: Split, most: int = MOST_FORECASTS) -> Hindcast:
    """No reading later than its start reaches a prediction. Setpoints, supply and weather are the real ones."""
    inputs, air = data.inputs(model), model.layout.air
    states, gain_w = _estimates(model, data, split)
    open_loop_c = np.full(data.temperature_c.shape, np.nan)
    heat_w = np.zeros(len(data))
    for part in _free_parts(data, split):
        run = model.rollout(states[part.start], inputs[part])
        open_loop_c[part.start + 1 : part.stop + 1], heat_w[part] = run.states[1:, air], run.heat_w
    forecasts = _forecast_parts(data, split, most)
    forecast_c = np.full((len(forecasts), LEAD_STEPS, air.stop), np.nan)
    for ahead_c, part in zip(forecast_c, forecasts, strict=True):
        rows = inputs[part].copy()
        fading = GAIN_FADE ** np.arange(len(rows))[:, None]  # as in the controller's own predictions
        rows[:, model.equations.input_slices["gain_w"]] += fading * gain_w[part.start]
        ahead_c[: len(rows)] = model.rollout(states[part.start], rows).states[1:, air]
    return replace(_compared(data, split, open_loop_c, forecasts, forecast_c), heat_w=heat_w)


def no_change(data: Dataset, split: Split) -> Hindcast:
    """The forecast that each room stays at its last reading."""
    open_loop_c = np.full(data.temperature_c.shape, np.nan)
    for part in _free_parts(data, split):
        open_loop_c[part.start + 1 : part.stop + 1] = data.temperature_c[part.start]
    forecasts = _forecast_parts(data, split, MOST_FORECASTS)
    now_c = data.temperature_c[[part.start for part in forecasts]]
    return _compared(data, split, open_loop_c, forecasts, np.repeat(now_c[:, None], LEAD_STEPS, axis=1))


def _compared(data: Dataset, split: Split, open_loop_c: Array, forecasts: list[slice], forecast_c: Array) -> Hindcast:
    later_c = np.full(forecast_c.shape, np.nan)
    for ahead_c, part in zip(later_c, forecasts, strict=True):
        # Only rooms with a reading at the start count, so that every forecast is scored on the same readings.
        ahead_c[: part.stop - part.start] = data.temperature_c[1:][part] + 0 * data.temperature_c[part.start]
    errors_k = (open_loop_c - data.temperature_c)[1:]
    fitted, unseen = errors_k[split.fit : split.validation], errors_k[split.validation : split.end]
    return Hindcast(open_loop_c, fitted, unseen, forecast_c - later_c, np.zeros(len(data)))


def _estimates(model: Model, data: Dataset, split: Split) -> tuple[Array, Array]:
    ekf = Ekf(model)
    states, gain_w = np.full((split.end + 1, model.layout.states), np.nan), np.zeros(data.temperature_c.shape)
    for first, stop in spells(data.known[: split.end]):
        estimates = track(ekf, data, first, stop)
        states[first : stop + 1], gain_w[first : stop + 1] = estimates.states, estimates.gain_w
    return states, gain_w


def _free_parts(data: Dataset, split: Split) -> list[slice]:
    periods = (split.fit, split.validation), (split.validation, split.end)
    return [slice(part.free, part.stop) for period in periods for part in free_stretches(data, *period)]


def _forecast_parts(data: Dataset, split: Split, most: int) -> list[slice]:
    """From every whole hour of the unseen days, for a day or up to a gap. Beyond `most`, they are thinned."""
    hours = max(math.ceil((split.end - split.validation) / STEPS_PER_HOUR / most), 1)
    while math.gcd(hours, 24) > 1:  # so that forecasts still start at every time of day
        hours += 1
    offset = round(data.start.timestamp() / STEP_S)
    return [
        slice(row, min(row + LEAD_STEPS, stop))
        for first, stop in spells(data.known[: split.end])
        for row in range(max(first, split.validation), stop)
        if (row + offset) % (hours * STEPS_PER_HOUR) == 0
    ]
