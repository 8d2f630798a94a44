from datetime import timedelta

from service.records import Mode
from service.trial.schedule import day_start
from tests.trial.days import DESIGN, ended, made_up
from tests.web.serving import OPERATOR, bearer, client_of
from tests.web.test_insights import finished

AS_OPERATOR = {"headers": bearer(OPERATOR)}


def test_starting_and_stopping_need_the_operator_and_are_logged(empty):
    assert empty.get("trials").json() == {"items": [], "why_not": {"bms": None, "curve": None}, "problem": None}
    assert [empty.post(path, json={"rival": "bms"}).status_code for path in ("trials", "trials/stop")] == [401, 401]
    started = empty.post("trials", json={"rival": "bms", "margin": 0.02}, **AS_OPERATOR).raise_for_status().json()
    assert (started["start"], started["meters"], started["saving"]) == ("2026-01-12T12:00:00Z", ["gas_meter_kwh"], None)
    assert "not yet known" in started["verdict"] and started["weeks_needed"] == 12
    assert empty.post("trials", json={"rival": "curve"}, **AS_OPERATOR).status_code == 409
    assert empty.post("trials/stop", **AS_OPERATOR).json()["ending"] == "stopped"
    assert empty.post("trials/stop", **AS_OPERATOR).status_code == 404
    stop, refused, start = empty.get("audit", **AS_OPERATOR).json()["items"]
    assert (stop["action"], start["action"], start["detail"]["margin"]) == ("stop-trial", "start-trial", 0.02)
    assert "is running" in refused["detail"]["refused"]


def test_a_bad_request_names_its_key(empty):
    for key, value in {"rival": "mpc", "margin": 3, "longest_weeks": 2, "energy": "gas", "seed": 1}.items():
        reply = empty.post("trials", json={"rival": "bms", key: value}, **AS_OPERATOR)
        assert reply.status_code == 422 and reply.json()["error"]["message"].startswith(key)


def test_choosing_control_in_the_rivals_turn_brings_the_controller_back_but_ending_a_pause_does_not(empty):
    empty.post("trials", json={"rival": "curve"}, **AS_OPERATOR)
    daemon = empty.daemon
    while empty.get("trials").json()["items"][0]["drawn"] != "rival":
        daemon.clock.advance(timedelta(days=1))
    daemon.runtime.settings.set_mode(Mode.OFF)
    empty.put("mode", json={"mode": "control"}, **AS_OPERATOR)
    assert daemon.runtime.trial.running.control_until is None
    empty.put("mode", json={"mode": "control"}, **AS_OPERATOR)
    assert daemon.runtime.trial.running.control_until > daemon.clock.now()


def test_a_report_holds_the_trial_that_ran_in_its_period(office, tmp_path):
    with client_of(office, [], tmp_path) as client:
        client.daemon.runtime.trial.trials = (ended(office, made_up(88)),)
        during, after = (day_start(DESIGN, number, office.site.tz).date() for number in (40, 100))
        report = finished(client, f"report?day={during}")
        assert round(report["trial"]["saving"]["kwh"]["share"], 6) == 0.1 and report["saving"] is None
        assert finished(client, f"report?day={after}")["trial"] is None
