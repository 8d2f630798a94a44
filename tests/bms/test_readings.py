"""Bad readings and failing writes, through the real cycle."""

import math
from datetime import timedelta
from itertools import pairwise

import pytest

from service.ports import Reading
from service.records import Actor, AlarmKind
from tests.rig import MONDAY_MORNING, Rig

POINT = "room-3.temperature_c"


def test_a_bad_reading_is_dropped_and_named_while_the_rest_goes_on():
    rig = Rig()
    rig.step()
    for reading in (None, Reading(math.nan), Reading("n/a"), Reading(0, MONDAY_MORNING - timedelta(9)), Reading(160)):
        rig.bms.readings[POINT] = reading
        record = rig.step()
        assert (list(record.dropped), record.actor) == ([POINT], Actor.CONTROLLER)
        assert record.zones["room-3"].temperature_c is None
        assert record.zones["room-3"].estimate_c == pytest.approx(22.5, abs=1.5)
        (alarm,) = rig.alarms(AlarmKind.READING)
        assert POINT in alarm.message and record.dropped[POINT] in alarm.message


def test_a_room_whose_sensor_stays_silent_is_left_to_its_thermostat():
    rig = Rig(seed=2)
    rig.step()
    rig.bms.readings[POINT] = None
    record = rig.run(10)[-1]
    assert (record.actor, record.zones["room-3"].setpoint_c) == (Actor.CONTROLLER, 22.8)
    assert rig.true_c("room-3") > 22.3


def test_a_sensor_that_reports_on_change_is_believed_for_its_own_age_limit():
    rig = Rig("zones.room-3.points.temperature_c={max_age_s=86400}")
    old = Reading(22.5, MONDAY_MORNING - timedelta(hours=10))
    rig.bms.readings = {POINT: old, "room-4.temperature_c": old}
    record = rig.step()
    assert (record.readings[POINT], list(record.dropped)) == (22.5, ["room-4.temperature_c"])


def test_a_coarse_device_gets_its_own_steps_and_range_and_only_real_changes():
    rig = Rig("zones.room-2.points.setpoint_c={step=0.5, min=16, max=24}")
    records = rig.run(16)
    sent = [value for point, value in rig.bms.writes if point == "room-2.setpoint_c"]
    assert all(16 <= value <= 24 and value % 0.5 == 0 for value in sent)
    assert all(one != other for one, other in pairwise(sent))
    assert len(sent) < 16
    assert records[-1].zones["room-2"].setpoint_c == sent[-1]


def test_an_override_at_the_bms_wins_is_shown_and_is_planned_around():
    rig = Rig()
    rig.run(3)
    rig.bms.override("room-2.setpoint_c", 17.0)
    record = rig.run(5)[-1]
    assert (record.overridden, record.zones["room-2"].setpoint_c) == (["room-2.setpoint_c"], 17)
    assert max(record.plan.zones["room-2"].opening[:4]) < 0.05
    assert record.supply_setpoint_c < 60
    assert "17 °C" in rig.alarms(AlarmKind.OVERRIDE)[0].message
    rig.bms.override("room-2.setpoint_c", None)
    record = rig.run(3)[-1]
    assert (record.overridden, rig.alarms(AlarmKind.OVERRIDE)) == ([], [])
    assert record.zones["room-2"].setpoint_c > 22


def test_an_overridden_supply_is_planned_around():
    rig = Rig()
    rig.step()
    rig.bms.override("supply_setpoint_c", 61.0)
    record = rig.run(2)[-1]
    assert (record.supply_setpoint_c, record.plan.supply_c[0], record.fallback) == (61, 61, False)


def test_when_half_the_writes_fail_the_record_shows_what_really_holds():
    rig = Rig("operation.mode=curve")
    rig.step()
    failing = {"room-2.setpoint_c", "room-3.setpoint_c"}
    rig.bms.refuses, rig.bms.attempts = failing.__contains__, []
    rig.runtime.settings.add_override(rig.clock.now(), rig.clock.now() + timedelta(days=1), None, (18, 26))
    record = rig.step()
    assert set(record.failed_writes) == failing
    assert rig.bms.attempts.count("room-2.setpoint_c") == 3
    assert (record.zones["room-2"].wanted_setpoint_c, record.zones["room-2"].setpoint_c) == (18.3, 22.8)
    assert record.zones["room-4"].setpoint_c == 18.3
    assert "room-2.setpoint_c" in rig.runtime.status.why_not_ready()
    rig.step()
    assert not failing & rig.bms.held.keys()  # handed back, so that no stale value of ours stays
    rig.bms.refuses = lambda _: False
    assert rig.step().zones["room-2"].setpoint_c == 18.3
