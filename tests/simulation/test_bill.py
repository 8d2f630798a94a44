from datetime import UTC, datetime

import numpy as np
import pytest

from service.simulation.bill import bill as bill_of
from service.simulation.plant import Truth, account_of
from tests.plant_rooms import HYBRID, site_with

START = datetime(2026, 1, 12, tzinfo=UTC)
DISTRICT = "sources.net.kind=district"


def bill(site, start, truths, prices):
    return bill_of(site, start, account_of(site, truths), prices)


def truths(**used_kwh):
    """From each source's use in each step. The meters do not start at 0."""
    totals = {name: np.cumsum([50, *each]) for name, each in used_kwh.items()}
    rows = [dict(zip(totals, row, strict=True)) for row in zip(*totals.values(), strict=True)]
    return [Truth({}, 0, sum(row.values()), row, {name: 2 * kwh for name, kwh in row.items()}) for row in rows]


def test_each_source_pays_its_own_price_in_each_quarter_hour():
    site = site_with(*HYBRID, "tariffs.electricity.co2_kg_per_kwh=0.3", "tariffs.gas.co2_kg_per_kwh=0.2")
    prices = {"electricity": np.array([0.4, -0.1]), "gas": np.full(2, 0.1)}
    found = bill(site, START, truths(air=[1, 2], gas=[0, 5]), prices)
    assert (found.cost, found.co2_kg, found.bought_kwh) == (
        pytest.approx(0.7),
        pytest.approx(1.9),
        {"electricity": 3, "gas": 5},
    )


@pytest.mark.parametrize(
    ("charges", "cost"),
    [
        ("peak_per_kw=30, peak_mean_h=1", 30 * 20 * 2 / 30),
        ("peak_per_kw=30", 30 * (23 * 4 + 20) / 24 * 2 / 30),
        ("peak_per_kw=30, peak_free_kw=10", 30 * 10 * 2 / 30),
        ("peak_per_kw=1, peak_mean_h=1, peak_period_days=1", 4 + 20),
        ("return_per_kwh_k=0.01", 0.01 * 2 * 208),
    ],
)
def test_a_peak_and_a_warm_return_are_charged_on_top(charges, cost):
    used_kwh = np.ones(192)
    used_kwh[120:124] = 5
    site = site_with(DISTRICT, f"tariffs.district-heat={{{charges}}}")
    assert bill(site, START, truths(net=used_kwh), {"district-heat": np.zeros(192)}).cost == pytest.approx(cost)


def test_a_plant_that_tells_only_its_total_is_billed_under_one_tariff_and_not_under_two():
    totals, prices = [Truth({}, 0, 0), Truth({}, 0, 10)], {"gas": np.array([0.1]), "electricity": np.array([0.3])}
    assert bill(site_with(), START, totals, prices).cost == 1
    assert bill(site_with(*HYBRID), START, totals, prices) is None
