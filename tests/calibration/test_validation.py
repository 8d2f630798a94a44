from dataclasses import replace

import numpy as np
import pytest

from service.calibration.dataset import Split
from service.calibration.filter_tuning import with_best_noise
from service.calibration.preprocess import preprocess
from service.calibration.validation import no_change, predict
from service.model.model import Model
from tests.calibration.rooms import SITE, TRUTH, changed, log

SPLIT = Split(48, 96, 288)


def test_no_change_on_a_ramp_is_off_by_the_slope_times_the_lead():
    data = preprocess(SITE, changed(log(), "temperature_c", slice(None), 15 + 0.01 * np.arange(len(log()))))
    errors = no_change(data, SPLIT).errors()
    assert (errors.rmse_4h_k, errors.rmse_24h_k, errors.worst_k) == pytest.approx((0.16, 0.96, 1.92))


def test_no_prediction_sees_a_later_reading():
    model, data = Model(SITE), preprocess(SITE, log())
    later = np.arange(len(log()))[:, None] > 120
    shifted = replace(data, temperature_c=data.temperature_c + later, valve=np.where(later, 0.0, data.valve))
    plain, other = predict(model, data, SPLIT), predict(model, shifted, SPLIT)
    np.testing.assert_array_equal(plain.open_loop_c, other.open_loop_c)
    assert len(plain.forecast_errors_k) == 48
    from_row_120 = (plain.forecast_errors_k - other.forecast_errors_k)[6]
    assert from_row_120 == pytest.approx(np.ones_like(from_row_120))


def test_the_filter_is_slowed_only_where_disturbances_pass():
    model, data = Model(SITE, TRUTH), preprocess(SITE, log())
    fitted_days = Split(48, 192, 192)
    assert with_best_noise(model, data, fitted_days).parameters["gain_noise_w_m2"] == TRUTH["gain_noise_w_m2"]
    blips = 1.5 * (np.arange(len(log()))[:, None] % 13 < 2)
    tuned = with_best_noise(model, replace(data, temperature_c=data.temperature_c + blips), fitted_days)
    assert tuned.parameters["gain_noise_w_m2"] < TRUTH["gain_noise_w_m2"]
