from dataclasses import replace

import numpy as np
import pytest

from service.calibration.methods import two_block
from service.calibration.methods.two_block import TwoBlockMethod
from service.core.errors import InputError
from tests.calibration.rooms import log, objective_of


def test_the_cost_never_rises_and_the_bounds_hold(monkeypatch):
    monkeypatch.setattr(two_block, "ROUNDS", 3)
    noise = np.random.default_rng(1).normal(0, 0.05, len(log()))
    noisy = {name: c + noise * name.endswith("temperature_c") for name, c in log().columns.items()}
    objective = objective_of(replace(log(), columns=noisy))
    method = TwoBlockMethod(objective, lambda _: None)
    result = method.fit()
    assert len(method.costs) > 6
    assert (np.diff(method.costs) <= 0).all()
    assert method.costs[-1] == objective.cost(method.evaluate(result.point)) < method.costs[0] - 50
    assert (method.bounds[0] - 1e-9 <= result.point).all() and (result.point <= method.bounds[1] + 1e-9).all()
    assert result.point[len(objective.unknowns) :].any() and result.point[: len(objective.unknowns)].any()


def test_too_large_a_problem_is_refused_with_the_cure(monkeypatch):
    monkeypatch.setattr(two_block, "MOST_VARIABLES", 50)
    with pytest.raises(InputError, match="use --method ekf"):
        TwoBlockMethod(objective_of(log()), print)
