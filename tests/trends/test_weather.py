import numpy as np
import pytest

from service.core.errors import InputError
from service.trends.log import GHI, TrendLog
from service.trends.weather import weather_for_log
from service.weather.solar import Sky
from tests.adapters.weather.sources import knmi_text, utc, weather
from tests.trends.exports import ROOM, site_with

START = utc(2022, 3, 2)


def log(steps=96, start=START, **columns):
    return TrendLog(start, {point: np.full(steps, values, float) for point, values in {ROOM: 20, **columns}.items()})


@pytest.fixture
def knmi(tmp_path):
    (tmp_path / "knmi.txt").write_text(knmi_text(record=lambda day, hour: (50, 36 if hour == 12 else 0)))
    return tmp_path / "knmi.txt"


def test_a_file_gives_the_sun_and_fills_the_sensors_gaps(office, knmi):
    found = weather_for_log(office, log(outdoor_c=[6] * 48 + [np.nan] * 48), knmi)
    assert list(found.series.outdoor_c) == [6] * 48 + [5] * 48
    assert found.series.ghi_w_m2.sum() == pytest.approx(400)
    assert not found.clear_sky


def test_days_beyond_the_file_stay_unknown(knmi):
    found = weather_for_log(site_with(weather={"file": knmi}), log(4 * 96))
    assert list(np.isnan(found.series.outdoor_c)) == [False] * 192 + [True] * 192


def test_a_file_for_another_time_is_refused_and_one_for_another_place_is_warned_of(office, knmi):
    with pytest.raises(InputError, match=r"--weather: .* covers 2022-03-01"):
        weather_for_log(office, log(start=utc(2023, 1, 1)), knmi)
    assert "10.0 K from the logged" in weather_for_log(office, log(outdoor_c=15), knmi).report[0]


def test_logged_irradiance_is_split(office):
    sky = Sky.over(office.site, START.timestamp(), 96)
    series = weather_for_log(office, log(outdoor_c=5, **{GHI: 900 * sky.height})).series
    assert series.dni_w_m2.max() > 500
    assert series.dni_w_m2 * sky.height + series.dhi_w_m2 == pytest.approx(900 * sky.height)


def test_synthetic_sun_is_used_only_for_a_log_that_was_made_under_it(office):
    made = weather().series(START, 96)
    assert weather_for_log(office, log(outdoor_c=made.outdoor_c)).series.ghi_w_m2 == pytest.approx(made.ghi_w_m2)
    other = weather_for_log(office, log(outdoor_c=made.outdoor_c + 2))
    assert other.clear_sky
    assert (other.series.ghi_w_m2 >= made.ghi_w_m2).all()


def test_an_outdoor_temperature_is_never_made_up(office):
    with pytest.raises(InputError, match=r"no outdoor temperature.*--weather"):
        weather_for_log(office, log())
