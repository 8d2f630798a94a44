"""Devices and windows that misbehave, through the real cycle."""

import math
from datetime import timedelta

import pytest

from service.ports import Reading
from service.records import AlarmKind
from tests.rig import ListJournal, Rig


@pytest.mark.parametrize("opening", [0.0, pytest.param(1.0, marks=pytest.mark.slow)])
def test_a_stuck_valve_is_named_estimated_as_it_stands_and_cleared_when_it_moves(opening):
    rig = Rig()
    rig.run(4)
    rig.bms.stuck["room-2"] = opening
    if opening:  # an open valve in a room that wants heat is no different from a sound one
        rig.runtime.settings.add_override(rig.clock.now(), rig.clock.now() + timedelta(days=1), "room-2", (18, 21))
    record = rig.run(14)[-1]
    assert [alarm.subject for alarm in rig.alarms(AlarmKind.VALVE)] == ["room-2.valve"]
    assert record.zones["room-2"].opening == pytest.approx(opening, abs=0.01)
    assert abs(record.zones["room-2"].gain_w) < 60
    assert record.supply_setpoint_c < 60
    rig.bms.stuck.clear()
    rig.run(4)
    assert not rig.alarms(AlarmKind.VALVE)


def test_a_boiler_that_falls_short_is_named_estimated_as_it_is_and_tried_again():
    rig = Rig()
    rig.run(2)
    rig.bms.supply_cap_c = 33
    record = rig.run(8)[-1]
    assert "gives 33 °C" in rig.alarms(AlarmKind.BOILER)[0].message
    assert record.elapsed.supply_c == 33
    assert max(record.plan.supply_c) <= 33.01 < record.supply_setpoint_c
    assert abs(record.zones["room-5"].gain_w) < 60
    rig.bms.supply_cap_c = math.inf
    rig.run(4)
    assert not rig.alarms(AlarmKind.BOILER)


@pytest.mark.slow
def test_an_open_window_does_not_drag_the_supply_up_and_ends_alone_across_a_restart():
    rig = Rig(journal=ListJournal(), seed=1)
    rig.run(12)
    rig.bms.windows["room-2"] = 6
    opened = rig.run(5)
    rig.restart()
    opened += rig.run(4)
    assert [alarm.subject for alarm in rig.alarms(AlarmKind.WINDOW)] == ["room-2"]
    assert all(record.zones["room-2"].window_open for record in opened[1:])
    # The plan asks for less than the curve, which the safety rules give any cold room.
    assert {record.limited.get("supply_setpoint_c") for record in opened[1:]} == {"cold room"}
    rig.bms.windows.clear()
    rig.restart()
    rig.run(6)
    assert not rig.alarms(AlarmKind.WINDOW)
    assert rig.true_c("room-2") > 22.2


@pytest.mark.slow
def test_a_healthy_building_that_differs_from_its_model_raises_no_alarm():
    rig = Rig(seed=3)
    rig.run(100)
    assert rig.events == []


def test_a_cold_room_with_thermostatic_heads_raises_an_alarm_if_it_is_measured():
    rig = Rig("operation.mode=curve", "zones.room-1.sensor=true", "zones.room-1.valve.setpoint_c=15")
    rig.run(2)
    rig.bms.readings["room-1.temperature_c"] = Reading(15.6)
    rig.run(8)
    assert [alarm.subject for alarm in rig.alarms(AlarmKind.COLD)] == ["room-1"]
