"""The rules that keep rooms warm, through the real cycle."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from service.core.resources import OFFICE
from service.ports import Reading
from service.records import AlarmKind
from service.site.load import load_site
from tests.rig import ListJournal, Rig

ROOM, SUPPLY = "room-2.setpoint_c", "supply_setpoint_c"
EVERYDAY, CURVE = "comfort.default=everyday", "operation.mode=curve"


def curve_c(record):
    return 30 + 1.2 * (20 - record.readings["outdoor_c"])


def local(hour):
    return datetime(2026, 1, 12, tzinfo=UTC) + timedelta(hours=hour - 1)


@pytest.mark.parametrize("offset_k", [0, -1.5])
def test_whatever_the_plan_says_no_setpoint_goes_under_the_band_less_a_stated_offset(offset_k):
    rig = Rig(EVERYDAY, f"zones.room-2.valve.offset_k={offset_k}")
    plan = rig.cycle.controller.plan
    rig.cycle.controller.plan = lambda situation: replace(good := plan(situation), setpoint_c=0 * good.setpoint_c + 12)
    record = rig.step()
    assert (rig.bms.held[ROOM], rig.bms.held["room-3.setpoint_c"]) == (21 + offset_k, 21)
    assert record.limited[ROOM] == "under the band"


def test_a_thermostat_that_reads_warm_gets_a_lift_which_is_remembered_and_later_given_up():
    rig = Rig(CURVE, journal=ListJournal(), start=local(8))
    write, error_k = rig.plant.write, [2.0]
    rig.plant.write = lambda point, value: write(point, value - error_k[0] * (point == ROOM))
    rig.bms.readings[ROOM] = Reading(None)
    rig.run(16)
    rig.restart()
    assert rig.step().zones["room-2"].setpoint_c == pytest.approx(24.6, abs=0.5) and rig.true_c("room-2") > 22.2
    error_k[0] = 0
    assert rig.run(18)[-1].zones["room-2"].setpoint_c < 23.1


@pytest.mark.parametrize("cause", ["stuck valve", "heads"])
def test_a_room_that_stays_cold_gets_the_curves_supply_and_then_an_alarm_whatever_the_diagnosis(cause):
    heads = ["zones.room-1.sensor=true", "zones.room-1.valve.setpoint_c=16"] if cause == "heads" else []
    rig = Rig(EVERYDAY, *heads)
    rig.bms.stuck = {} if heads else {"room-2": 0.0}
    rig.bms.windows = {"room-1" if heads else "room-2": 1}
    records = rig.run(24)
    assert all(record.supply_setpoint_c >= curve_c(record) - 0.01 for record in records[-8:])
    assert records[-1].limited[SUPPLY] == "cold room"
    assert [alarm.subject for alarm in rig.alarms(AlarmKind.COLD)] == ["room-1" if heads else "room-2"]


@pytest.mark.parametrize("air_changes", [5, 14], ids=["a fall", "a jump that is not yet believed"])
def test_an_open_window_leaves_a_room_the_curves_supply(air_changes):
    rig = Rig(EVERYDAY, "zones.room-4.valve.position_feedback=false")
    assert (record := rig.run(6)[-1]).supply_setpoint_c < curve_c(record) - 3
    rig.bms.windows["room-4"] = air_changes
    records = rig.run(5)[1:]
    assert ("room-4.temperature_c" in records[0].dropped) == (air_changes == 14)
    assert all(record.supply_setpoint_c >= curve_c(record) - 0.01 for record in records)
    assert rig.alarms(AlarmKind.WINDOW)
    rig.bms.windows = {}
    assert not rig.run(2)[-1].zones["room-4"].window_open


def test_while_the_supply_falls_short_every_room_gets_the_curves_setpoint():
    rig = Rig(start=local(4))
    rig.bms.supply_cap_c = 28
    record = rig.run(10)[-1]
    assert rig.alarms(AlarmKind.BOILER) and not record.zones["room-2"].occupied
    assert all(record.zones[name].setpoint_c >= 22.8 for name in rig.site.controlled_zones)


def test_a_room_without_a_reading_or_feedback_gets_the_curves_values():
    rig = Rig(EVERYDAY, "zones.room-3.valve.position_feedback=false")
    assert (record := rig.run(6)[-1]).supply_setpoint_c < curve_c(record) - 3
    rig.bms.readings["room-3.temperature_c"] = None
    record = rig.run(5)[-1]
    assert (record.supply_setpoint_c, record.zones["room-3"].setpoint_c) == pytest.approx((curve_c(record), 21.3))


@pytest.mark.parametrize(("error_k", "believed"), [(30, False), (-15, True)])
def test_of_an_outdoor_sensor_and_a_forecast_that_disagree_the_colder_is_believed(error_k, believed):
    rig = Rig(CURVE)
    true_c = rig.step().readings["outdoor_c"]
    rig.bms.readings["outdoor_c"] = Reading(true_c + error_k)
    record = rig.step()
    assert record.supply_setpoint_c == pytest.approx(30 + 1.2 * (20 - true_c - error_k * believed), abs=1)
    assert [alarm.subject for alarm in rig.alarms(AlarmKind.READING)] == ["outdoor_c"]


@pytest.mark.parametrize(
    ("point", "value", "set_at", "ends_at"),
    [
        pytest.param(ROOM, 25, 10, None, marks=pytest.mark.slow),  # warmer than the band
        pytest.param(ROOM, 17, 14, 29, marks=pytest.mark.slow),  # for the day and the night, but not the next morning
        (ROOM, 12, 20, 22),  # under the night's band, with nobody there
        pytest.param(SUPPLY, 65, 10, None, marks=pytest.mark.slow),
        (SUPPLY, 26, 20, 22),
        ("heat_enable", 0, 10, 11),  # until a room is cold
    ],
)
def test_a_guessed_override_wins_until_it_would_leave_people_cold(point, value, set_at, ends_at):
    rig = Rig(CURVE, EVERYDAY, priorities=False, start=local(set_at - 0.25))
    rig.step()
    rig.bms.override(point, value)
    held = [record.time for record in rig.run(64) if point in record.overridden]
    assert held[0] == local(set_at)
    assert abs(held[-1] - local((ends_at or set_at + 16) - 0.25)) <= timedelta(minutes=15)


def test_a_request_for_a_room_that_has_been_replaced_is_reported_and_no_longer_listed(tmp_path):
    rig = Rig(CURVE, journal=ListJournal())
    rig.runtime.settings.add_override(rig.clock.now(), rig.clock.now() + timedelta(hours=4), "room-1", (23, 25))
    (tmp_path / "site.toml").write_text(OFFICE.read_text().replace("room-1", "library"))
    rig.restart(load_site(tmp_path / "site.toml", [CURVE, "zones.library.height_m=5"]))
    rig.step()
    assert rig.runtime.settings.overrides == ()
    assert "room-1 is no longer in the site file" in rig.alarms(AlarmKind.OVERRIDE)[0].message


def test_a_program_that_keeps_changing_a_low_supply_is_overruled_like_one_that_does_not():
    rig = Rig(CURVE, priorities=False)
    rig.step()
    records = []
    for number in range(8):
        rig.bms.override(SUPPLY, 28 + 0.3 * number)
        records.append(rig.step())
    assert any(SUPPLY in record.written for record in records)


def test_a_sensor_that_misses_readings_does_not_hide_a_cold_room():
    rig = Rig(CURVE)
    rig.bms.supply_cap_c = 28
    for number in range(26):
        rig.bms.readings = {"room-3.temperature_c": None} if number % 4 == 0 else {}
        rig.step()
    assert "room-3" in [alarm.subject for alarm in rig.alarms(AlarmKind.COLD)]
