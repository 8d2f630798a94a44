import numpy as np
import pytest

from service.estimation.ekf import Ekf
from service.estimation.estimate import Observation
from service.model.model import Model
from service.model.signals import Actuation
from tests.model.stimuli import steady

SENSED = np.array([np.nan, 1, 1, 1, 1, np.nan])


@pytest.fixture(scope="module")
def model(office):
    return Model(office)


def follow(model, steps, plant=None, gain_w=None, stuck=None, keep=lambda _: 1, adapt=False):
    """Yields the estimate and the true state, under setpoints and a supply that swing every three hours."""
    plant, ekf, weather = plant or model, Ekf(model, adapt), steady(model, 1)
    state = plant.initial_state(np.array([17.0, 20, 20, 20, 20, 16]), 0)
    estimate = ekf.start(Observation(state[:6] * SENSED, SENSED * np.nan), 0)
    for step in range(steps):
        high = step // 12 % 2
        asked = Actuation(45 + 15 * high, np.full(6, 20.0 + 2 * high))
        real = Actuation(asked.supply_c, asked.setpoint_c, stuck)
        state = plant.step(state, real, weather, 0, gain_w).state
        seen = Observation(state[:6] * SENSED * keep(step), plant.water(state, real).opening * SENSED * keep(step))
        estimate = ekf.advance(estimate, asked, weather, 0, seen)
        yield estimate, state


def last(*args, **options):
    return list(follow(*args, **options))[-1]


def test_it_finds_rooms_and_walls_that_nobody_measures(model):
    estimate, state = last(model, 192)
    assert estimate.state[:41] == pytest.approx(state[:41], abs=0.15)


def test_it_finds_an_unmodelled_gain_in_the_right_zone(model):
    gain_w = np.array([0, 0, 400.0, 0, 0, 0])
    assert last(model, 192, gain_w=gain_w)[0].gain_w[1:5] == pytest.approx(gain_w[1:5], abs=50)


def test_it_learns_that_a_room_is_heavier_than_described(model):
    heavy = model.with_parameters(model.parameters.scaled(zone_capacity_j_k=np.array([1, 1, 1, 1.3, 1, 1])))
    adapted, plain = (last(model, 288, plant=heavy, adapt=adapt)[0] for adapt in (True, False))
    assert adapted.trim[0, 1:5] == pytest.approx([0, 0, 1 / 1.3 - 1, 0], abs=0.06)
    assert adapted.typical_surprise_k[3] < 0.6 * plain.typical_surprise_k[3]


def test_with_any_subset_of_readings_the_covariance_stays_sound(model):
    random = np.random.default_rng(0)

    def keep(step):
        return np.where((random.random(6) < 0.5) & (step < 100), 1, np.nan)

    for estimate, state in follow(model, 300, keep=keep, adapt=True):
        assert (estimate.covariance == estimate.covariance.T).all()
        assert np.linalg.eigvalsh(estimate.covariance).min() > 0
        assert estimate.temperature_c[1:5] == pytest.approx(state[1:5], abs=0.6)
    assert np.diag(estimate.covariance)[:6].max() < 25


def test_a_valve_stuck_open_is_not_taken_for_a_gain(model):
    estimate, state = last(model, 96, stuck=np.array([np.nan, 1, *[np.nan] * 4]))
    assert state[1] > 23
    assert abs(estimate.gain_w[1]) < 60
