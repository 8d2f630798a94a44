from datetime import UTC, datetime

import numpy as np
import pytest

from service.control.tuned_curve import CurveFamily, TriedCurve, best, cold_kh, mix_at, search, shortfall_k
from service.core.resources import OFFICE
from service.site.bands import Calendar
from service.site.load import load_site

SUNDAY = datetime(2022, 1, 8, 23, tzinfo=UTC)
MONDAY_8, TUESDAY_8 = 96 + 32, 192 + 32


def cost_at(tried, allowed_kh):
    mix = mix_at(tried, allowed_kh)
    return sum(share * tried[index].cost for index, share in mix.items()) if mix else None


@pytest.fixture(scope="module")
def family():
    site = load_site(OFFICE, ["comfort.default=everyday"])
    return CurveFamily(site, Calendar(site).bands(SUNDAY, 480), np.tile([-1.0, 1.0], 144))


def test_a_curve_sets_back_at_night_and_preheats_longer_after_a_day_off(family):
    moves = family.moves(np.array([60, 2, 30, 1.125, 2, 0.2]))
    assert moves.supply_c[:2, 0] == pytest.approx([32, 28])
    assert moves.supply_c[MONDAY_8 : MONDAY_8 + 2, 0] == pytest.approx([62, 58])
    assert moves.setpoint_c[MONDAY_8 - 14 : MONDAY_8 - 11, 1] == pytest.approx([16.2, 18.7, 21.2])
    assert moves.setpoint_c[TUESDAY_8 - 6 : TUESDAY_8 - 3, 1] == pytest.approx([16.2, 18.7, 21.2])
    assert np.isnan(moves.setpoint_c[:, 0]).all()


def test_its_settings_are_told_as_in_a_site_file(family):
    (circuit,) = family.settings(np.array([60, 2, 30, 1, 2, 0.2]))["circuits"].values()
    assert circuit == {"offset_c": 20, "slope": 2, "setback_k": 30, "preheat_h": 1}


@pytest.mark.parametrize("allowed_kh", [0, 0.3, 40])
def test_rooms_that_are_warmer_by_the_shortfall_have_just_the_cold_allowed(allowed_kh):
    under_k = np.random.default_rng(1).normal(-1, 1, (50, 3))
    lifted_k = under_k - shortfall_k(under_k, allowed_kh)
    assert cold_kh(lifted_k) == pytest.approx(allowed_kh) and cold_kh(lifted_k + 0.01) > allowed_kh


def test_the_search_finds_the_margin_that_is_just_enough(family):
    def evaluate(moves):
        setpoint_c = moves.setpoint_c[MONDAY_8, 1]
        return setpoint_c, np.array([[21.5 - setpoint_c]])

    tried = search(family, evaluate, 0.05, 200)
    assert best(tried).point[-1] == pytest.approx(0.3, abs=0.02)
    assert cost_at(tried, 0.05) == pytest.approx(21.3, abs=1e-3)


def test_the_cost_is_read_off_the_front_and_never_beyond_it():
    tried = [TriedCurve(np.zeros(6), cost, kh, 0) for cost, kh in [(100, 1), (120, 2), (80, 5), (79, 50)]]
    assert [cost_at(tried, kh) for kh in (0.5, 3, 60)] == [None, 90, 79]
