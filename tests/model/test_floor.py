"""A heated floor beside radiators, against EN 1264 and the conservation of energy."""

import numpy as np
import pytest

from service.model.layout import Layout
from service.model.model import Model
from service.model.signals import NO_HEAT_C
from tests.model.losses import lost_w, mains_w
from tests.model.stimuli import held, steady, stored_j
from tests.plant_rooms import FLOOR, HYBRID, site_with

PIPES = ("circuits.north.pipe_loss_w_k=8", "circuits.south={pipe_loss_w_k=5, pipe_indoor_share=0.2}")
WINDOW = ("glazings.pane={u_w_m2k=1.5, solar_gain=0.6}", "walls.3.window={area_m2=4, glazing='pane'}")


@pytest.fixture(scope="module")
def model():
    return Model(site_with(*FLOOR, *HYBRID, *PIPES, *WINDOW, "constructions.facade.absorptance=0"))


def in_a_room_at_20_c(model, supply_c, state=None):
    """The surface's temperatures through two days, and the last state."""
    still = model.with_parameters(model.parameters.scaled(zone_capacity_j_k=1e6))
    start = still.initial_state(20, 20) if state is None else state
    run = still.rollout(start, still.inputs(held([NO_HEAT_C, supply_c], [0, 0, 1]), steady(still, 192, 20)))
    return run.states[:, model.layout.metal.stop - 1], run.states[-1]


def output_w_m2(surface_c):
    return 8.92 * (surface_c - 20) ** 1.1


def test_the_sources_give_what_is_stored_and_lost(model):
    supply_c, sun_w_m2 = [65, 38], 200
    inputs = model.inputs(held(supply_c, [1, 0.4, 0.8]), steady(model, 360, -5, sun_w_m2))
    run = model.rollout(model.initial_state(18, -5), inputs, 60)
    assert (run.source_heat_w.mean(axis=0) > 500).all()
    assert run.source_heat_w.sum(axis=1) == pytest.approx(run.circuit_heat_w.sum(axis=1))
    lost_j = np.trapezoid(lost_w(model, run.states, -5), dx=60) + 360 * 60 * mains_w(model, supply_c)
    given_j = 60 * (run.source_heat_w.sum() + 360 * sun_w_m2 * 4 * 0.6)
    assert stored_j(model, run.states[-1] - run.states[0]) + lost_j == pytest.approx(given_j, rel=1e-4)


def test_its_output_is_nearly_linear_and_3_to_7_watts_for_each_square_metre_and_kelvin(model):
    per_k = []
    for supply_c in (27, 39):
        surface_c, state = in_a_room_at_20_c(model, supply_c)
        per_k.append(output_w_m2(surface_c[-1]) / (state[model.layout.water.stop - 1] - 20))
    assert 3 < per_k[0] < per_k[1] < min(7, 1.1 * per_k[0])


def test_its_screed_cools_with_a_time_constant_of_2_to_6_hours(model):
    over_k = in_a_room_at_20_c(model, NO_HEAT_C, in_a_room_at_20_c(model, 35)[1])[0] - 20
    assert 2 < np.argmax(over_k < over_k[0] / np.e) / 4 < 6


def test_with_any_flow_the_hottest_water_of_its_circuit_keeps_the_surface_under_29_c(model):
    flooded = model.with_parameters(model.parameters.scaled(kv_m3_h=20, kv_fixed_m3_h=20))
    assert 28 < in_a_room_at_20_c(flooded, model.site.plant_room.circuits[1].supply_max_c)[0].max() < 29


def test_a_floor_over_open_air_loses_heat_downwards_and_not_through_the_facade():
    soffit = "walls.5={between=['c', 'outside'], construction='slab', area_m2=30, tilt_deg=180}"
    assert Layout(site_with(*FLOOR, "zones.c.radiators.1.below=outside", soffit)).slabs == {2: 4}
