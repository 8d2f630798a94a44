"""Tunes the filter to the building: whether what the model misses tends to last, or to pass.

A filter that takes a shower or an airing for a lasting gain forecasts worse than one that ignores its readings.
"""

import numpy as np

from service.calibration.dataset import Dataset, Split
from service.calibration.validation import predict
from service.estimation.ekf import TEMPERATURE_NOISE_K
from service.model.model import Model

# Factors on the process noise of the air and of the gains. Even the last learns a lasting gain within hours.
CANDIDATES = ((1, 1), (3, 0.7), (7, 0.4))
WORTH_A_CHANGE = 0.05
_LEADS = (1, 4, 16, 48, 96)  # steps
_FORECASTS = 40


def with_best_noise(model: Model, data: Dataset, split: Split) -> Model:
    """By forecasts within the fitted days. Those flatter the model, so the quicker filter keeps a near tie."""
    fitted_days = Split(split.fit, split.fit, split.validation)
    best, least = model, np.inf
    for air, gain in CANDIDATES:
        candidate = model.with_parameters(model.parameters.scaled(air_noise_k=air, gain_noise_w_m2=gain))
        prediction = predict(candidate, data, fitted_days, _FORECASTS)
        score = np.mean([np.log(np.hypot(prediction.rmse_ahead_k(lead) or 0, TEMPERATURE_NOISE_K)) for lead in _LEADS])
        if score < least - WORTH_A_CHANGE:
            best, least = candidate, score
    return best
