import pytest

from benchmarks.limit import least_use
from service.simulation.rivals import Rivals
from tests.plant_rooms import site_with
from tests.simulation.test_comparison import day


@pytest.mark.slow
def test_the_limit_is_as_warm_as_the_controller_and_a_little_cheaper():
    run = day(site_with(), "mpc")
    ours, limit = Rivals(run).ours, least_use(run)
    assert limit.too_cold_kh < ours.too_cold_kh + 0.2
    assert 0.95 * ours.fuel_kwh < limit.fuel_kwh < ours.fuel_kwh
