import numpy as np
import pytest

from service.model.heat_pump import capacity_w, cop, electricity_w
from service.site.sources import Source

# Outdoor, supply, COP and output: made up, in the manner of data sheets.
SHEETS = {
    "two points": [(-7, 55, 1.9, 13_000), (7, 35, 3.7, 18_000)],
    "one supply": [(-7, 35, 2.8, 7000), (2, 35, 3.6, 8000), (7, 35, 4.7, 9500)],
    "one outdoor": [(7, 35, 5.0, 8000), (7, 45, 3.8, 7800), (7, 55, 3.0, 7400)],
    "a whole table": [
        *((-15, 35, 2.3, 6000), (-7, 35, 2.9, 7400), (2, 35, 3.7, 8300), (7, 35, 4.8, 9900), (12, 35, 5.5, 11_000)),
        *((-15, 55, 1.6, 5200), (-7, 55, 2.0, 6800), (2, 55, 2.4, 7600), (7, 55, 2.9, 9000), (12, 55, 3.3, 10_100)),
    ],
}
OUTDOOR_C, SUPPLY_C = np.arange(-25, 16.0), np.arange(28, 71.0)


def machine(sheet, **more):
    ratings = [dict(zip(("outdoor_c", "supply_c", "cop", "output_w"), row, strict=True)) for row in SHEETS[sheet]]
    return Source(kind="heat-pump", ratings=ratings, **more)


def table(function, source):
    """By outdoor temperature and supply."""
    outdoor_c, supply_c = np.meshgrid(OUTDOOR_C, SUPPLY_C, indexing="ij")
    return np.array(function(source, outdoor_c.ravel(), supply_c.ravel())).reshape(outdoor_c.shape)


@pytest.mark.parametrize("sheet", SHEETS)
def test_every_rating_is_met(sheet):
    for outdoor_c, supply_c, *rated in SHEETS[sheet]:
        assert [each(machine(sheet), outdoor_c, supply_c) for each in (cop, capacity_w)] == pytest.approx(rated, 1e-5)


@pytest.mark.parametrize("sheet", SHEETS)
def test_the_cop_falls_with_the_lift_between_the_ratings_and_beyond_them(sheet):
    cops = table(cop, machine(sheet))
    assert (np.diff(cops, axis=1) < 0).all() and (np.diff(cops, axis=0) > 0).all()


@pytest.mark.parametrize("sheet", SHEETS)
def test_the_cop_stays_a_likely_share_of_carnots(sheet):
    share = table(cop, machine(sheet)) * (SUPPLY_C - OUTDOOR_C[:, None]) / (SUPPLY_C + 273.15)
    assert share.min() > 0.2 and share.max() < 0.55


@pytest.mark.parametrize("sheet", SHEETS)
def test_it_gives_less_in_hard_frost_than_any_rating(sheet):
    assert 0 < capacity_w(machine(sheet), -25, 55) < min(row[3] for row in SHEETS[sheet])


def test_under_its_least_output_it_uses_more_for_each_watt_and_nothing_at_rest():
    source = machine("two points", min_output_w=5000)
    assert [electricity_w(source, heat_w, 7, 35) for heat_w in (0, 5000)] == pytest.approx([0, 5000 / 3.7])
    assert 1.05 < electricity_w(source, 2000, 7, 35) / (2000 / 3.7) < 1.2
