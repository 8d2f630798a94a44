import numpy as np
import pytest

from service.calibration.levenberg_marquardt import bounded_minimum

HESSIAN = np.array([[2.0, 1.0], [1.0, 2.0]])


@pytest.mark.parametrize(
    ("low", "high", "expected"),
    [((-9, -9), (9, 9), (2, -1)), ((-9, -9), (1, 9), (1, -0.5)), ((-9, 0), (9, 0), (1.5, 0))],
)
def test_the_minimum_in_a_box(low, high, expected):
    assert bounded_minimum(HESSIAN, np.array([-3.0, 0.0]), np.array(low), np.array(high)) == pytest.approx(expected)
