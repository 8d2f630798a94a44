import casadi as ca
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.linalg import expm

from service.model.linear import Pattern, linear_step
from service.model.symbolic import Compiled
from tests.model.stimuli import asked, rates_of, steady


@pytest.fixture(scope="module")
def point(model):
    inputs = model.inputs(asked(50, 21), steady(model, 8, sun_w_m2=80, occupancy=1))
    return model.rollout(model.initial_state(20, 0), inputs).states[-1], inputs[0]


def jacobian(model, symbols, point):
    matrix = ca.jacobian(model.equations.rates()[0], symbols)
    return Pattern(matrix).dense(Compiled(model.equations.arguments, [matrix])(*point, model.parameters.values)[0])


def test_jacobians_match_differences(model, point):
    rates, (state, inputs) = rates_of(model), point
    by_state = [(rates(state + d, inputs) - rates(state - d, inputs)) / 2e-5 for d in 1e-5 * np.eye(len(state))]
    by_input = [(rates(state, inputs + d) - rates(state, inputs - d)) / 2e-5 for d in 1e-5 * np.eye(len(inputs))]
    assert_allclose(jacobian(model, model.equations.state, point).T, by_state, rtol=1e-4, atol=1e-9)
    assert_allclose(jacobian(model, model.equations.inputs, point).T, by_input, rtol=1e-4, atol=1e-9)


@pytest.mark.parametrize("form", [np.asarray, sparse.csc_array])
def test_the_linear_step_converges_on_the_matrix_exponential(model, point, form):
    matrix, forcing = jacobian(model, model.equations.state, point), np.full((65, 1), 1e-3)
    exact = expm(900 * np.block([[matrix, forcing], [np.zeros((1, 66))]]))
    steps = [linear_step(form(matrix), model.layout.wall, 900, substeps) for substeps in (2, 4, 8)]
    errors = [
        np.abs(step(np.eye(65), None) - exact[:65, :65])[:6].max() / np.abs(exact[:6, :65]).max() for step in steps
    ]
    assert errors[0] < 0.07
    assert errors[2] < errors[1] / 3 < errors[0] / 9
    assert steps[2](np.zeros((65, 1)), forcing)[:6, 0] == pytest.approx(exact[:6, 65], rel=0.01)
