import numpy as np
import pytest

from service.calibration.methods.ekf import EkfMethod
from service.calibration.methods.two_block import TwoBlockMethod
from service.model import linear
from tests.calibration import rooms
from tests.calibration.rooms import log, objective_of


@pytest.mark.parametrize("dense_up_to", [0, 1000])
@pytest.mark.parametrize("missing", [(), ("supply_c", "w_m2")])
def test_the_gradient_is_that_of_the_cost(missing, dense_up_to, monkeypatch):
    monkeypatch.setattr(linear, "DENSE_UP_TO", dense_up_to)
    objective = objective_of(rooms.without(log(), *missing), rooms.site_with("warm_up_days=0.1", "fit_days=1"))
    method, random = TwoBlockMethod(objective, print), np.random.default_rng(0)
    point = 0.1 * random.random(len(method.bounds[0]))
    _, gradient = objective.linearise(method.evaluate(point))
    for direction in random.normal(size=(3, len(point))):
        above, below = (objective.cost(method.evaluate(point + step * direction)) for step in (1e-6, -1e-6))
        assert 2 * gradient @ direction == pytest.approx((above - below) / 2e-6, rel=1e-3)


def test_a_meter_that_is_reset_or_jumps_loses_one_reading_each_time():
    clean = objective_of(log()).readings[:, -1]
    meter = log().columns["heat_meter_kwh"].copy()
    meter[101:] -= meter[101]
    meter[150:] += 5000
    read = objective_of(rooms.changed(log(), "kwh", slice(None), meter)).readings[:, -1]
    assert np.isfinite(clean).sum() - np.isfinite(read).sum() == 2
    assert np.nanmax(np.abs(read - clean)) < 1e-9


def test_a_meter_that_stands_still_is_not_believed():
    assert np.isnan(objective_of(rooms.changed(log(), "kwh", slice(None), 12.0)).readings[:, -1]).all()


def test_a_model_that_diverges_costs_more_than_any_that_does_not():
    objective = objective_of(log())
    method = EkfMethod(objective, print)
    sound = method.evaluate(np.zeros(len(objective.unknowns)))
    diverged = method.evaluate(sound.point, [np.full(objective.model.layout.states, np.nan)])
    assert objective.cost(diverged) > objective.cost(sound)
