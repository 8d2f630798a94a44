import threading
from contextlib import closing
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from service.core.clocks import ManualClock
from service.core.errors import InputError
from service.core.resources import EXAMPLES
from service.core.timegrid import STEP
from service.ports import BmsError, WeatherError, WeatherSeries
from service.simulation.plant import PlantSetup
from service.site.load import load_site
from service.site.points.specs import plant_specs

pytest.importorskip("pyenergyplus", reason="the energyplus extra is not installed")

from adapters.energyplus import plant

MONDAY = datetime(2022, 1, 10, tzinfo=UTC)


class SteadyWeather:
    label = "steady"

    def __init__(self, end, outdoor_c=-5.0, sun_w_m2=0.0):
        self._end, self._outdoor_c, self._sun_w_m2 = end, outdoor_c, sun_w_m2

    def series(self, start, steps):
        if start + steps * STEP > self._end:
            raise WeatherError("the weather has run out")
        ones = np.ones(steps)
        return WeatherSeries(start, self._outdoor_c * ones, 0 * ones, self._sun_w_m2 * ones, 0 * ones)


def opened(start=MONDAY, *changes, days=6, **weather):
    site, clock = load_site(EXAMPLES / "doe-small-office.toml", changes), ManualClock(start)
    setup = PlantSetup(site, SteadyWeather(start + timedelta(days), **weather), clock)
    return closing(plant(setup)), clock, site


def test_it_serves_its_points_obeys_them_and_leaves_nothing_behind(capfd):
    threads = threading.active_count()
    office, clock, site = opened(MONDAY, "points.return_c={}")
    with office as bms:
        lacking = {name for name, reading in bms.read(list(plant_specs(site))).items() if reading.value is None}
        assert lacking == {"return_c", "flow_m3_h", "hot_water", "electricity_meter_kwh"}
        bms.write("supply_setpoint_c", 62)
        bms.write("north.setpoint_c", 20.03)
        clock.advance(timedelta(hours=2))
        seen = {name: reading.value for name, reading in bms.read(list(plant_specs(site))).items()}
        truth = bms.truth()
        assert truth.temperature_c["north"] == pytest.approx(20.03, abs=0.01)
        assert (seen["supply_c"], seen["north.temperature_c"], seen["core.valve"]) == (62, 20.0, 0)
        assert 0 < seen["north.valve"] < 1
        assert 0.85 < truth.heat_kwh / truth.fuel_kwh < 0.91

        bms.write("heat_enable", 0)
        clock.advance(timedelta(hours=1))
        assert bms.truth().fuel_kwh == truth.fuel_kwh
        assert bms.truth().temperature_c["north"] < 19
    assert threading.active_count() == threads
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("start", "changes", "arrivals"),
    [
        ("2022-03-25", [], ["Fri 08:15", "Mon 08:15", "Tue 08:15"]),  # the clocks go forward on the Sunday
        ("2022-04-01", ["site.timezone=Australia/Sydney", "site.longitude=151"], ["Mon 08:15", "Tue 08:15"]),  # back
        ("2023-12-29", ["comfort.holidays=NL"], ["Fri 08:15", "Tue 08:15"]),  # New Year's Day is off
        ("2024-02-28", ["comfort.closed=[2024-03-01]"], ["Wed 08:15", "Thu 08:15"]),  # a leap day
    ],
)
def test_its_people_keep_the_sites_calendar(start, changes, arrivals):
    office, clock, site = opened(datetime.fromisoformat(start).replace(tzinfo=UTC), *changes)
    warmed = []
    with office as bms:
        bms.write("heat_enable", 0)
        for _ in range(4 * 96 + 48):
            before_c = bms.truth().temperature_c["core"]
            clock.advance()
            if bms.truth().temperature_c["core"] > before_c + 0.9:
                warmed.append(f"{clock.now().astimezone(site.site.tz):%a %H:%M}")
    assert [time for time in warmed if not time.startswith("Sat")] == arrivals  # Saturdays have their own hours


def test_its_sun_stands_where_the_site_is():
    """In Chicago the sun is in the east at 15:00 UTC, when in Europe it is in the west."""
    chicago = ["site.latitude=42", "site.longitude=-87.9", "site.timezone=America/Chicago"]
    office, clock, _ = opened(datetime(2022, 4, 10, 6, tzinfo=UTC), *chicago, outdoor_c=15, sun_w_m2=800)
    with office as bms:
        clock.advance(timedelta(hours=9))
        assert bms.truth().temperature_c["east"] > bms.truth().temperature_c["west"] + 1


def test_the_end_of_the_weather_is_an_error_and_not_a_hang():
    office, clock, _ = opened(days=2)
    with office as bms, pytest.raises(BmsError, match="EnergyPlus has stopped: its weather has run out"):
        clock.advance(timedelta(days=2))
        bms.truth()


def test_another_building_is_refused(office):
    with pytest.raises(InputError, match="needs the zones core, south, east, north, west"):
        plant(PlantSetup(office, SteadyWeather(MONDAY + timedelta(2)), ManualClock(MONDAY)))
