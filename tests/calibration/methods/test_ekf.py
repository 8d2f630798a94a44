import numpy as np
import pytest

from service.calibration.methods.ekf import EkfMethod, heating_share
from tests.calibration.rooms import log, objective_of


def test_the_weights_follow_the_valve():
    share = heating_share(np.array([[0, 0, 0.5, 1, 0, 0, 0, 0, 0.3]]).T)[:, 0]
    assert share == pytest.approx([0, 0, 1, 1, *np.exp(-np.arange(1, 5) / 4), 1])


def test_a_step_that_overshoots_is_halved_and_a_wrong_one_is_rejected():
    objective = objective_of(log())
    method = EkfMethod(objective, print)
    start = method.evaluate(np.zeros(len(objective.unknowns)))
    gradient = objective.linearise(start)[1]
    downhill = -gradient / np.linalg.norm(gradient)
    assert method.accept(start, -downhill) is None
    length = next(
        n for n in 2.0 ** np.arange(-2, 5) if objective.cost(method.evaluate(n * downhill)) > objective.cost(start)
    )
    assert method.accept(start, length * downhill).point == pytest.approx(length / 2 * downhill)
