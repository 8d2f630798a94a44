import math
import random
from datetime import timedelta

import pytest

from service.bms.factory import client_over
from service.core.resources import OFFICE
from service.ports import BmsError, Reading
from service.records import from_json, to_json
from service.records.state import StoredOutputs
from service.site.load import load_site
from tests.bms.writing import WriteResult, Writing, writing

ROOM, OTHER = "room-2.setpoint_c", "room-3.setpoint_c"
SUPPLY = "supply_setpoint_c"


@pytest.fixture
def cycle(points, clock):
    def run(value, over=points):
        clock.advance()
        return over.read()[ROOM], over.write({ROOM: value})[ROOM]

    return run


def refuse(*_):
    raise BmsError("refused")


def test_writes_are_rounded_kept_in_range_and_sent_only_on_a_real_change(bms, clock, cycle):
    points = writing(client_over, load_site(OFFICE, ["zones.room-2.points.setpoint_c={step=0.5, max=24}"]), bms, clock)
    outcomes = [cycle(value, points)[1].outcome for value in (21.1, 20.9, 21.3, 30, 26)]
    assert outcomes == ["written", "unchanged", "written", "written", "unchanged"]
    assert bms.writes == [(ROOM, 21), (ROOM, 21.5), (ROOM, 24)]


def test_the_heartbeat_is_always_sent_and_the_bms_may_reset_it(points, bms):
    for _ in range(2):
        points.write({})
        assert bms.values["heartbeat"] > 1
        bms.values["heartbeat"] = 0
        assert not points.read()["heartbeat"].overridden


def test_nan_sensors_and_unknown_points_are_never_written(points, bms):
    points.write({ROOM: math.nan, "supply_c": 40, "nowhere": 1})
    assert bms.writes == []


def test_half_the_writes_fail_and_the_account_is_true(points, bms):
    points.write({ROOM: 20, OTHER: 20})
    bms.on_write = lambda point, value: refuse() if point == ROOM else bms.values.update({point: value})
    written = points.write({ROOM: 22, OTHER: 22})
    assert written == {ROOM: WriteResult("failed", 20, None, "refused"), OTHER: WriteResult("written", 22, 22)}
    assert bms.writes[2:] == [(ROOM, 22), (OTHER, 22), (ROOM, 22), (ROOM, 22)]
    points.write({ROOM: 23, OTHER: 23})
    assert bms.writes[6] == (OTHER, 23)


def test_a_point_that_could_not_be_read_is_written_last(points, bms):
    bms.readings[ROOM] = Reading(None, problem="its device is silent")
    points.read()
    points.write({ROOM: 20, OTHER: 20})
    assert [point for point, _ in bms.writes] == [OTHER, ROOM]


def test_a_write_that_fails_once_is_repeated(points, bms):
    bms.on_write = lambda point, value: refuse() if len(bms.writes) == 1 else bms.values.update({point: value})
    assert points.write({ROOM: 22})[ROOM] == WriteResult("written", 22, 22)


def test_a_write_whose_answer_was_lost_is_found_by_reading_back(points, bms):
    bms.on_write = lambda point, value: (bms.values.update({point: value}), refuse())
    assert points.write({ROOM: 22})[ROOM] == WriteResult("written", 22, 22)


def test_a_failed_write_that_lands_late_is_no_override(bms, cycle):
    cycle(20)
    bms.on_write = refuse
    cycle(22)
    cycle(23)
    bms.values[ROOM] = 22
    assert not cycle(23)[0].overridden


@pytest.mark.parametrize("device, held", [(lambda _: 20, 20), (lambda value: min(value, 21), 21)])
def test_a_device_that_ignores_or_limits_a_value_is_named_and_is_no_override(bms, cycle, device, held):
    cycle(20)
    bms.on_write = lambda point, value: bms.values.update({point: device(value)})
    assert not any(
        checked.problem or checked.overridden for checked, _ in [cycle(22.6) for _ in range(5)]
    )  # it may be late
    checked, written = cycle(22.6)
    assert (checked.overridden, checked.problem) == (False, f"22.6 °C was written, but it holds {held} °C")
    assert (written.outcome, written.applied) == ("failed" if held == 20 else "written", held)


def test_a_battery_device_that_follows_late_is_left_in_peace(bms, cycle):
    cycle(20)
    bms.on_write = lambda *_: None
    cycle(22)
    bms.values[ROOM] = 22
    checked, written = cycle(22)
    assert (checked.problem, checked.overridden, written.outcome) == (None, False, "unchanged")


def test_history_that_lags_behind_our_writes_is_no_override_and_no_fault(bms, clock, cycle):
    log = [Reading(18.0, clock.now())]
    bms.on_write = lambda point, value: point == ROOM and log.append(Reading(value, clock.now() + timedelta(seconds=5)))
    for value in (20, 23, 19, 22, 24, 24, 24, 24, 24):
        lagging = [each for each in log if each.time <= clock.now() - timedelta(minutes=20)]
        bms.readings[ROOM] = (lagging or log[:1])[-1]
        checked, written = cycle(value)
        assert (checked.overridden, checked.problem, written.applied) == (False, None, value)
    assert len(bms.writes) == 5


def test_an_override_holds_until_the_value_is_put_back(bms, cycle):
    cycle(21)
    bms.values[ROOM] = 17
    checked, written = cycle(22)
    assert (checked.value, checked.overridden, written) == (17, True, WriteResult("overridden", 17))
    bms.values[ROOM] = 21
    checked, written = cycle(22)
    assert not checked.overridden and written == WriteResult("written", 22, 22)


def test_an_override_lasts_a_day_from_its_last_change(bms, cycle):
    cycle(21)
    bms.values[ROOM] = 17
    assert all(cycle(22)[0].overridden for _ in range(50))
    bms.values[ROOM] = 18
    assert [cycle(22)[0].overridden for _ in range(98)] == [True] * 96 + [False] * 2
    assert bms.writes == [(ROOM, 21), (ROOM, 22)]


def test_an_override_survives_a_restart(office, points, bms, clock, cycle):
    cycle(21)
    bms.values[ROOM] = 17
    cycle(21)
    stored = from_json(StoredOutputs, to_json(points.writer.stored()))
    restarted = Writing(office, client_over(office, bms, clock), clock, stored)
    assert cycle(22, restarted)[1] == WriteResult("overridden", 17)


def test_what_the_watchdog_set_during_an_outage_is_no_override(bms, cycle):
    cycle(21)
    bms.before_read = bms.on_write = refuse
    for _ in range(3):
        cycle(21)
    bms.before_read, bms.on_write, bms.values[ROOM] = lambda: None, bms.values.__setitem__, 19
    checked, written = cycle(21)
    assert not checked.overridden and written == WriteResult("written", 21, 21)


@pytest.mark.parametrize("cleared, overridden", [(["heat_enable", ROOM], False), (["heat_enable"], True)])
def test_a_controller_that_clears_its_registers_does_not_keep_the_heat_off(points, bms, cleared, overridden):
    points.read()
    points.write({"heat_enable": 1, ROOM: 21})
    bms.values |= dict.fromkeys(cleared, 0)
    assert points.read()["heat_enable"].overridden is overridden
    points.write({"heat_enable": 1, ROOM: 21})
    assert (bms.values["heat_enable"], bms.values[ROOM]) == (0 if overridden else 1, 21)


def test_what_the_watchdog_set_while_only_the_heartbeat_failed_is_no_override(points, bms, cycle):
    points.write({ROOM: 21})
    bms.on_write = lambda point, value: refuse() if point == "heartbeat" else bms.values.update({point: value})
    cycle(21)
    cycle(21)
    bms.values[ROOM] = 19
    assert not cycle(21)[0].overridden


def test_a_point_that_cannot_be_read_back_is_refreshed_now_and_then(bms, clock):
    points = writing(client_over, load_site(OFFICE, ["zones.room-2.points.setpoint_c.read_back=false"]), bms, clock)
    for _ in range(7):
        assert ROOM not in points.read() and points.write({ROOM: 21})[ROOM].applied == 21
        clock.advance()
    assert len(bms.writes) == 3


def test_release_sets_safe_values_and_names_what_failed(points, bms, cycle):
    cycle(15)
    bms.on_write = lambda point, value: refuse() if point == OTHER else bms.values.update({point: value})
    assert points.release() == {OTHER: "refused"}
    assert [bms.values[point] for point in (ROOM, "supply_setpoint_c", "heat_enable")] == [22.5, 70, 1]
    checked, written = cycle(15)
    assert not checked.overridden and written.sent == 15


@pytest.mark.parametrize("step", [None, 0.5, 1.0])
@pytest.mark.parametrize("late", [0, 1, 2, 3])
def test_an_echo_that_is_late_or_rounded_is_no_operator_and_a_real_one_is_still_seen(points, bms, cycle, late, step):
    luck, queue, value = random.Random(late), [], 21.0

    def show(point, sent):
        if point == ROOM:
            shown = round(sent / step) * step if step else sent
            queue.append([late, shown]) if late else bms.values.update({ROOM: shown})

    bms.on_write = show
    for number in range(300):
        for entry in queue:
            entry[0] -= 1
            bms.values[ROOM] = entry[1] if entry[0] == 0 else bms.values[ROOM]
        value = round(luck.uniform(20, 23), 2) if luck.random() < 0.5 else value
        checked, _ = cycle(value)
        assert (number, checked.overridden, checked.problem) == (number, False, None)
    assert points.writer.points.learnt_steps.get(ROOM) == step
    bms.values[ROOM] = 26
    assert cycle(value)[0].overridden


def test_a_timer_that_sets_several_rooms_at_once_is_overruled_and_named(points, bms, clock):
    rooms = {f"room-{number}.setpoint_c": 21 for number in range(2, 6)}
    points.write(rooms)
    bms.values |= dict.fromkeys(rooms, 16)
    clock.advance()
    assert all(not each.overridden and "a timer" in each.problem for each in map(points.read().get, rooms))
    points.write(rooms)
    assert rooms.items() <= bms.values.items()


def test_a_timer_in_one_room_is_known_when_it_comes_back_at_the_same_time(points, bms, clock, cycle):
    cycle(21)
    bms.values[ROOM] = 16
    assert cycle(21)[0].overridden
    points.writer.points.end_overrides(lambda *_: False, clock.now())
    for _ in range(95):
        cycle(21)
    bms.values[ROOM] = 16
    checked, written = cycle(21)
    assert (checked.overridden, "a timer" in checked.problem, written.sent) == (False, True, 21)


def test_a_supply_that_lapses_is_sent_ever_more_often_and_a_person_still_wins(points, bms, clock):
    def cycle(shown=None):
        clock.advance()
        bms.values |= {SUPPLY: shown} if shown else {}
        return points.read()[SUPPLY], points.write({SUPPLY: 55})[SUPPLY]

    assert [cycle()[1].sent for _ in range(2)] == [55, None]
    checked, written = cycle(40)  # what it held at first
    assert (checked.overridden, written.sent) == (False, 55) and "every 15 min" in checked.problem
    assert "every 4 min" in cycle(40)[0].problem
    assert cycle()[1].sent == 55
    assert cycle(40)[0].overridden
    clock.advance(timedelta(days=3))
    assert [cycle()[1].sent for _ in range(2)] == [55, None]


def test_a_point_is_sent_again_at_its_interval_between_cycles_but_not_over_an_operators_value(bms, clock):
    points = writing(client_over, load_site(OFFICE, ["points.supply_setpoint_c.resend_s=120"]), bms, clock)
    points.read()
    points.write({SUPPLY: 55, ROOM: 21})
    for minute in range(1, 11):
        clock.advance(timedelta(minutes=1))
        bms.values |= {SUPPLY: 61} if minute == 7 else {}
        points.writer.resend()
    assert bms.writes[2:] == [(SUPPLY, 55)] * 3
    assert points.read()[SUPPLY].overridden
