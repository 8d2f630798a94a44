import numpy as np
import pytest

from service.core.resources import OFFICE
from service.model.model import Model
from service.site.load import load_site
from tests.model.stimuli import asked, held, steady, stored_j


def settled(model, actuation, **weather):
    inputs = model.inputs(actuation, steady(model, 96 * 12, **weather))
    return model.rollout(model.initial_state(20, 0), inputs)


def test_the_office_has_the_papers_size(model):
    assert (model.layout.states, model.layout.inputs) == (65, 5)


def test_a_sealed_building_stores_exactly_the_heat_and_gains_that_it_gets(model):
    values = model.parameters.scaled(infiltration_w_k=0, window_conductance_w_k=0, wall_resistance_m2k_w=1e12)
    sealed = model.with_parameters(values)
    inputs = sealed.inputs(asked(60, 24), steady(sealed, 8, sun_w_m2=100, occupancy=1))
    run = sealed.rollout(sealed.initial_state(18, 0), inputs)
    people_w, sun_w = 5 * 262, 100 * 0.55 * 37
    gained_j = stored_j(sealed, run.states[-1]) - stored_j(sealed, run.states[0])
    assert gained_j == pytest.approx(900 * (run.heat_w.sum() + 8 * (people_w + sun_w)), rel=1e-6)


def test_in_a_steady_state_the_heat_equals_the_losses_by_u_values(office, model):
    run = settled(model, asked(55, 21), outdoor_c=-5)
    air_c = dict(zip(office.zones, run.states[-1], strict=False))
    lost_w = sum(1206 * z.floor_area_m2 * 2.8 * 0.5 / 3600 * (air_c[name] + 5) for name, z in office.zones.items())
    for wall in office.walls:
        room_c, resistance = air_c[wall.between[0]], office.constructions[wall.construction].resistance
        if wall.is_outside:
            glass_w_k = 1.2 * wall.window.area_m2 if wall.window else 0
            lost_w += (wall.area_m2 / (resistance + 0.17) + glass_w_k) * (room_c + 5)
        elif wall.between[1] == "ground-floor":
            lost_w += wall.area_m2 / (resistance + 0.26) * (room_c - 20)
    assert run.heat_w[-1] == pytest.approx(lost_w, rel=2e-3)


def test_sun_on_a_wall_acts_like_the_sol_air_temperature(model):
    opaque = model.with_parameters(
        model.parameters.scaled(window_aperture_m2=0, window_conductance_w_k=0, infiltration_w_k=0)
    )
    in_sun = settled(opaque, held(0, [0] * 6), sun_w_m2=500).states[-1, :6]
    in_warm_air = settled(opaque, held(0, [0] * 6), outdoor_c=0.6 * 500 * 0.04).states[-1, :6]
    assert in_sun == pytest.approx(in_warm_air, abs=0.01)


def test_a_boiler_cannot_cool(model):
    inputs = model.inputs(held(25, [1] * 6), steady(model, 8, outdoor_c=30))
    assert model.rollout(model.initial_state(30, 30), inputs).heat_w == pytest.approx(0, abs=1e-6)


def test_at_a_trickle_the_return_is_no_colder_than_the_room(model):
    run = settled(model, held(70, [0, 0.01, 0, 0, 0, 0]))
    return_c = 70 - run.heat_w[-1] / (run.flow_kg_s[-1].sum() * 4186)
    assert run.states[-1, 1] <= return_c < run.states[-1, 1] + 0.5


def test_fuel_follows_the_efficiency_at_the_mixed_return(model):
    run = settled(model, held(60, [0.5] * 6))
    return_c = 60 - run.heat_w[-1] / (run.flow_kg_s[-1].sum() * 4186)
    assert run.heat_w[-1] / run.fuel_w[-1] == pytest.approx(0.87 + 0.11 / (1 + np.exp((return_c - 42) / 6)), rel=1e-4)


def test_a_pi_valve_reaches_its_setpoint_and_does_not_wind_up(model):
    assert settled(model, asked(55, 21)).states[-1, 1:5] == pytest.approx(21, abs=0.01)
    assert settled(model, asked(30, 30)).states[-1, model.layout.integral] == pytest.approx(1, abs=1e-3)


def test_a_thermostatic_valve_opens_in_proportion(model):
    run = settled(model, asked(55, 21))
    assert run.opening[-1, 0] == pytest.approx((22 - run.states[-1, 0]) / 2, abs=1e-3)


@pytest.mark.parametrize(("kind", "within_k"), [("ideal", 0.02), ("on-off", 0.5), ("proportional", 0.6)])
def test_other_thermostats_hold_a_room_near_its_setpoint(kind, within_k):
    model = Model(load_site(OFFICE, [f'zones.room-2.valve={{kind="{kind}"}}']))
    assert settled(model, asked(50, 21)).states[-48:, 1] == pytest.approx(21, abs=within_k)


def test_air_exchange_pulls_neighbours_together(model):
    door = 'air_exchanges=[{between=["corridor", "room-4"], flow_m3_h=500}]'
    gaps_k = [
        np.diff(settled(m, asked(55, 21)).states[-1, [5, 3]])[0] for m in (model, Model(load_site(OFFICE, [door])))
    ]
    assert 0 < gaps_k[1] < 0.7 * gaps_k[0]
