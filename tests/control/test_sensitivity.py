"""The plan's slopes, against the difference between two rollouts."""

import tomllib
from functools import cache

import numpy as np
import pytest

from benchmarks.scenarios import tower
from service.control.grid import Grid
from service.control.objective import watched_zones
from service.control.problem import PlanningProblem
from service.control.sensitivity import Sensitivity
from service.model.model import Model
from service.site.load import build_site
from tests.control.situations import situation
from tests.plant_rooms import FILE, RATINGS

GRID = Grid(np.array([0, 2, 4, 6, 8, 12, 16]))
PLANT_ROOM = f"""
sources.air = {{ kind = "heat-pump", {RATINGS} }}
sources.gas = {{ kind = "boiler", output_w = 3000 }}
circuits.north.pump = {{ shutoff_head_m = 2, curvature = 60 }}
circuits.north.pipe_loss_w_k = 5
circuits.south.pump = {{ mode = "proportional-pressure", head_m = 2, flow_m3_h = 1 }}
tariffs.electricity.peak_per_kw = 5
tariffs.gas = {{ return_limit_c = 20, return_per_kwh_k = 0.002 }}
"""


def terrace(houses):
    """Three rooms over and over, with the floors of all on a second circuit."""
    one = tomllib.loads(FILE.read_text())
    table = one | tomllib.loads(PLANT_ROOM) | {"zones": {}, "walls": []}
    for house in range(houses):
        floor = {"circuit": "south", "radiators": [{"kind": "underfloor", "nominal_w": 2100, "below": "ground"}]}
        table["zones"] |= {
            f"{name}{house}": zone | (floor if name == "c" else {}) for name, zone in one["zones"].items()
        }
        for wall in one["walls"]:
            table["walls"].append(
                wall | {"between": [f"{n}{house}" if n in one["zones"] else n for n in wall["between"]]}
            )
    return build_site(table)


@cache
def linearised(building, size):
    model = Model(building(size))
    sensitivity = Sensitivity(model, "opening", watched_zones(model))
    prices = {"electricity": np.repeat([0.1, 0.4], 8)}
    problem = PlanningProblem(model, sensitivity.columns, situation(model, 16, price_per_kwh=prices), GRID)
    before = problem.evaluate(
        np.tile([*[45.0, 34.0][: model.layout.circuits], *[0.3] * len(sensitivity.levers)], (6, 1))
    )
    return problem, before, sensitivity.along(GRID, before.run, before.inputs, problem.objective.energy)


def nudged(building, size, entry, step):
    """The problem, both rollouts, the response, and the change in its columns."""
    problem, before, response = linearised(building, size)
    change = np.zeros(before.moves.shape)
    change[2:4, entry] = step
    after = problem.evaluate(before.moves + change)
    if response.pump_share is not None:
        change = np.hstack([change, np.einsum("icl,il->ic", response.pump_share, change[:, problem.columns.room])])
    return problem, before.run, after.run, response, change.ravel()


def assert_near(linear, true, share):
    assert linear == pytest.approx(true.ravel(), abs=share * np.abs(true).max() + 1e-9)


@pytest.mark.parametrize("zones", [6, 18])
@pytest.mark.parametrize(("entry", "step"), [(0, 0.5), (2, 0.01)])
def test_the_linear_response_matches_a_second_rollout(zones, entry, step):
    problem, before, after, response, change = nudged(tower, zones, entry, step)
    objective = problem.objective
    assert_near(
        response.temperature_k @ change, objective.temperatures_c(after) - objective.temperatures_c(before), 0.12
    )
    assert response.cost_j @ change == pytest.approx(900 * (after.fuel_w - before.fuel_w).sum(), rel=0.15)


@pytest.mark.parametrize("houses", [1, 3])
@pytest.mark.parametrize(
    ("entry", "step"), [(0, 0.1), (1, 0.1), (2, 0.003), (4, 0.003)], ids=["north", "south", "radiator", "floor"]
)
def test_so_do_the_cost_the_overload_the_billed_demand_and_the_floors_surface(houses, entry, step):
    problem, before, after, response, change = nudged(terrace, houses, entry, step)
    objective, layout = problem.objective, problem.model.layout
    assert (response.pump_share is not None) == (houses == 3)
    assert_near(
        response.temperature_k @ change, objective.temperatures_c(after) - objective.temperatures_c(before), 0.12
    )
    cost_j = 900 * (objective.energy.total(after) - objective.energy.total(before))
    assert response.cost_j @ change == pytest.approx(cost_j, rel=0.15)
    # One source takes the whole of a change in the load, so the other's slope is judged by that size too.
    size_w = np.abs(GRID.means(after.heat_w - before.heat_w)).max()
    overload_w, bought_w = (
        GRID.means(after.overload_w - before.overload_w),
        GRID.means(after.bought_w - before.bought_w),
    )
    assert response.overload_w[1] @ change == pytest.approx(overload_w[:, 1], abs=0.15 * size_w)
    assert response.bought_w["electricity"] @ change == pytest.approx(bought_w[:, 0], abs=0.05 * size_w)
    surface_k = (after.states - before.states)[GRID.edges[1:, None], layout.metal.start + layout.floors]
    assert response.surface_k @ change == pytest.approx(surface_k.ravel(), rel=0.12, abs=2e-4)
