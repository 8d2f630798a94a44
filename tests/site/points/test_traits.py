import pytest

from service.site.mapping import Point
from service.site.points.traits import PointTraits, with_traits

HUNDREDTHS = PointTraits(scale=0.01, min=500, max=3000, step=50, writes_per_day=12)


def test_traits_are_defaults_in_the_devices_own_numbers():
    point = with_traits(Point(), HUNDREDTHS)
    assert (point.scale, point.min, point.max, point.step, point.writes_per_day) == (0.01, 5, 30, 0.5, 12)


def test_the_site_file_outranks_them_within_the_devices_range():
    point = with_traits(Point(min=15, max=35, step=1, writes_per_day=20), HUNDREDTHS)
    assert (point.min, point.max, point.step, point.writes_per_day) == (15, 30, 1, 20)


@pytest.mark.parametrize("given", [{"scale": 0.01}, {"unit": "fraction"}])
def test_a_percentage_is_not_converted_twice(given):
    assert with_traits(Point(**given), PointTraits(unit="%")) == Point(**given)
