"""Weather faults, through the real cycle."""

import pytest

from service.ports import Reading
from service.records import Actor, AlarmKind
from tests.rig import ListJournal, Rig


@pytest.mark.parametrize("fault", ["502", "nulls"])
def test_a_lost_forecast_gives_the_cached_one_and_then_the_sensor_held(fault):
    rig = Rig(journal=ListJournal())
    live = rig.step()
    rig.weather.fault = fault
    rig.restart()
    records = rig.run(13)
    assert [record.forecast.source for record in records] == ["cached"] * 11 + ["held"] * 2
    assert records[0].forecast.ghi_w_m2[:11] == live.forecast.ghi_w_m2[1:]
    assert set(records[-1].forecast.outdoor_c) == {round(records[-1].readings["outdoor_c"], 2)}
    assert all(record.actor == Actor.CONTROLLER and not record.elapsed.sun_known for record in records)
    assert len(rig.alarms(AlarmKind.FORECAST)) == 1
    rig.weather.fault = None
    assert rig.run(3)[-1].forecast.source == "live"
    assert not rig.alarms(AlarmKind.FORECAST)


def test_a_cold_start_with_no_forecast_and_no_sensor_heats_for_a_cold_day():
    rig = Rig()
    rig.weather.fault, rig.bms.readings["outdoor_c"] = "502", Reading(None)
    record = rig.run(2)[-1]
    assert (record.actor, record.forecast.source, record.forecast.outdoor_c[0]) == (Actor.CONTROLLER, "held", 0)


def test_a_lost_outdoor_sensor_leaves_no_made_up_value_among_the_data():
    rig = Rig("operation.mode=curve")
    assert rig.run(2)[-1].elapsed.outdoor_source == "sensor"
    rig.bms.readings["outdoor_c"] = Reading(None)
    with_weather = rig.run(2)[-1]
    rig.weather.fault = "502"
    without = rig.run(20)
    assert with_weather.elapsed.outdoor_source == "weather"
    assert {record.elapsed.outdoor_source for record in without} == {"assumed"}
    assert not any("outdoor_c" in record.readings for record in (with_weather, *without))
