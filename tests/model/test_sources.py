"""Which source gives the heat, and what it buys for it."""

import casadi as ca
import numpy as np
import pytest

from service.model.sources import Generation, Load, generation
from tests.plant_rooms import HEAT_PUMP, HYBRID, TWO_CIRCUITS, site_with

CASCADE = ("sources.first={kind='boiler', output_w=3000}", "sources.second={kind='boiler', output_w=2000}")


def made(settings, heat_w, supply_c, outdoor_c=7.0, drop_k=10):
    heat_w, supply_c = (ca.SX(ca.DM(each)) for each in (heat_w, supply_c))
    load = Load(heat_w, 0 * heat_w, heat_w / drop_k, supply_c)
    found = generation(site_with(*settings).plant_room, load, ca.SX(outdoor_c))
    return Generation(*(np.array(ca.evalf(each)).ravel() for each in found))


@pytest.mark.parametrize(
    ("heat_w", "shares_w"), [(0, [0, 0]), (2500, [2500, 0]), (4000, [3000, 1000]), (6000, [3000, 3000])]
)
def test_a_cascade_fills_one_boiler_before_the_next_and_only_the_last_is_overloaded(heat_w, shares_w):
    found = made(CASCADE, heat_w, 60)
    assert found.heat_w == pytest.approx(shares_w, abs=0.01)
    assert found.overload_w == pytest.approx(np.subtract(shares_w, [3000, 2000]), abs=0.01)


@pytest.mark.parametrize(("heat_w", "shares_w"), [(3700, [3700, 0]), (8000, [5500, 2500])])
def test_a_heat_pump_runs_first_up_to_its_capacity(heat_w, shares_w):
    found = made(HYBRID, heat_w, 35)
    assert found.heat_w == pytest.approx(shares_w, abs=1)
    assert found.bought_w[0] == pytest.approx(shares_w[0] / 3.7, abs=1)


def test_a_circuits_own_order_outranks_the_usual_one():
    settings = (*HYBRID, "sources.gas.output_w=1000", "circuits.north.sources=['gas', 'air']")
    assert made(settings, 3000, 35).heat_w == pytest.approx([1000, 2000], abs=1)


@pytest.mark.parametrize(("supply_c", "share"), [(50, 1), (60, 0.5), (70, 0)])
def test_under_too_hot_a_supply_a_heat_pump_only_warms_the_return_to_its_limit(supply_c, share):
    assert made(HYBRID, 2000, supply_c).heat_w == pytest.approx([2000 * share, 2000 * (1 - share)], abs=20)


@pytest.mark.parametrize(("outdoor_c", "shares_w"), [(-3, [2000, 0]), (-7, [0, 2000])])
def test_below_its_outdoor_limit_a_heat_pump_leaves_all_to_the_boiler(outdoor_c, shares_w):
    assert made((*HYBRID, "sources.air.outdoor_min_c=-5"), 2000, 40, outdoor_c).heat_w == pytest.approx(shares_w, abs=2)


def test_the_hottest_circuit_sets_a_heat_pumps_cop():
    assert made((*HEAT_PUMP, *TWO_CIRCUITS), [900, 1000], [30, 55], -7).bought_w == pytest.approx([1000], abs=1)


def test_a_circuit_that_has_no_other_source_is_served_first():
    settings = (*HYBRID, *TWO_CIRCUITS, "circuits.south.sources=['air']")
    assert made(settings, [3000, 4000], [35, 30]).heat_w == pytest.approx([5500, 1500], abs=5)


def test_a_boiler_condenses_only_on_a_cool_return():
    assert [1000 / made((), 1000, each).bought_w[0] for each in (30, 80)] == pytest.approx([0.98, 0.87], abs=0.005)


@pytest.mark.parametrize(("supply_c", "over_k"), [(45, 0), (60, 10)])
def test_district_heat_is_bought_as_it_is_with_a_count_of_its_warm_return(supply_c, over_k):
    tariff = "tariffs.district-heat={return_limit_c=40, return_per_kwh_k=0.002}"
    found = made(("sources.net.kind=district", tariff), 1000, supply_c)
    assert (found.bought_w[0], found.warm_return_w_k[0]) == pytest.approx((1000, 1000 * over_k), abs=15)
