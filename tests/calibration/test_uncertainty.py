import numpy as np
import pytest
from scipy.signal import lfilter

from service.calibration.uncertainty import correlation_length


@pytest.mark.parametrize("memory", [0, 0.9])
def test_persistent_errors_count_for_fewer_readings(memory):
    errors = lfilter([1], [1, -memory], np.random.default_rng(0).normal(size=50_000))
    assert correlation_length(errors) == pytest.approx((1 + memory) / (1 - memory), rel=0.2)
