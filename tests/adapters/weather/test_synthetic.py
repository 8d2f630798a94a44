import numpy as np
import pytest

from service.core.timegrid import STEP
from service.weather.solar import Sky
from tests.adapters.weather.sources import utc, weather

START = utc(2026, 1, 1)


def test_it_says_that_it_is_made_up():
    assert "Synthetic" in weather().label


def test_the_window_makes_no_difference():
    whole = weather().series(START, 8000)
    part = weather().series(START + 3001 * STEP, 4000)
    assert np.array_equal(part.outdoor_c, whole.outdoor_c[3001:7001])
    assert np.array_equal(part.dni_w_m2, whole.dni_w_m2[3001:7001])
    assert np.abs(np.diff(whole.outdoor_c)).max() < 0.6  # no seam between blocks


def test_the_seed_makes_a_difference():
    one, other = (weather(None, f"weather.seed={seed}").series(START, 960).outdoor_c for seed in (1, 2))
    assert np.abs(one - other).mean() > 1


def test_a_caller_cannot_spoil_the_next_callers_weather():
    source = weather()
    source.series(START, 4).outdoor_c[:] = 99
    assert source.series(START, 4).outdoor_c.max() < 20


@pytest.mark.parametrize(("latitude", "january_c", "july_c"), [(52, 3, 18), (-41, 20, 9), (65, -9, 12)])
def test_seasons_fit_the_latitude(latitude, january_c, july_c):
    source = weather(None, f"site.latitude={latitude}")
    means_c = [source.series(utc(2026, month, 1), 31 * 96).outdoor_c.mean() for month in (1, 7)]
    assert means_c == pytest.approx([january_c, july_c], abs=3.5)


def test_the_sun_stays_under_a_clear_sky(office):
    series = weather().series(START, 3000)
    clear = Sky.over(office.site, START.timestamp(), 3000).clear_ghi_w_m2()
    assert (series.ghi_w_m2 <= clear).all()
    assert 0.3 < series.ghi_w_m2.sum() / clear.sum() < 0.8
