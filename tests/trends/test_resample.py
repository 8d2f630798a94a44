from datetime import timedelta
from itertools import pairwise

import numpy as np
import pytest

from tests.trends.exports import ROOM, SETPOINT, START, VALVE, ramp, read, wide


def samples(point, *pairs):
    """A long table of minutes and values."""
    return "".join(f"{(START + timedelta(minutes=minutes)).isoformat()};{point};{value}\n" for minutes, value in pairs)


def gaps(values):
    return list(np.flatnonzero(np.isnan(values)))


ROOM_DAY = samples(ROOM, *zip(range(0, 1440, 15), ramp(96), strict=True))


def test_irregular_readings_are_taken_at_the_quarter_hour(tmp_path):
    log = read(tmp_path, samples(ROOM, *((minutes, 20 + minutes / 100) for minutes in (-4, 22, 3, 41, 47))))
    assert log.start == START
    assert log.columns[ROOM] == pytest.approx([20, 20.15, 20.3, 20.45])


def test_a_short_gap_is_bridged_and_a_long_one_stays(tmp_path):
    cells = ramp(40)
    cells[2:9], cells[20:28] = [None] * 7, [None] * 8
    log = read(tmp_path, wide({ROOM: cells}))
    assert gaps(log.columns[ROOM]) == list(range(20, 28))
    assert "1 gap, the longest 2 h" in log.report[-1]
    assert not gaps(read(tmp_path, wide({ROOM: cells}), max_gap_s=9000).columns[ROOM])


def test_a_setpoint_logged_on_change_holds_and_is_averaged_over_its_step(tmp_path):
    setpoint_c = read(tmp_path, ROOM_DAY + samples(SETPOINT, (-600, 16), (485, 22), (1080, 16))).columns[SETPOINT]
    assert setpoint_c == pytest.approx([16] * 32 + [20] + [22] * 39 + [16] * 24)


def test_a_setpoint_logged_every_step_does_not_hold_over_a_gap(tmp_path):
    log = read(tmp_path, wide({ROOM: ramp(40), SETPOINT: [21] * 10 + [None] * 20 + [21] * 10}))
    assert gaps(log.columns[SETPOINT]) == list(range(10, 30))


def test_a_valve_logged_on_change_stays_shut_all_night_and_a_fault_ends_the_hold(tmp_path):
    valve = read(tmp_path, ROOM_DAY + samples(VALVE, (0, 0), (420, 1), (433, 0.6), (600, "error"))).columns[VALVE]
    assert list(valve[:40]) == [0] * 28 + [1] + [0.6] * 11
    assert gaps(valve) == list(range(40, 96))


def test_a_temperature_holds_if_the_site_file_says_so(tmp_path):
    text = samples(ROOM, (0, 20), (240, 20.5), (255, 21))
    assert gaps(read(tmp_path, text).columns[ROOM]) == list(range(1, 16))
    assert list(read(tmp_path, text, {ROOM: {"on_change": True}}).columns[ROOM]) == [20] * 16 + [20.5, 21]


def test_nothing_holds_while_the_whole_logger_is_silent(tmp_path):
    log = read(tmp_path, samples(ROOM, (0, 20), (15, 20.1), (1440, 20)) + samples(SETPOINT, (0, 21)))
    assert gaps(log.columns[SETPOINT]) == list(range(2, 96))


def test_repeats_count_once_and_contradictions_not_at_all(tmp_path):
    log = read(tmp_path, samples(ROOM, (0, 20), (0, 20), (15, 25), (15, 27), (30, 21)))
    assert list(log.columns[ROOM]) == [20, 20.5, 21]
    assert "Dropped 1 repeated, 2 contradicted" in log.report[-1]


def test_a_frozen_sensor_is_dropped(tmp_path):
    cells = ramp(120)
    cells[30:90] = [cells[30]] * 60
    log = read(tmp_path, wide({ROOM: cells, SETPOINT: [18.3] * 50 + [22] * 70}))
    assert gaps(log.columns[ROOM]) == list(range(31, 90))
    assert "59 frozen for 12 h or more" in log.report[-2]


@pytest.mark.parametrize(
    "columns", [{ROOM: [20.9] + [21] * 200, SETPOINT: [21] * 201}, {ROOM: [20.5] + [21] * 100}], ids=["held", "coarse"]
)
def test_a_still_temperature_with_a_reason_is_kept(tmp_path, columns):
    assert not gaps(read(tmp_path, wide(columns)).columns[ROOM])


def test_a_slice_keeps_its_times(tmp_path):
    part = read(tmp_path, ROOM_DAY)[-4:]
    assert (part.start, len(part)) == (START + timedelta(hours=23), 4)
    assert gaps(part.column(VALVE)) == [0, 1, 2, 3]


def grey_days(odd=()):
    """Whole degrees for each hour, with 30 hours at 3 °C."""
    hours = [5, 5, 6, 6, 7, 7, 6, 6, 5, 5, 4, 4, *odd, *[3] * 30, 2, 2, 1, 1, 2, 2, 3, 3, 4, 4, 5]
    return [(60 * hour, value) for hour, value in enumerate(hours)]


def outdoors(tmp_path, pairs, **entry):
    rooms = samples(ROOM, *((minutes, 20 + minutes / 1e4) for minutes in range(0, pairs[-1][0] + 1, 60)))
    return read(tmp_path, rooms + samples("outdoor_c", *pairs), {"outdoor_c": entry}).columns["outdoor_c"]


@pytest.mark.parametrize("odd", [(), (3.9,), (3.93, 3.88, 3.71, 3.7, 3.64, 3.5, 3.42, 3.3, 3.21, 3.2, 3.1)])
def test_whole_degrees_through_a_grey_day_are_not_frozen_even_with_means_between_them(tmp_path, odd):
    assert not gaps(outdoors(tmp_path, grey_days(odd)))


def test_whole_degrees_that_never_change_are_frozen_only_after_two_days(tmp_path):
    assert not gaps(outdoors(tmp_path, [(60 * hour, 3) for hour in range(36)]))
    assert len(gaps(outdoors(tmp_path, [(60 * hour, 3) for hour in range(60)]))) == 59 * 4


def test_a_fine_sensor_that_freezes_on_a_whole_degree_is_frozen(tmp_path):
    values = [round(5 + 3 * np.sin(hour / 4), 1) for hour in range(48)] + [3] * 20 + [4.2]
    assert len(gaps(outdoors(tmp_path, [(60 * hour, value) for hour, value in enumerate(values)]))) >= 19 * 4


@pytest.mark.parametrize("entry", [{}, {"on_change": True}])
def test_whole_degrees_that_are_logged_on_change_last_through_a_grey_day(tmp_path, entry):
    every = grey_days()
    changes = every[:1] + [now for before, now in pairwise(every) if now[1] != before[1]]
    assert outdoors(tmp_path, changes, **entry)[48:168] == pytest.approx(3, abs=1)
