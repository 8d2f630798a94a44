import numpy as np
import pytest
from scipy.integrate import solve_ivp

from service.core.resources import OFFICE
from service.model.model import Model
from service.model.signals import Actuation
from service.site.load import load_site
from tests.model.stimuli import rates_of, steady


def air_errors_k(model, hold, steps=8):
    """Of single steps, under inputs that jump across their range."""
    random, rates = np.random.default_rng(0), rates_of(model)
    opening = random.choice([0, 0.1, 0.3, 1], (steps, 6)) if hold else None
    actuation = Actuation(random.uniform(25, 70, steps), random.uniform(18, 24, (steps, 6)), opening)
    inputs = model.inputs(actuation, steady(model, steps, sun_w_m2=50))
    states = model.rollout(model.initial_state(20, 0), inputs).states
    exact = [
        solve_ivp(lambda _, x, row=row: rates(x, row), (0, 900), state, "LSODA", rtol=1e-6, atol=1e-6).y[:, -1]
        for state, row in zip(states, inputs, strict=False)
    ]
    return np.abs(states[1:] - exact)[:, :6]


@pytest.mark.parametrize("hold", [False, True])
def test_it_agrees_with_a_stiff_solver(model, hold):
    errors_k = air_errors_k(model, hold)
    assert errors_k.max() < 0.04
    assert errors_k.mean() < 0.005


@pytest.mark.parametrize(
    "factors",
    [
        {"zone_capacity_j_k": 0.2, "wall_capacity_j_k": 0.2, "wall_resistance_m2k_w": 0.3},
        {"radiator_metal_j_k": 0.3, "radiator_water_j_k": 0.3, "kv_m3_h": 3, "kv_fixed_m3_h": 3},
        {"valve_gain_per_k": 4, "valve_integral_time_s": 0.2, "radiator_nominal_w": 2},
    ],
)
def test_the_step_follows_the_parameters_to_their_bounds(model, factors):
    assert air_errors_k(model.with_parameters(model.parameters.scaled(**factors)), hold=False, steps=4).max() < 0.1


def test_radiators_without_mass_are_stepped_too():
    light = "zones.room-2.radiators.1={nominal_w=1706, metal_j_k_per_w=0.1, water_j_k_per_w=0.1}"
    assert air_errors_k(Model(load_site(OFFICE, [light])), hold=True, steps=4).max() < 0.1
