from dataclasses import replace

import numpy as np
import pytest

from service.core.errors import InputError
from service.core.timegrid import STEP
from service.records.controls import Mode
from service.records.cycle import Actor, CycleRecord, Elapsed, ZoneRecord
from service.trends.from_records import log_from_cycles, log_from_history
from service.trends.weather import weather_for_log
from tests.trends.exports import ROOM, SETPOINT, START

NOON = START + 48 * STEP


def cycle(step, room_c, source="weather"):
    zones = {"room-2": ZoneRecord(20, 24, True, temperature_c=room_c, setpoint_c=21 + step, estimate_c=30)}
    elapsed = Elapsed(step, source, 100 + step, 200, 50, source != "assumed", 40, 0, 0)
    time = NOON + step * STEP
    return CycleRecord(str(step), time, time, Mode.CONTROL, Actor.CONTROLLER, "", zones, elapsed=elapsed)


def test_the_last_record_of_a_quarter_hour_counts_and_a_missed_cycle_has_no_setpoint(office):
    log = log_from_cycles(office, [cycle(0, 19), cycle(0, 20), cycle(1, None), cycle(3, 21.5)])
    assert log.columns[ROOM] == pytest.approx([20, 20.5, 21, 21.5])
    assert log.columns[SETPOINT] == pytest.approx([21, 22, np.nan, 24], nan_ok=True)


def test_stored_weather_moves_to_the_step_it_describes_and_assumed_values_stay_out(office):
    records = [cycle(step, 20 + step, "assumed" if step == 2 else "weather") for step in range(4)]
    weather = weather_for_log(office, log_from_cycles(office, records)[:3])
    assert weather.series.outdoor_c == pytest.approx([1, np.nan, 3], nan_ok=True)
    assert weather.series.ghi_w_m2 == pytest.approx([101, np.nan, 103], nan_ok=True)
    assert weather.series.dni_w_m2[0] == 200


def test_records_without_temperatures_are_refused(office):
    for records in ([], [replace(cycle(0, 20), zones={})]):
        with pytest.raises(InputError, match="--data"):
            log_from_cycles(office, records)


def test_history_samples_go_on_the_grid(office):
    history = {
        ROOM: [(START, 20), (START + 2 * STEP, 21)],
        SETPOINT: [(START - 9 * STEP, 22)],
        "heartbeat": [(START, 1)],
    }
    log = log_from_history(office, history)
    assert {point: list(values) for point, values in log.columns.items()} == {ROOM: [20, 20.5, 21], SETPOINT: [22] * 3}
