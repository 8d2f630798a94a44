import zipfile
from datetime import date

import numpy as np
import pvlib
import pytest

from adapters.weather.files import read_weather_file
from service.core.errors import InputError
from service.ports import WeatherError
from service.weather.solar import Sky
from tests.adapters.weather.sources import CHICAGO, epw_text, knmi_text, utc, weather


@pytest.fixture
def written(tmp_path):
    def write(text):
        (tmp_path / "weather.txt").write_text(text)
        return tmp_path / "weather.txt"

    return write


@pytest.fixture(scope="module")
def typical_year(tmp_path_factory):
    path = tmp_path_factory.mktemp("epw") / "typical.epw"
    path.write_text(epw_text())
    return weather(path, *CHICAGO)


def test_knmi_radiation_belongs_to_the_hour_that_ends_at_hh(written):
    ghi = weather(written(knmi_text())).series(utc(2022, 3, 2), 96).ghi_w_m2
    assert list(np.flatnonzero(ghi)) == [44, 45, 46, 47]
    assert ghi.sum() * 900 == pytest.approx(36 * 10_000)


def test_knmi_temperature_is_that_at_hh(written):
    outdoor_c = weather(written(knmi_text())).series(utc(2022, 3, 2, 5), 4).outdoor_c
    assert outdoor_c == pytest.approx([5.125, 5.375, 5.625, 5.875])


def test_the_sunrise_hour_keeps_its_energy_and_the_night_stays_dark(written, office):
    series = weather(written(knmi_text(record=lambda day, hour: (0, 9)))).series(utc(2022, 3, 2), 96)
    height = Sky.over(office.site, series.start.timestamp(), 96).height
    assert series.ghi_w_m2[24:28].mean() == pytest.approx(25)
    assert series.ghi_w_m2[24] == 0 < series.ghi_w_m2[26] < series.ghi_w_m2[27]
    assert not (series.ghi_w_m2 + series.dni_w_m2 + series.dhi_w_m2)[height == 0].any()
    assert series.dni_w_m2 * height + series.dhi_w_m2 == pytest.approx(series.ghi_w_m2)


def test_a_zipped_file_reads_like_the_plain_one(written, tmp_path):
    with zipfile.ZipFile(tmp_path / "knmi.zip", "w") as archive:
        archive.writestr("uurgeg.txt", knmi_text())
        archive.writestr("__MACOSX/._uurgeg.txt", "")
    zipped, plain = (
        weather(path).series(utc(2022, 3, 1), 288) for path in (tmp_path / "knmi.zip", written(knmi_text()))
    )
    assert np.array_equal(zipped.outdoor_c, plain.outdoor_c)


def test_a_period_outside_the_file_names_the_range(written):
    with pytest.raises(WeatherError, match=r"from 2022-03-04 00:00 to .* covers 2022-03-01 00:00 to 2022-03-04 00:00"):
        weather(written(knmi_text())).series(utc(2022, 3, 3), 100)


def test_a_short_gap_is_bridged_with_its_neighbours_cloudiness(written):
    text = knmi_text(record=lambda day, hour: ("", "") if hour in (11, 12, 13) else (10 * hour, 36))
    series = weather(written(text)).series(utc(2022, 3, 2, 11), 4)
    assert series.outdoor_c.mean() == pytest.approx(11.5)
    assert 100 < series.ghi_w_m2.mean() < 130


def test_a_long_gap_is_named(written):
    source = weather(written(knmi_text(record=lambda day, hour: None if day == 2 else (50, 0))))
    assert source.series(utc(2022, 3, 1), 96).outdoor_c == pytest.approx(5)
    with pytest.raises(WeatherError, match="no weather from 2022-03-02 00:00 to 2022-03-03 01:00"):
        source.series(utc(2022, 3, 1), 288)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,temperature\n1,2\n", "not a weather file"),
        (knmi_text().replace("    Q\n", "   SQ\n"), "line 3: no column Q"),
        (knmi_text(record=lambda day, hour: (5, "")), "no record has a global radiation"),
        (knmi_text(record=lambda day, hour: ("warm", 0)), "line 5: 'warm' in column 5 is not a number"),
        (knmi_text(record=lambda day, hour: (4.5, 0)), "not a whole number"),
        (knmi_text().replace("20220302", "20220332"), "line 29: '20220332'"),
        (knmi_text().replace("260,20220303", "270,20220303"), "stations 260, 270"),
        (knmi_text(days=0), "no records"),
        (epw_text(days=1, location="141,0,0,0"), "line 1: LOCATION must end in"),
        (epw_text(days=1) + "2001,1,2,1,60,?9,3", "line 28: the record is cut short"),
        (epw_text(days=1, location="-33.9,151.2,10,3"), "another course.*site.latitude=-33.9"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_file_is_refused_with_its_place(written, text, message):
    with pytest.raises(InputError, match=message):
        weather(written(text))


def test_epw_hours_end_in_standard_time_in_summer_too(typical_year):
    series = typical_year.series(utc(2030, 7, 1, 6), 96)
    assert list(np.flatnonzero(series.ghi_w_m2)) == [44, 45, 46, 47]
    assert [values.sum() / 4 for values in (series.ghi_w_m2, series.dni_w_m2, series.dhi_w_m2)] == pytest.approx(
        [300, 400, 100]
    )


@pytest.mark.parametrize(
    ("first", "expected"),
    [((2021, 12, 31), [12.31, 1.01, 1.02]), ((2024, 2, 28), [2.28, 2.28, 3.01]), ((2023, 2, 28), [2.28, 3.01, 3.02])],
)
def test_a_typical_year_wraps_round_and_has_a_leap_day(typical_year, first, expected):
    assert typical_year.series(utc(*first, 18), 288).outdoor_c[::96] == pytest.approx(expected)


def test_a_leap_day_in_the_file_is_used_only_in_leap_years(written):
    source = weather(written(epw_text(date(2020, 2, 27), 5)), *CHICAGO)
    assert source.series(utc(2024, 2, 28, 18), 97).outdoor_c[::96] == pytest.approx([2.28, 2.29])
    assert source.series(utc(2023, 2, 28, 18), 97).outdoor_c[::96] == pytest.approx([2.28, 3.01])
    with pytest.raises(WeatherError, match="02-27 to 03-02"):
        source.series(utc(2023, 6, 1), 1)


def test_an_epw_file_of_several_years_keeps_its_dates(written):
    source = weather(written(epw_text(date(2019, 3, 1), 370)), *CHICAGO)
    assert source.series(utc(2020, 2, 29, 18), 1).outdoor_c == pytest.approx(2.29)
    with pytest.raises(WeatherError, match="covers 2019-03-01 06:00"):
        source.series(utc(2022, 3, 2), 1)


def test_missing_beam_radiation_is_split_from_the_global(written):
    series = weather(written(epw_text(days=3, sun=(400, 9999, 9999))), *CHICAGO).series(utc(2022, 1, 2, 17), 4)
    assert (series.dni_w_m2 > 300).all()
    assert (series.dhi_w_m2 < series.ghi_w_m2).all()


def test_distant_weather_is_moved_to_solar_time_with_a_warning(written, caplog):
    ghi = weather(written(epw_text(days=3))).series(utc(2022, 1, 2), 96).ghi_w_m2
    assert "7200 km away" in caplog.text
    assert list(np.flatnonzero(ghi)) == [43, 44, 45, 46]  # 17:00 UTC, less 93.5° at 4 minutes each


def test_a_file_in_another_time_than_it_states_is_warned_of(written, caplog):
    weather(written(epw_text(days=40, location="41.98,-87.92,-3,201")), *CHICAGO)
    assert "h early" in caplog.text


def test_chicago_agrees_with_pvlibs_reader(shared_data, caplog):
    path = shared_data / "weather" / "chicago_tmy3.epw"
    expected, _ = pvlib.iotools.read_epw(path)
    series = weather(path, *CHICAGO).series(utc(2022, 1, 1, 6), 365 * 96)
    hourly = series.ghi_w_m2.reshape(-1, 4).mean(axis=1)
    assert hourly[hourly > 0] == pytest.approx(expected["ghi"].to_numpy()[hourly > 0])
    assert hourly.sum() == pytest.approx(expected["ghi"].sum(), rel=0.002)
    assert series.outdoor_c.mean() == pytest.approx(expected["temp_air"].mean(), abs=0.01)
    assert not caplog.text


def test_de_bilt_has_the_years_sun(shared_data):
    series = weather(shared_data / "weather" / "knmi_de_bilt.zip").series(utc(2021, 1, 1), 365 * 96)
    same_year, _ = pvlib.iotools.read_epw(shared_data / "weather" / "de_bilt_2021.epw")
    assert series.ghi_w_m2.sum() / 4 == pytest.approx(same_year["ghi"].sum(), rel=0.005)
    assert 0.45 < series.dhi_w_m2.sum() / series.ghi_w_m2.sum() < 0.65


@pytest.mark.parametrize(
    "fields",
    [
        "Town,XX,NLD,Custom,000000,52.0,5.0,1.0,2,Cfb",
        "Town,XX,NLD,Custom,000000,52,5,1,2,7,8",
        "Town, upon Sea,XX,NLD,Custom,062600,52.0,5.0,1.0,2,Cfb",
        "Town,XX,NLD,Custom,52.0,5.0,1.0,2",
        "Town,,,,,52.0,5.0,1.0",
    ],
)
def test_an_epw_position_is_found_among_extra_and_missing_fields(written, fields):
    file = read_weather_file(written(f"LOCATION,{fields}\n" + epw_text(days=1).partition("\n")[2]))
    assert (file.latitude, file.longitude, file.typical_utc_offset_s) == (52, 5, 3600)
