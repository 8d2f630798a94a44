"""Thermostats that we cannot write, and rooms that nobody measures."""

from datetime import UTC, datetime

import pytest

from tests.plant_rooms import CURVE, HEADS, rig_with

START = datetime(2026, 1, 12, 0, tzinfo=UTC)


def test_a_setpoint_that_is_only_read_is_planned_with_and_neither_it_nor_a_hidden_one_is_written():
    access = "zones.a.valve={kind='pi', access='read'}", "zones.b.valve={kind='pi', access='none', setpoint_c=21.5}"
    rig = rig_with(*access, "zones.a.sensor=true", truly=["zones.a.valve.setpoint_c=22"], start=START, priorities=False)
    record = rig.run(2)[-1]
    rig.runtime.stop()
    assert {point for point in rig.bms.attempts if "." in point} == {"c.setpoint_c"}
    assert (record.zones["a"].setpoint_c, record.zones["b"].setpoint_c, rig.named()) == (22, None, set())
    assert max(record.plan.zones["a"].opening) > 0.9


@pytest.mark.slow
@pytest.mark.parametrize("setting_c", [19, 20.5, 23])
def test_the_setting_of_a_head_is_estimated_from_its_room(setting_c):
    """Under a steady supply a lower setting and a heat loss look alike, so only most of the difference is found."""
    rig = rig_with(CURVE, *HEADS, truly=[f"zones.a.valve.setpoint_c={setting_c}"], start=START)
    zones = rig.run(24)[-1].zones
    assert [zones[name].setting_c for name in "abc"] == pytest.approx([setting_c, 21.5, 21.5], abs=0.75)


@pytest.mark.slow
def test_a_head_that_is_turned_far_down_is_found_though_the_model_has_its_valve_wide_open():
    rig = rig_with(CURVE, *HEADS, truly=["zones.a.valve.setpoint_c=15"], start=START)
    assert rig.run(128)[-1].zones["a"].setting_c < 16.5  # for a day, its fall is taken for an open window


@pytest.mark.slow
def test_a_loss_that_measured_flats_show_is_expected_of_the_unmeasured_one_too():
    draughty = [f"zones.{zone}.air_changes_per_h=0.8" for zone in "abc"]
    cool = "control.curve={slope=0, offset_c=38}"  # so that no head makes up for it
    rig = rig_with(CURVE, *HEADS, "zones.a.sensor=false", cool, truly=draughty, start=START)
    zones = rig.run(32)[-1].zones
    assert zones["b"].gain_w < -80 and zones["a"].gain_w < 0.3 * zones["b"].gain_w
