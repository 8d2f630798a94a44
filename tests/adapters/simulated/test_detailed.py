"""The second plant keeps the laws of physics and the site file's totals, and still answers differently."""

import numpy as np
import pytest

from adapters.simulated.detailed import DetailedBuilding, DetailedModel
from service.core.timegrid import STEP_S
from service.model.model import Model
from service.model.parameters import nominal_parameters
from service.model.signals import NO_HEAT_C, Actuation
from tests.model.stimuli import steady
from tests.plant_rooms import FLOOR, site_with


def both(site, parameters=None):
    parameters = parameters or nominal_parameters(site)
    return Model(site, parameters), DetailedModel(site, parameters)


def run(model, supply_c, steps, outdoor_c=0, air_c=18, gain_w=None):
    zones = len(model.layout.zones)
    actuation = Actuation(supply_c, np.full(zones, np.nan), np.ones(zones))
    inputs = model.inputs(actuation, steady(model, steps, outdoor_c), gain_w)
    return model.rollout(model.initial_state(air_c, outdoor_c), inputs)


@pytest.mark.parametrize("settings", [(), FLOOR], ids=["radiators", "floor"])
def test_in_a_sealed_building_all_heat_is_stored(settings):
    site = site_with(*settings)
    lossless = dict.fromkeys(("infiltration_w_k", "window_conductance_w_k", "base_gain_w", "pipe_loss_w_k"), 0.0)
    is_inner = np.array([set(wall.between) <= site.zones.keys() for wall in site.walls])
    parameters = nominal_parameters(site).scaled(**lossless, wall_resistance_m2k_w=np.where(is_inner, 1, 1e9))
    model = DetailedModel(site, parameters)
    result = run(model, 40, 8)
    assert model.capacities_j_k @ (result.states[-1] - result.states[0]) == pytest.approx(result.heat_w.sum() * STEP_S)


def test_it_holds_as_much_heat_and_loses_as_much_in_the_end(office):
    plain, detailed = both(office)
    assert detailed.capacities_j_k.sum() == pytest.approx(plain.capacities_j_k.sum())
    ends_c = [run(each, NO_HEAT_C, 96 * 15, gain_w=np.full(6, 400.0)).states[-1, :6] for each in (plain, detailed)]
    assert ends_c[1] == pytest.approx(ends_c[0], abs=0.02)


def test_its_air_answers_sooner_and_its_sensors_later(office):
    (plain, detailed), gain_w = both(office), np.full(6, 1000.0)
    quick, slow = (run(each, NO_HEAT_C, 1, 18, gain_w=gain_w).states[1] for each in (detailed, plain))
    assert (quick[:6] - 18 > 1.2 * (slow[:6] - 18)).all()
    assert (quick[detailed.detail.parts["sensor"]] - 18 < 0.7 * (quick[:6] - 18)).all()


def test_water_cools_along_a_radiator_and_a_cold_boiler_takes_no_heat(office):
    model = both(office)[1]
    hot = run(model, 70, 4).states[-1]
    assert (np.diff(hot[model.detail.parts["water"]].reshape(4, -1), axis=0) < 0).all()
    inputs = model.inputs(Actuation(25, np.full(6, np.nan), np.ones(6)), steady(model, 1, 0))
    assert model.rollout(hot, inputs).heat_w == pytest.approx(0, abs=1e-6)


def test_its_thermometers_show_what_the_sensors_feel(office):
    building = DetailedBuilding(office, seed=1)
    building.start(np.full(6, 16.0), 0, np.array([70.0]))
    for step in range(2):
        building.advance(step, np.array([70.0]), np.full(6, 25.0), steady(building.model, 1, 0))
    assert (building.sense(2, building.air_c)[:5] < building.air_c[:5] - 0.3).all()
