"""What prices, capacities and peaks do to a plan."""

from datetime import UTC, datetime
from functools import cache

import numpy as np
import pytest

from service.control.controllers import build_controller
from service.control.energy_cost import EnergyCost
from service.control.peaks import Peak
from service.model.model import Model
from service.model.parameters import nominal_parameters
from tests.control.situations import situation
from tests.model.stimuli import held, steady
from tests.plant_rooms import FLOOR, HEAT_PUMP, HYBRID, site_with

MIDNIGHT = datetime(2026, 1, 12, tzinfo=UTC)
STEPS = 48
FLAT = np.full(STEPS, 0.2)
DEAR = (np.arange(STEPS) >= 16) & (np.arange(STEPS) < 28)
MORNING = ("comfort.schedules.always.occupied.1.from=06:00", "sources.net.kind=district")


@cache
def controller_for(settings):
    return build_controller(site_with("control.horizon_h=12", *settings), "mpc")


def plan_for(settings, price=FLAT, air_c=20.2, **fields):
    """It follows a plan of its own, as in the second cycle."""
    model, controller = controller_for(settings)
    fields |= {"time": MIDNIGHT, "air_c": air_c, "price_per_kwh": {"electricity": price}}
    first = controller.plan(situation(model, STEPS, **fields))
    return controller.plan(situation(model, STEPS, previous=first, **fields))


@pytest.fixture(scope="module")
def usual():
    return plan_for(HEAT_PUMP)


def test_heat_moves_to_the_cheap_hours_and_the_rooms_stay_in_their_band(usual):
    price = np.where(DEAR, 0.45, 0.12)
    plan = plan_for(HEAT_PUMP, price)
    assert plan.heat_w[DEAR].sum() < 0.85 * usual.heat_w[DEAR].sum() and plan.temperature_c[16].min() > 21.5
    assert price @ plan.fuel_w < 0.95 * price @ usual.fuel_w
    assert plan.temperature_c[4:].min() > 19.9 and plan.temperature_c.max() < 24


def test_negative_prices_buy_no_heat_that_is_not_needed(usual):
    assert plan_for(HEAT_PUMP, -FLAT).heat_w.sum() == pytest.approx(usual.heat_w.sum(), rel=0.01)
    assert plan_for(HEAT_PUMP, np.where(DEAR, -0.5, 0.2)).temperature_c.max() < 24.05


@pytest.mark.parametrize("price", [np.where(DEAR, 20, 0.2), 100 * FLAT, 0 * FLAT], ids=["a spike", "dear", "free"])
def test_no_price_makes_the_rooms_colder(usual, price):
    assert plan_for(HEAT_PUMP, price).temperature_c[4:].min() > usual.temperature_c[4:].min() - 0.05


def test_to_save_co2_prices_are_ignored_and_each_source_counts_by_its_emissions():
    site = site_with(*HYBRID, "control.minimise=co2", "tariffs.electricity={co2_kg_per_kwh=0.09, peak_per_kw=9}")
    cost = EnergyCost(site, situation(Model(site), STEPS, price_per_kwh={"electricity": np.where(DEAR, 1, 0.1)}))
    assert cost.bought_weight / cost.bought_weight[0, 0] == pytest.approx(np.tile([1, 2], (STEPS, 1)))
    assert not cost.counts_charges


@pytest.mark.slow
def test_a_plan_that_saves_co2_emits_no_more_than_one_that_saves_money_and_is_as_warm():
    dirty = (*HYBRID, "tariffs.electricity.co2_kg_per_kwh=1.5")
    money, co2 = plan_for(dirty), plan_for((*dirty, "control.minimise=co2"))
    assert co2.bought_w.sum(axis=0) @ [1.5, 0.18] <= 1.001 * money.bought_w.sum(axis=0) @ [1.5, 0.18]
    assert co2.temperature_c[4:].min() > 19.9


@pytest.mark.slow
def test_a_small_source_preheats_earlier_and_within_its_capacity():
    free, small = plan_for(MORNING, air_c=17), plan_for((*MORNING, "sources.net.output_w=3300"), air_c=17)
    assert free.heat_w.max() > 4000 and small.heat_w.reshape(-1, 4).mean(axis=1).max() < 1.03 * 3300
    assert small.heat_w[:12].sum() > free.heat_w[:12].sum() and small.temperature_c[24].min() > 19.9


@pytest.mark.slow
def test_a_billed_peak_is_shaved_down_to_what_is_already_paid_for():
    def hourly_peak_w(plan):
        assert plan.temperature_c[24].min() > 19.8
        return plan.heat_w.reshape(-1, 4).mean(axis=1).max()

    billed, free_w = (
        (*MORNING, "tariffs.district-heat={peak_per_kw=5, peak_mean_h=1}"),
        hourly_peak_w(plan_for(MORNING, air_c=17)),
    )
    paid = {"district-heat": Peak(highest_w={MIDNIGHT.toordinal() - 1: 0.9 * free_w})}
    assert hourly_peak_w(plan_for(billed, air_c=17)) < 0.8 * free_w
    assert hourly_peak_w(plan_for(billed, air_c=17, peaks=paid)) == pytest.approx(0.9 * free_w, rel=0.04)


@pytest.mark.slow
def test_a_room_over_a_floor_stays_cold_before_its_surface_passes_the_limit():
    """Even if a calibration has found that the floor takes heat far more readily than stated."""
    site = site_with(
        "control.horizon_h=12", *FLOOR, "zones.c.air_changes_per_h=3", "zones.c.radiators.1.surface_max_c=26"
    )
    readier = nominal_parameters(site).scaled(
        **dict.fromkeys(("radiator_transfer_w_k", "kv_m3_h", "kv_fixed_m3_h"), np.array([1, 1, 6]))
    )
    model, controller = build_controller(site, "mpc", readier)
    now = situation(model, STEPS, weather=steady(model, STEPS, -10))
    plan = controller.plan(now)
    inputs = model.inputs(held(plan.supply_c, plan.opening), now.conditions)
    surface_c = model.rollout(now.estimate.state, inputs).states[:, model.layout.metal.stop - 1]
    assert plan.temperature_c[-1, 2] < 19 and 25.5 < surface_c.max() < 26.3
