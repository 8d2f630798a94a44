from dataclasses import replace
from datetime import UTC, datetime

import pytest

from service.calibration.result import Calibration, Errors, ValidationErrors
from service.commissioning.readiness import judge, readiness
from service.core.timegrid import STEP
from service.records import Actor, CircuitRecord, CycleRecord, Elapsed, Mode, ZoneRecord
from service.storage.changes import Change
from service.storage.store import open_store
from tests.web.buildings import example

START = datetime(2022, 1, 10, tzinfo=UTC)
HEATED = Elapsed(2, "sensor", 0, 0, 0, True, 45, 4000, 4200)
GOOD_ZONE = ZoneRecord(21, 24, True, temperature_c=21.2, error_4h_k=0.2)


def calibration(rmse_4h_k=0.2, no_change_k=0.9, days=3, zone_k=0.3):
    scores = ValidationErrors(
        rmse_fit_k=0.1,
        validation_days=days,
        after=Errors(rmse_4h_k=rmse_4h_k),
        no_change=Errors(rmse_4h_k=no_change_k),
        zones={"room-3": Errors(rmse_4h_k=zone_k)},
    )
    return Calibration(method="ekf", start=START, fit_end=START, end=START, parameters={}, findings=[], scores=scores)


def shadow_record(site, days=6, room_2=GOOD_ZONE, every_tenth=None):
    zones = dict.fromkeys(site.controlled_zones, GOOD_ZONE) | {"room-2": room_2}
    usual = CycleRecord("", START, START, Mode.SHADOW, Actor.BMS, "", zones, solver_status="solved", elapsed=HEATED)
    odd = replace(usual, **(every_tenth or {}))
    return [replace(usual if n % 10 else odd, uid=str(n), time=START + n * STEP) for n in range(days * 96)]


def failures(verdict):
    assert verdict.ready == all(finding.passed for finding in verdict.findings)
    return {finding.topic: finding.text for finding in verdict.findings if not finding.passed}


def test_a_new_site_is_told_what_to_do(office):
    verdict = judge(office, None, [])
    assert verdict.summary == "Not ready for control: see calibration, shadow record."
    text = failures(verdict)["calibration"]
    assert text.startswith("No calibration is in use") and "hydronic identify" in text and "`" not in text


@pytest.mark.parametrize("last", [{"mode": Mode.CONTROL}, {"trial_arm": "rival"}])
def test_a_site_in_control_fails_the_same_checks_in_other_words(office, last):
    records = shadow_record(office, days=2)
    assert "Let the controller run in shadow" in failures(judge(office, None, records))["shadow record"]
    verdict = judge(office, None, [*records[:-1], replace(records[-1], **last)])
    assert verdict.summary == "In control, but not every check is passed: see calibration, shadow record."
    assert "shadow mode" not in failures(verdict)["shadow record"]


def test_a_stored_calibration_and_week_make_a_site_ready_until_the_record_is_old(office, tmp_path):
    with open_store(office, tmp_path) as store:
        store.write([Change(cycle=record) for record in shadow_record(office)])
        version = store.calibrations.add(calibration().model_dump(mode="json"), START, "test")
        now = START + 6 * 96 * STEP
        assert list(failures(readiness(office, store, now))) == ["calibration"]
        store.calibrations.adopt(version, START, "test", "")
        assert readiness(office, store, now).summary == "Ready for control."
        assert list(failures(readiness(office, store, now + 30 * 96 * STEP))) == ["shadow record"]


@pytest.mark.parametrize(
    ("flaw", "reason"),
    [
        ({"rmse_4h_k": 0.7}, "0.70 K off"),
        ({"zone_k": 1.1}, "1.10 K in room-3"),
        ({"no_change_k": 0.15}, "no better than assuming no change"),
        ({"days": 1}, "tested on under 2 days"),
    ],
)
def test_a_poor_calibration_is_not_enough(office, flaw, reason):
    assert reason in failures(judge(office, calibration(**flaw), shadow_record(office)))["calibration"]


@pytest.mark.parametrize(
    ("flaw", "topic", "reason"),
    [
        ({"days": 2}, "shadow record", "2.0 of the last 7 days"),
        ({"room_2": replace(GOOD_ZONE, error_4h_k=-0.9)}, "predictions", "0.90 K in room-2"),
        ({"room_2": replace(GOOD_ZONE, temperature_c=None)}, "sensors", "room-2 gave a reading in 0%"),
        ({"every_tenth": {"fallback": True, "reason": "the solver failed"}}, "plans", "the solver failed"),
    ],
)
def test_a_poor_record_is_not_enough(office, flaw, topic, reason):
    found = failures(judge(office, calibration(), shadow_record(office, **flaw)))
    assert list(found) == [topic]
    assert reason in found[topic]


def test_a_week_without_heating_proves_nothing(office):
    summer = [replace(record, elapsed=replace(HEATED, heat_w=0), circuits=[]) for record in shadow_record(office)]
    assert list(failures(judge(office, calibration(), summer))) == ["heating"]


def test_days_under_an_earlier_calibration_do_not_count(office):
    records = shadow_record(office)
    records[-96:] = [replace(record, calibration="2") for record in records[-96:]]
    assert "1.0 of the last 7 days" in failures(judge(office, calibration(), records))["shadow record"]


@pytest.mark.parametrize(
    ("settings", "gym_w", "expected"),
    [
        ([], 5000, {}),
        ([], 0, {"heating": "gym, gave heat in 0%"}),
        (["circuits.gym.access=read"], 0, {}),
        (["zones.gym.valve={kind='thermostatic'}", "zones.gym.sensor=false"], 5000, {"sensors": "on the circuit gym"}),
    ],
)
def test_every_steered_circuit_must_be_measured_and_have_heated(settings, gym_w, expected):
    site, heat_w = example("school", *settings), {"north": 5000, "south": 5000, "gym": gym_w}
    zones, circuits = dict.fromkeys(site.zones, GOOD_ZONE), [CircuitRecord(n, heat_w=w) for n, w in heat_w.items()]
    records = [replace(record, zones=zones, circuits=circuits) for record in shadow_record(site)]
    found = failures(judge(site, calibration(), records))
    assert list(found) == list(expected) and all(words in found[topic] for topic, words in expected.items())
