"""Modes, clocks, restarts and storage, through the real cycle."""

import threading
import time
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from service.bms.connection import call_all
from service.core.resources import OFFICE
from service.core.timegrid import STEP
from service.core.timeouts import TimeoutRunner
from service.ports import Reading
from service.records import Actor, AlarmKind, CycleRecord, Mode, from_json, to_json
from service.site.load import load_site
from tests.rig import QUICK, ListJournal, Rig


def test_control_writes_the_plans_first_move_and_records_it():
    rig = Rig()
    record = rig.run(3)[-1]
    assert (record.mode, record.actor, record.fallback) == (Mode.CONTROL, Actor.CONTROLLER, False)
    assert rig.bms.held["supply_setpoint_c"] == pytest.approx(record.plan.supply_c[0], abs=0.01)
    assert rig.bms.held["room-2.setpoint_c"] == pytest.approx(record.zones["room-2"].setpoint_c)
    assert record.zones["room-2"].setpoint_c == pytest.approx(record.plan.zones["room-2"].setpoint_c[0], abs=0.01)
    assert from_json(CycleRecord, to_json(record)) == record


def test_the_estimated_fuel_adds_up_to_the_gas_meter():
    records = Rig("operation.mode=curve").run(17)
    metered_kwh = records[-1].readings["gas_meter_kwh"] - records[0].readings["gas_meter_kwh"]
    assert sum(record.elapsed.fuel_w for record in records[1:]) / 4000 == pytest.approx(metered_kwh, rel=0.03)


def test_shadow_plans_but_never_writes_and_follows_what_the_bms_does():
    rig = Rig("operation.mode=shadow", start=datetime(2026, 1, 12, 3, tzinfo=UTC))
    records = rig.run(14)  # the BMS starts its own preheating meanwhile
    rig.runtime.stop()
    assert rig.bms.attempts == []
    assert all(record.actor == Actor.BMS and record.plan for record in records)
    assert {round(record.zones["room-2"].setpoint_c, 1) for record in records} == {20.3, 22.8}
    assert records[-1].wanted_supply_c != pytest.approx(records[-1].supply_setpoint_c, abs=1)
    assert abs(records[-1].zones["room-2"].gain_w) < 10


@pytest.mark.parametrize("mode", [Mode.OFF, Mode.SHADOW])
def test_leaving_control_releases_every_point(mode):
    rig = Rig()
    rig.step()
    rig.runtime.settings.set_mode(mode)
    record = rig.step()
    assert (rig.bms.held, record.actor, record.written) == ({}, Actor.BMS, {})


def test_stopping_releases_every_point():
    rig = Rig()
    rig.step()
    assert "room-5.setpoint_c" in rig.bms.held
    assert rig.runtime.stop() == {}
    assert rig.bms.held == {}


def test_a_release_that_failed_is_tried_again_even_after_a_restart():
    rig = Rig(journal=ListJournal())
    rig.step()
    rig.runtime.settings.set_mode(Mode.OFF)
    rig.bms.down = True
    assert rig.step().failed_writes
    rig.restart()
    rig.bms.down = False
    assert rig.bms.held
    rig.runtime.run_cycle()
    assert rig.bms.held == {}


def test_a_restart_resumes_mode_overrides_estimate_and_alarms():
    rig = Rig(journal=ListJournal(), seed=1)
    rig.runtime.settings.set_mode(Mode.CURVE)
    rig.runtime.settings.add_override(rig.clock.now(), rig.clock.now() + timedelta(days=1), "room-2", (18, 26))
    rig.bms.readings["room-3.valve"] = Reading(None)
    rig.run(6)
    before = rig.cycle.state.observer.estimate
    rig.restart()
    assert np.array_equal(rig.cycle.state.observer.estimate.covariance, before.covariance)
    record = rig.step()
    assert (record.mode, record.zones["room-2"].low_c, record.notes) == (Mode.CURVE, 18, [])
    assert record.elapsed is not None
    assert [alarm.subject for alarm in rig.events] == ["room-3.valve"]


def test_after_a_kill_the_heartbeat_stops_and_the_bms_takes_over():
    rig = Rig(journal=ListJournal())
    rig.run(3)
    assert len({value for point, value in rig.bms.writes if point == "heartbeat"}) == 3
    rig.wait(3)
    assert rig.bms.held == {}
    rig.restart()
    record = rig.step()
    assert (record.actor, record.missed_cycles, record.overridden) == (Actor.CONTROLLER, 3, [])
    assert "room-2.setpoint_c" in rig.bms.held


def test_a_repeated_quarter_hour_does_not_step_the_filter_twice():
    rig = Rig()
    rig.run(2)
    first, again = rig.runtime.run_cycle(), rig.runtime.run_cycle()
    assert (again.time, again.state, again.elapsed) == (first.time, first.state, first.elapsed)
    assert again.uid != first.uid


@pytest.mark.slow
@pytest.mark.parametrize(
    ("place", "start", "first_occupied"),
    [
        ("Europe/Amsterdam", datetime(2026, 3, 29, 0, tzinfo=UTC), datetime(2026, 3, 29, 2, tzinfo=UTC)),
        ("Europe/Amsterdam", datetime(2026, 10, 25, 0, tzinfo=UTC), datetime(2026, 10, 25, 3, tzinfo=UTC)),
        ("Australia/Sydney", datetime(2026, 4, 4, 15, tzinfo=UTC), datetime(2026, 4, 4, 18, tzinfo=UTC)),
        ("Australia/Sydney", datetime(2026, 10, 3, 15, tzinfo=UTC), datetime(2026, 10, 3, 17, tzinfo=UTC)),
    ],
)
def test_a_clock_change_loses_no_cycle_and_occupancy_follows_local_time(place, start, first_occupied):
    sundays = 'comfort.schedules.demanding.occupied=[{days="sun", from="04:00", to="18:00"}]'
    latitude = -34 if "Sydney" in place else 52
    records = Rig(f"site.timezone={place}", f"site.latitude={latitude}", sundays, start=start).run(13)
    assert [record.time for record in records] == [start + n * STEP for n in range(13)]
    assert not any(record.fallback or record.missed_cycles for record in records)
    assert next(record.time for record in records if record.zones["room-2"].occupied) == first_occupied
    assert records[0].plan.zones["room-2"].low_c.index(22.5) == (first_occupied - start) / STEP


@pytest.mark.parametrize(
    ("jump", "note"),
    [
        (timedelta(hours=1), "ran through"),
        (timedelta(days=3), "starts afresh"),
        (timedelta(days=-4000), "went back"),
    ],
)
def test_when_the_clock_jumps_the_filter_catches_up_or_restarts(jump, note):
    rig = Rig()
    rig.run(4)
    rig.clock.advance(jump)
    record, following = rig.run(2)
    assert note in " ".join(record.notes)
    assert record.missed_cycles == max(jump // STEP, 0)
    assert (record.actor, following.actor, following.notes) == (Actor.CONTROLLER, Actor.CONTROLLER, [])
    assert record.zones["room-2"].estimate_c == pytest.approx(record.readings["room-2.temperature_c"], abs=0.1)
    assert rig.alarms(AlarmKind.CLOCK)


def test_after_an_outage_a_building_at_ten_degrees_is_heated_as_hard_as_it_may():
    rig = Rig()
    rig.run(2)
    rig.plant._building.memory["state"] = rig.plant._building.model.initial_state(10.0, 0.0)
    records = rig.run(6)
    assert not any(record.fallback for record in records)
    assert all(record.supply_setpoint_c > 69 for record in records[1:5])
    assert records[0].supply_setpoint_c > 60
    assert min(record.zones[zone].valve for record in records[1:5] for zone in ("room-4", "room-5")) > 0.9
    assert not rig.alarms(AlarmKind.WINDOW)
    assert rig.alarms(AlarmKind.COLD)


def test_frost_protection_outranks_a_band_set_by_hand():
    rig = Rig("operation.mode=curve", "operation.frost_c=12", "control.curve={slope=0, offset_c=25}")
    rig.runtime.settings.add_override(rig.clock.now(), rig.clock.now() + timedelta(days=1), None, (5, 30))
    rig.plant._building.memory["state"] = rig.plant._building.model.initial_state(9.0, 0.0)
    record = rig.step()
    assert (rig.bms.held["room-2.setpoint_c"], rig.bms.held["supply_setpoint_c"]) == (16, 50)
    assert record.limited["supply_setpoint_c"] == "frost protection"
    assert rig.alarms(AlarmKind.FROST)


def _wall_error_k(rig, record):
    walls = rig.plant._building.model.layout.wall
    return np.abs(np.array(record.state)[walls] - rig.plant._building.memory["state"][walls]).mean()


def test_an_edited_building_is_rebuilt_from_history_which_stays(tmp_path):
    rig = Rig("operation.mode=curve", journal=ListJournal())
    rig.run(40)
    edited = tmp_path / "office.toml"
    wall = '[[walls]]\nbetween = ["room-1", "room-2"]\nconstruction = "partition"\narea_m2 = 0.5\n'
    edited.write_text(OFFICE.read_text() + wall)
    states = len(rig.journal.cycles[-1].state)
    rig.restart(load_site(edited, [QUICK, "operation.mode=curve"]))
    record = rig.step()
    assert record.notes == ["The filter ran through the last 10 hours."]
    assert len(record.state) == states + 1
    assert len(rig.journal.cycles) == 41


def test_a_damaged_state_is_rebuilt_from_history():
    rig = Rig("operation.mode=curve", "points.heartbeat={max=1}", journal=ListJournal())
    rig.run(8)
    rig.journal.documents["state"] = rig.journal.documents["state"][:5000]
    rig.restart()
    assert rig.step().notes == ["The filter ran through the last 2 hours."]


def test_a_first_start_warms_the_filter_from_the_bms_history():
    rig = Rig("operation.mode=off")
    for record in rig.run(48):
        for point, value in record.readings.items():
            rig.bms.log.setdefault(point, []).append(Reading(value, record.time))
    rig.restart()
    warm = rig.runtime.run_cycle()
    rig.bms.log = {}
    rig.restart()
    cold = rig.runtime.run_cycle()
    assert _wall_error_k(rig, warm) < _wall_error_k(rig, cold) / 10


def test_a_confident_filter_that_is_wrong_is_noticed_and_recovers():
    rig = Rig("operation.mode=curve")
    rig.run(4)
    observer = rig.cycle.state.observer
    observer.estimate = replace(
        observer.estimate, gain_w=np.array([0, 0, 0, 9000.0, 0, 0]), covariance=0 * observer.estimate.covariance
    )
    records = rig.run(14)
    assert any("wrong for an hour" in note for record in records for note in record.notes)
    assert abs(records[-1].zones["room-4"].gain_w) < 900
    assert records[-1].zones["room-4"].estimate_c == pytest.approx(records[-1].zones["room-4"].temperature_c, abs=0.1)


def test_a_filter_that_breaks_starts_afresh_and_control_goes_on():
    rig = Rig()
    rig.run(2)
    rig.cycle.state.observer.estimate.covariance[:] = np.nan
    record = rig.step()
    assert (record.actor, "afresh" in record.notes[0]) == (Actor.CONTROLLER, True)


def test_predictions_are_scored_at_one_and_four_hours():
    rig = Rig("operation.mode=curve")
    early = rig.run(17)
    assert [n for n, record in enumerate(early) if record.zones["room-2"].error_1h_k is not None] == [4, 8, 12, 16]
    assert abs(early[16].zones["room-2"].error_4h_k) < 0.05
    rig.bms.windows["room-4"] = 8
    assert rig.run(4)[-1].zones["room-4"].error_1h_k < -2


def test_with_every_outside_call_hanging_the_cycle_ends_and_later_recovers():
    rig = Rig("operation.deadline_s=2", journal=ListJournal(), threaded=True)
    rig.run(2)
    gate, save = threading.Event(), rig.journal.save_cycle
    rig.bms.hang = rig.weather.fault = gate
    rig.journal.save_cycle = lambda record: gate.wait() and save(record)
    try:
        records = rig.run(2)
    finally:
        gate.set()
    assert [record.forecast.source for record in records] == ["cached", "cached"]
    assert {AlarmKind.BMS, AlarmKind.FORECAST, AlarmKind.STORAGE} <= {alarm.kind for alarm in rig.events}
    time.sleep(0.3)
    assert not rig.run(2)[-1].dropped
    assert len(rig.journal.cycles) == 6


@pytest.mark.parametrize("cold_start", [False, True])
def test_the_time_outs_of_one_cycle_add_up_to_no_more_than_its_deadline(cold_start, monkeypatch):
    """Every outside call uses all the time that it is given, on a clock that only those calls move."""
    now_s = [0.0]
    for name in ("time.monotonic", "service.bms.writer.monotonic", "time.perf_counter"):
        monkeypatch.setattr(name, lambda: now_s[0])
    rig = Rig(journal=ListJournal(), threaded=True)
    monkeypatch.setattr(TimeoutRunner, "call", lambda _, function: function())
    rig.run(0 if cold_start else 2)
    plan = rig.cycle.controller.plan

    def spend(seconds):
        now_s[0] += max(seconds, 0)

    def slow_call(runner, function):
        spend(runner.timeout_s)
        return function()

    def slow_bms(calls, end, afresh=False):
        answers = call_all(calls, end, afresh)
        spend(end - now_s[0] if calls else 0)
        return answers

    def slow_plan(situation):
        spend(3 * situation.time_limit_s)  # it starts no further solve after twice its limit
        return plan(situation)

    monkeypatch.setattr(TimeoutRunner, "call", slow_call)
    monkeypatch.setattr("service.bms.client.call_all", slow_bms)
    rig.cycle.controller.plan, began_s = slow_plan, now_s[0]
    assert rig.step().written
    assert 0.8 * 120 < now_s[0] - began_s <= 120


def test_nothing_in_memory_grows_with_time():
    rig = Rig("operation.mode=curve", journal=ListJournal())
    sizes = []
    for _ in range(2):
        for hour in range(8):
            rig.bms.readings = {"room-2.valve": Reading(None)} if hour % 2 else {}
            rig.run(4)
        sizes.append((len(rig.journal.documents["state"]), threading.active_count()))
    assert sizes[1][0] == pytest.approx(sizes[0][0], rel=0.01)
    assert sizes[1][1] <= sizes[0][1]
