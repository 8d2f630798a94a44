from dataclasses import replace

import numpy as np
import pytest

from benchmarks.scenarios import tower
from service.control.aims import margins_k
from service.control.controllers import build_controller
from service.control.objective import COLD_PER_K, discomfort
from service.control.plan import PlanningError, Restrictions
from service.core.resources import EXAMPLES
from service.model.signals import Actuation
from service.site.load import load_site
from tests.control.situations import plan_for, situation
from tests.model.stimuli import steady

ROOMS = slice(1, 5)


@pytest.fixture(scope="module")
def usual():
    return plan_for(air_c=18)


def test_it_preheats_just_in_time(usual):
    plan, now, _ = usual
    assert (plan.temperature_c[16, ROOMS] >= 21).all()
    assert (plan.temperature_c[4, ROOMS] < 19).all()
    assert (plan.temperature_c[:57, ROOMS] > now.bands.low_c[:57, ROOMS] - 0.15).all()
    assert len(plan.supply_c) >= 48


def test_the_room_that_is_short_of_flow_holds_the_supply_up(usual):
    assert usual[0].supply_pull.argmax() == 4


def test_its_setpoints_make_the_thermostats_follow_the_plan():
    plan, now, model = plan_for("comfort.default=demanding")
    after = model.step(now.estimate.state, Actuation(plan.supply_c[0], plan.setpoint_c[0]), now.conditions).state
    assert after[ROOMS] == pytest.approx(plan.temperature_c[1, ROOMS], abs=0.04)


def test_a_setpoint_that_is_nearly_right_is_not_rewritten():
    first = plan_for("comfort.default=demanding")[0].setpoint_c[0]
    assert plan_for("comfort.default=demanding", setpoint_c=first + 0.01)[0].setpoint_c[0, 1] == first[1] + 0.01
    assert plan_for("comfort.default=demanding", setpoint_c=first - 2)[0].setpoint_c[0, 1] > first[1] - 1


def test_a_cold_building_is_heated_as_hard_as_allowed():
    plan, _, _ = plan_for(air_c=10)
    assert plan.supply_c[0] == pytest.approx(70, abs=0.1)
    assert (plan.setpoint_c[0, ROOMS] > plan.temperature_c[1, ROOMS]).all()


def test_a_sunny_afternoon_does_not_buy_a_cold_morning(usual):
    weather = steady(usual[2], 96, outdoor_c=5)
    weather.sun_w_m2[26:48] = 600
    plan, _, _ = plan_for(weather=weather)
    assert plan.temperature_c[:, ROOMS].max() > 27
    assert plan.temperature_c[16:25, ROOMS].min() > 20.95


def test_the_supply_keeps_to_its_rates():
    plan, _, _ = plan_for("boiler.max_rise_k_per_h=8", "boiler.max_fall_k_per_h=4", air_c=17, supply_setpoint_c={0: 30})
    changes_k = np.diff(plan.supply_c[:6, 0], prepend=30)
    assert changes_k.max() == pytest.approx(2, abs=0.01)
    assert changes_k.min() >= -1.001


def test_the_pump_keeps_a_path_open():
    assert plan_for("pump.min_total_opening=3.5")[0].opening[:, ROOMS].sum(axis=1).min() >= 3.5 - 1e-6


def test_less_comfort_burns_less_fuel():
    thrifty, careful = (plan_for(f"control.comfort={comfort}")[0] for comfort in (0, 10))
    assert thrifty.fuel_w.sum() < 0.98 * careful.fuel_w.sum()
    assert thrifty.temperature_c[16, ROOMS].min() < careful.temperature_c[16, ROOMS].min()


def test_it_plans_around_overrides_and_stuck_valves(usual):
    plan, _, _ = plan_for(air_c=18, restrictions=Restrictions(setpoint_c={1: 17.0}, opening={2: 0.0}))
    assert (plan.setpoint_c[:, 1] == 17).all()
    assert (plan.opening[:, 2] == 0).all()
    assert plan.supply_c.mean() < usual[0].supply_c.mean() + 3
    assert (plan_for(restrictions=Restrictions(supply={0: 48.0}))[0].supply_c == 48).all()


@pytest.mark.parametrize("name", ["mpc", "paper"])
def test_there_is_no_plan_without_a_good_solver_status(office, name):
    model, controller = build_controller(office, name)
    now = situation(model, controller.steps)
    with pytest.raises(PlanningError, match="time limit"):
        controller.plan(replace(now, time_limit_s=0))
    with pytest.raises(PlanningError, match="not"):
        controller.plan(replace(now, conditions=steady(model, controller.steps, outdoor_c=np.nan)))
    assert controller.plan(now).status == "solved"


def test_a_tower_of_offices_gets_the_plan_of_one(office):
    (one, *_), (three, *_) = plan_for(site=office), plan_for(site=tower(18))
    assert three.fuel_w.sum() == pytest.approx(3 * one.fuel_w.sum(), rel=0.01)
    assert three.supply_c.mean() == pytest.approx(one.supply_c.mean(), abs=0.5)


def test_a_building_with_only_thermostatic_heads_is_steered_by_its_supply():
    heads = [f'zones.room-{n}.valve={{kind="thermostatic", setpoint_c=23}}' for n in range(2, 6)]
    plan, _, _ = plan_for(*heads, *(f"zones.room-{n}.sensor=true" for n in range(2, 6)))
    assert np.isnan(plan.setpoint_c).all()
    assert 21 <= plan.temperature_c[16, ROOMS].min() < 21.4
    assert plan.temperature_c[16, 0] > 21  # it has no sensor


def test_an_ideal_thermostat_on_a_convector_gets_its_lower_bound_and_a_ramp_up_to_the_next():
    plan, now, model = plan_for(site=load_site(EXAMPLES / "doe-small-office.toml"), air_c=16)
    over_k = (plan.setpoint_c - now.bands.low_c[:-1])[:, model.layout.ideal]
    assert model.layout.ideal.sum() == 5
    assert over_k[16:54] == pytest.approx(0.01)
    assert over_k.min() > 0
    assert over_k[13].max() > 1


def test_a_heated_room_without_a_sensor_is_planned_to_its_band(usual):
    assert (usual[0].temperature_c[16:56, 0] >= 21).all()


def test_margins_grow_with_the_filters_errors_and_most_where_nothing_is_read(usual):
    _, now, model = usual

    def margins_after(surprise_k):
        read_k = np.array([np.nan, *[surprise_k] * 4, np.nan])
        estimate = replace(now.estimate, surprise_k=read_k, typical_surprise_k=np.nan_to_num(read_k, nan=0.1))
        covariance = np.diag(np.where(np.isnan(read_k), 0.5, 0.04) ** 2)
        return margins_k(model, replace(now, estimate=replace(estimate, covariance=covariance)))

    assert margins_after(0.0) == pytest.approx(0.02)
    assert margins_after(0.1)[ROOMS] == pytest.approx(0.12)
    assert 2 * margins_after(0.05)[1] < margins_after(0.05)[0] < margins_after(0.4)[0] == 0.3


def test_the_cost_of_cold_is_the_cold_to_be_expected_at_its_price():
    errors_k, temperature_c = np.linspace(-0.2, 0.2, 2001)[:, None], np.array([21, 21.05, 21.1, 21.3])
    expected_k = np.maximum(21 - temperature_c - errors_k, 0).mean(axis=0)
    assert discomfort(temperature_c, 21.2, 24, 0.2) == pytest.approx(COLD_PER_K * expected_k, abs=2e-3)


def test_one_ideal_thermostat_does_not_raise_the_supply_of_the_whole_building():
    convectors = 'zones.room-2.radiators.1.kind="convector"'
    steered, mixed = (plan_for(convectors, f'zones.room-2.valve={{kind="{kind}"}}')[0] for kind in ("pi", "ideal"))
    assert mixed.supply_c.mean() == pytest.approx(steered.supply_c.mean(), abs=0.5)


def test_a_plan_with_the_heat_off_learns_to_preheat_radiators_that_are_colder_than_their_rooms(usual):
    off = replace(usual[0], supply_c=np.full((96, 1), 25.0), opening=np.zeros((96, 6)))
    model, controller = build_controller(load_site(EXAMPLES / "doe-small-office.toml"), "mpc")
    now = situation(model, controller.steps, air_c=16.5, previous=off)
    now = replace(now, estimate=replace(now.estimate, gain_w=np.linspace(2500, 1500, 6)))
    assert (controller.plan(now).opening[12:16, :5].max(axis=0) > 0.05).all()
