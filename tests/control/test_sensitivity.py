import numpy as np
import pytest

from benchmarks.scenarios import tower
from service.control.grid import Grid
from service.control.objective import watched_zones
from service.control.problem import PlanningProblem
from service.control.sensitivity import Sensitivity
from service.model.model import Model
from tests.control.situations import situation


@pytest.mark.parametrize("zones", [6, 18])
@pytest.mark.parametrize(("entry", "size"), [(0, 0.5), (2, 0.01)])
def test_the_linear_response_matches_a_second_rollout(zones, entry, size):
    model, grid = Model(tower(zones)), Grid(np.array([0, 2, 4, 6, 8, 12, 16]))
    sensitivity = Sensitivity(model, "opening", watched_zones(model))
    problem = PlanningProblem(model, sensitivity.columns, situation(model, 16), grid)
    moves = np.tile([45.0, *[0.3] * len(sensitivity.levers)], (6, 1))
    change = np.zeros((6, sensitivity.width))
    change[2:4, entry] = size
    before, after = problem.evaluate(moves), problem.evaluate(moves + change[:, : moves.shape[1]])
    response = sensitivity.along(grid, before.run, before.inputs)
    if response.pump_share is not None:
        change[:, -1] = (response.pump_share * change[:, 1:-1]).sum(axis=1)
    true_k = problem.objective.temperatures_c(after.run) - problem.objective.temperatures_c(before.run)
    assert response.temperature_k @ change.ravel() == pytest.approx(true_k.ravel(), abs=0.12 * true_k.max())
    assert response.fuel_j @ change.ravel() == pytest.approx(
        900 * (after.run.fuel_w - before.run.fuel_w).sum(), rel=0.15
    )
