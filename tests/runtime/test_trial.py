"""A trial through the real cycle. The curve stands in for the controller where its quality does not matter."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import count
from pathlib import Path

import pytest

from service.bms.factory import client_over
from service.ports import Reading
from service.records import Actor, Mode
from service.runtime.operator import RefusedError
from service.runtime.trial import TrialRequest
from service.runtime.wiring import build_runtime
from service.site.load import load_site
from service.trial.schedule import arm_of
from service.trial.summary import summarise_trial
from tests.rig import ListJournal, Rig
from tests.trial.days import DESIGN, made_up

THREE_ROOMS = Path(__file__).parents[1] / "three-rooms.toml"
OFFICE_HOURS = "comfort.schedules.always.occupied=[{days='mon-sun', from='08:00', to='18:00'}]"
BEFORE_THE_HANDOVER = datetime(2026, 1, 12, 12, 45, tzinfo=UTC)


def trial_rig(rival="bms", first="rival", *settings, **options):
    """At 13:00, before the first cycle of the trial's first day."""
    settings = (OFFICE_HOURS, "control.controller=curve", "control.curve.preheat_h=4", *settings)
    rig = Rig(*settings, file=THREE_ROOMS, start=BEFORE_THE_HANDOVER, journal=ListJournal(), **options)
    seed = next(seed for seed in count() if arm_of(replace(DESIGN, seed=seed), 0) == first)
    rig.runtime.trial.start(TrialRequest(rival, seed=seed))
    assert rig.step().actor == Actor.CONTROLLER
    return rig


def days(rig):
    return rig.runtime.trial.trials[0].days


def in_the_rivals_turn(rival="bms", *settings, **options):
    rig = trial_rig(rival, "rival", *settings, **options)
    assert rig.run(3)[-1].trial_arm == "rival"
    return rig


@pytest.mark.slow
@pytest.mark.parametrize("priorities", [True, False])
def test_the_bms_gets_its_turn_and_gives_it_back_without_alarm_or_cold(priorities, monkeypatch):
    monkeypatch.setattr("service.runtime.trial.BLOCK_DAYS", 1)
    rig = trial_rig(priorities=priorities)
    records = rig.run(96 + 8)
    assert {(each.mode, each.actor, each.trial_arm) for each in records[1:96]} == {(Mode.SHADOW, Actor.BMS, "rival")}
    assert "heartbeat" in records[1].released and not any(each.written for each in records[2:96])
    assert "turn of the BMS" in records[5].reason and rig.runtime.settings.mode == Mode.CONTROL
    assert {(each.actor, each.trial_arm) for each in records[96:]} == {(Actor.CONTROLLER, "control")}
    assert not any(each.overridden for each in records) and not rig.events
    assert max(zone.low_c - zone.temperature_c for each in records for zone in each.zones.values()) < 0.3


def test_a_day_holds_what_the_meter_showed_through_restarts():
    rig = trial_rig("curve", "rival", "tariffs.gas={price_per_kwh=0.1, co2_kg_per_kwh=0.2}")
    rig.run(96)
    before_kwh = rig.plant.truth().fuel_kwh
    rig.run(30)
    rig.runtime.run_cycle()
    rig.restart()  # repeats that quarter hour
    rig.run(30)
    rig.wait(3)
    rig.restart()
    rig.run(33)
    used_kwh = rig.plant.truth().fuel_kwh - before_kwh
    assert rig.step().actor == Actor.CURVE
    first, second = days(rig)
    assert (first.left_out, second.left_out, second.disturbed) == ("settling", None, {"outage": 4})
    assert (second.metered.kwh, second.metered.cost) == pytest.approx((used_kwh, 0.1 * used_kwh))
    assert second.reference.kwh == pytest.approx(used_kwh, rel=0.15) and second.prices_known
    assert (
        0.3
        < (second.reference.kwh - second.warmed.kwh) / (second.reference.stored_kwh - second.warmed.stored_kwh)
        < 1.2
    )
    assert second.rooms.occupied_h == pytest.approx(30, abs=1)


def lose_the_bms(rig):
    rig.bms.down = True
    rig.run(12)
    rig.bms.down = False


def refuse_the_supply(rig):
    rig.bms.refuses = lambda point: point.endswith("supply_setpoint_c")


def break_the_boiler(rig):
    rig.bms.supply_cap_c = 22


def stop_the_daemon(rig):
    rig.wait(12)
    rig.restart()


def switch_off(rig):
    rig.runtime.settings.set_mode(Mode.OFF)


def close(rig):
    rig.runtime.settings.add_override(rig.clock.now(), rig.clock.now() + timedelta(days=1))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("disturb", "why"),
    [
        (lose_the_bms, "outage"),
        (refuse_the_supply, "outage"),
        (break_the_boiler, "outage"),
        (stop_the_daemon, "outage"),
        (switch_off, "mode"),
        (close, "closure"),
    ],
)
def test_a_disturbed_day_is_left_out(disturb, why):
    rig = trial_rig("curve", "control")
    rig.run(2)
    disturb(rig)
    while not days(rig):
        rig.step()
    assert days(rig)[0].left_out == why


@pytest.mark.slow
@pytest.mark.parametrize("stuck_kwh", [None, 0.0, "frozen"])
def test_a_failing_meter_spoils_its_day(stuck_kwh):
    rig = trial_rig("curve", "control")
    total_kwh = rig.run(10)[-1].readings["gas_meter_kwh"]
    rig.bms.readings["gas_meter_kwh"] = Reading(total_kwh if stuck_kwh == "frozen" else stuck_kwh)
    rig.run(87)
    assert not days(rig)[0].meters_sound


def test_an_operators_mode_wins_and_the_trial_resumes_after_it():
    rig = in_the_rivals_turn()
    rig.runtime.settings.set_mode(Mode.CURVE)
    record = rig.step()
    assert (record.mode, record.actor, record.trial_arm) == (Mode.CURVE, Actor.CURVE, None)
    rig.runtime.settings.set_mode(Mode.CONTROL)
    assert rig.step().trial_arm == "rival"


def test_an_operator_can_call_the_controller_in_and_a_restart_remembers_it():
    rig = in_the_rivals_turn()
    rig.runtime.trial.give_control()
    rig.restart()
    record = rig.step()
    assert record.actor == Actor.CONTROLLER and "an operator has asked" in record.reason
    assert rig.runtime.trial.running.control_until == datetime(2026, 1, 16, 13, tzinfo=UTC)


@pytest.mark.parametrize(("rival", "actor"), [("bms", Actor.CONTROLLER), ("curve", Actor.CURVE)])
def test_a_request_for_the_evening_is_met_in_the_rivals_turn(rival, actor):
    rig = in_the_rivals_turn(rival)
    start = rig.clock.now().replace(hour=20, minute=0)
    rig.runtime.settings.add_override(start, start + timedelta(hours=1), "a", (21, 24))
    assert {record.actor for record in rig.run(26)} == {actor}
    assert rig.true_c("a") > 20.7
    assert rig.run(5)[-1].trial_arm == "rival"


def test_the_controller_steps_in_when_the_bms_leaves_rooms_cold():
    rig = in_the_rivals_turn(truly=["control.curve={slope=0, offset_c=25}"])
    records = rig.run(30)
    stepped_in = next(index for index, record in enumerate(records) if record.actor == Actor.CONTROLLER)
    assert "a room is cold" in records[stepped_in].reason and stepped_in < 16
    assert min(zone.temperature_c - zone.low_c for zone in records[stepped_in + 3].zones.values()) > -1


def test_no_handover_comes_in_the_midst_of_preheating():
    rig = trial_rig()
    rig.run(1)
    rig.wait(15 * 4 - 1)
    rig.restart()
    records = rig.run(22)  # from 04:00
    assert {record.trial_arm for record in records[:16]} == {"control"} and "warmed up first" in records[8].reason
    assert records[-1].trial_arm == "rival"


def test_stopping_returns_to_control_at_once_and_claims_nothing():
    rig = in_the_rivals_turn()
    trial = rig.runtime.trial.stop()
    rig.restart()
    record = rig.step()
    assert (record.actor, record.trial_arm, trial.ending, trial.saving) == (Actor.CONTROLLER, None, "stopped", None)
    assert rig.runtime.trial.stop() is None


def test_a_trial_ends_by_its_rule_logs_that_and_leaves_the_controller_in_charge():
    rig = trial_rig()
    runner = rig.runtime.trial
    design = runner.running.design
    design = replace(design, first_day=design.first_day - timedelta(80))
    runner.trials = (replace(runner.running, design=design, days=tuple(made_up(79, design=design))),)
    rig.clock.advance(timedelta(minutes=-30))
    records = rig.run(5)
    rig.restart()
    summary = summarise_trial(rig.runtime.trial.trials[0], rig.clock.now(), rig.site.site.tz)
    assert arm_of(design, 80) == "rival" and {record.actor for record in records[3:]} == {Actor.CONTROLLER}
    assert summary.ending == "precise" and summary.saving.kwh.share == pytest.approx(0.1)
    assert [entry.action for entry in rig.journal.audit] == ["end-trial"]


def test_a_clock_that_jumps_ahead_and_back_does_not_end_the_trial():
    rig = in_the_rivals_turn()
    for jump in (timedelta(days=3650), timedelta(days=-3650)):
        rig.clock.advance(jump)
        records = rig.run(3)
    assert rig.runtime.trial.running and records[-1].trial_arm == "rival"


def test_a_fault_in_the_trial_leaves_the_controller_in_charge(monkeypatch):
    rig = in_the_rivals_turn()
    monkeypatch.setattr("service.trial.ledger.Ledger.add", lambda *_: 1 / 0)
    assert {record.actor for record in rig.run(4)[1:]} == {Actor.CONTROLLER} and rig.runtime.trial.problem
    monkeypatch.undo()
    assert rig.run(2)[-1].trial_arm == "rival" and not rig.runtime.trial.problem


@pytest.mark.parametrize(("document", "goes_on"), [("trial-day", True), ("trials", False)])
def test_a_damaged_document_does_not_stop_control(document, goes_on):
    rig = in_the_rivals_turn()
    rig.journal.documents[document] = '{"format":1,"data":{"items":[{'
    rig.restart()
    assert rig.run(2)[-1].actor == (Actor.BMS if goes_on else Actor.CONTROLLER)
    assert goes_on or ("trials.json" in rig.runtime.trial.problem and rig.journal.documents[document].endswith("[{"))


@pytest.mark.parametrize(
    ("without", "request_", "words"),
    [
        (["heartbeat"], TrialRequest("bms"), "no heartbeat is mapped"),
        (["gas_meter_kwh"], TrialRequest("curve", "bought"), "points.gas_meter_kwh must be mapped"),
        (["gas_meter_kwh", "heat_meter_kwh"], TrialRequest("curve"), "gas_meter_kwh must .* points.heat_meter_kwh"),
    ],
)
def test_a_trial_that_could_measure_nothing_is_refused(without, request_, words):
    rig = Rig(file=THREE_ROOMS)
    rig.bms.readings = dict.fromkeys(without, Reading(None, problem="no such point"))
    rig.bms.why_not_writable = lambda point: "absent" if point in without else None
    rig.restart()
    with pytest.raises(RefusedError, match=words):
        rig.runtime.trial.start(request_)
    assert not rig.runtime.trial.trials


def test_only_one_trial_runs_and_only_in_control_mode():
    rig = trial_rig()
    assert "is running" in rig.runtime.trial.why_not("curve")
    rig.runtime.trial.stop()
    assert rig.runtime.trial.why_not("curve") is None
    rig.runtime.settings.set_mode(Mode.SHADOW)
    assert "needs control mode" in rig.runtime.trial.why_not("curve")


def test_a_trial_goes_on_through_an_edit_of_the_site_file():
    rig = in_the_rivals_turn()
    site = load_site(THREE_ROOMS, [OFFICE_HOURS, "control.controller=curve", "zones.a.floor_area_m2=35"])
    client = client_over(site, rig.bms, rig.clock)
    rig.runtime = build_runtime(
        site, client, rig.weather, rig.clock, locks=[], journal=rig.journal, previous=rig.runtime
    )
    assert {record.trial_arm for record in rig.run(3)} == {"rival"} and not rig.runtime.trial.problem
