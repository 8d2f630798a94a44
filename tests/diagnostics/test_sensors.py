import pytest

from service.diagnostics.sensors import RoomSensor, RoomSensors


def after(readings, setpoints, surprise_k=0.0):
    sensor = RoomSensor()
    for value_c, setpoint_c in zip(readings, setpoints, strict=True):
        sensor.update(value_c, setpoint_c)
        sensor.note_surprise(surprise_k, 0.0, 0.04)
    return sensor


@pytest.mark.parametrize(("setpoint_c", "frozen"), [(21.3, False), (16, True)])
def test_a_still_reading_is_frozen_only_if_no_thermostat_can_have_held_it(setpoint_c, frozen):
    sensor = after([21.2] + [21.3] * 12, [21.3] * 2 + [setpoint_c] * 11, surprise_k=0.2)
    assert sensor.frozen is frozen
    sensor.update(21.2, setpoint_c)
    assert not sensor.frozen


def test_a_coarse_sensor_may_stand_still_for_longer():
    assert [after([21 + step] + [21] * 13, [None] * 14, 0.1).frozen for step in (0.1, 1)] == [True, False]


def test_one_odd_reading_does_not_make_a_coarse_sensor_a_fine_one():
    assert not after([20, 20.1, 20, 21] + [21] * 13, [None] * 17, 0.1).frozen
    assert after([20, 21, 21.1] + [21.1] * 13, [None] * 16, 0.1).frozen


def test_a_reading_that_an_unseen_thermostat_may_hold_is_frozen_only_after_three_hours():
    assert [after([21.1] + [21] * n, [None] * (n + 1), 0.2).frozen for n in (12, 13)] == [False, True]


@pytest.mark.parametrize(
    ("readings", "setpoint_c", "jumped"),
    [([21, 0], 21, True), ([21, 0, 0], 21, False), ([21, 0, 21], 21, False), ([16, 20.5], 21, False)],
)
def test_a_jump_waits_for_the_next_reading_unless_it_goes_to_the_setpoint(readings, setpoint_c, jumped):
    assert after(readings, [setpoint_c] * len(readings)).jumped is jumped


def test_rooms_that_all_jump_confirm_each_other(office):
    sensors, points = RoomSensors(), [f"{name}.temperature_c" for name in office.controlled_zones]
    for value_c in (21, 10):
        sensors.update(office, values := dict.fromkeys(points, value_c))
    assert sensors.doubts(office, values) == {}


@pytest.mark.parametrize(("air_share", "named"), [(0.03, True), (0.09, False)])
def test_a_reading_that_follows_its_radiator_is_named_unless_the_room_is_light_enough_to_do_that(air_share, named):
    sensor = RoomSensor()
    for _ in range(60):
        sensor.note_surprise(0.6, 10, air_share)
    assert sensor.feels_radiator is named
