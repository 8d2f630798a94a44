from datetime import UTC, datetime

import numpy as np
import pytest

from adapters.simulated import exact_plant, realistic_plant
from adapters.simulated.forecast import FallibleForecast
from adapters.simulated.realistic import scattered_parameters
from service.core.clocks import ManualClock
from service.core.timegrid import STEP
from service.model.parameters import nominal_parameters
from service.simulation.plant import PlantSetup
from service.weather.source import open_weather

START = datetime(2022, 1, 8, tzinfo=UTC)


def build(make, site, start=START, **setup):
    clock = ManualClock(start)
    return make(PlantSetup(site, open_weather(site, clock), clock, **setup)), clock


def value(plant, point):
    return plant.read([point])[point].value


def test_a_written_setpoint_acts_until_it_is_released(office):
    plant, clock = build(exact_plant, office)
    plant.write("room-2.setpoint_c", 21.5)
    clock.advance(24 * STEP)
    assert value(plant, "room-2.temperature_c") == pytest.approx(21.5, abs=0.1)
    plant.release("room-2.setpoint_c")
    clock.advance(16 * STEP)
    assert value(plant, "room-2.temperature_c") == pytest.approx(20.3, abs=0.15)


def test_it_serves_no_point_that_the_building_lacks(office):
    plant, _ = build(exact_plant, office)
    assert value(plant, "corridor.temperature_c") is value(plant, "room-1.valve") is None


@pytest.mark.parametrize("make", [exact_plant, realistic_plant])
def test_with_heat_off_it_burns_nothing(office, make):
    plant, clock = build(make, office)
    plant.write("heat_enable", 0)
    clock.advance(8 * STEP)
    assert plant.truth().fuel_kwh == pytest.approx(0, abs=1e-3)


def test_it_resumes_from_its_saved_state(office, tmp_path):
    plant, clock = build(exact_plant, office, state_dir=tmp_path)
    clock.advance(8 * STEP)
    before = plant.truth()
    assert build(exact_plant, office, clock.now(), state_dir=tmp_path)[0].truth() == before


def test_the_realistic_plant_repeats_with_its_seed_and_differs_without(office):
    truths = []
    for seed in (1, 1, 2):
        plant, clock = build(realistic_plant, office, seed=seed)
        clock.advance(4 * STEP)
        truths.append(plant.truth())
    assert truths[0] == truths[1] != truths[2]


def test_its_boiler_lags_and_its_sensors_are_coarse(office):
    plant, clock = build(realistic_plant, office)
    plant.write("supply_setpoint_c", 25)
    before_c = value(plant, "supply_c")
    clock.advance()
    assert value(plant, "supply_c") == pytest.approx(25 + (before_c - 25) * np.exp(-3), abs=0.2)
    read_c = value(plant, "room-2.temperature_c")
    assert read_c == round(read_c, 1) != plant.truth().temperature_c["room-2"]


def test_parameters_scatter_by_a_fifth(office):
    ratio = scattered_parameters(office, 1)["wall_capacity_j_k"] / nominal_parameters(office)["wall_capacity_j_k"]
    assert 0.8 <= ratio.min() < 0.85
    assert 1.15 < ratio.max() <= 1.2


def test_forecast_errors_grow_with_lead_time(office):
    clock = ManualClock(START)
    weather = open_weather(office, clock)
    forecasts_c = [FallibleForecast(weather, clock, seed).series(START, 97).outdoor_c for seed in range(200)]
    assert np.std(forecasts_c, axis=0)[[0, 96]] == pytest.approx([0.3, 1.5], rel=0.2)
