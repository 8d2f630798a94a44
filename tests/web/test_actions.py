from datetime import timedelta

import pytest

from service.site.bands import Calendar
from tests.web.serving import OPERATOR, alarm, audited, bearer, publish

BAND = {"kind": "band", "zone": "room-2", "band_c": [23, 25], "duration_h": 2}
CLOSURE = {"kind": "closure", "first_day": "2026-01-19", "last_day": "2026-01-19"}


def test_the_mode_changes_and_a_refusal_is_logged_too(operator):
    assert operator.put("mode", json={"mode": "shadow"}).json()["mode"] == "shadow"
    operator.daemon.runtime.writer.why_not_writable = "the adapter cannot write"
    reply = operator.put("mode", json={"mode": "control"})
    assert reply.status_code == 409 and "cannot write" in reply.json()["error"]["message"]
    assert operator.get("status").json()["mode"] == "shadow"
    refusal, change = audited(operator)
    assert change == ("set-mode", {"mode": "shadow", "was": "control"}) and "refused" in refusal[1]


def test_a_band_holds_for_its_time_and_can_be_removed(operator, office):
    runtime, added = operator.daemon.runtime, operator.post("overrides", json=BAND).json()
    assert Calendar(office).bands(runtime.clock.now(), 9, runtime.settings.snapshot().departures).low_c[
        :, 1
    ].tolist() == [23] * 8 + [22.5]
    assert operator.get("overrides").json()["items"] == [added]
    assert [operator.delete(f"overrides/{added['id']}").status_code for _ in range(2)] == [204, 404]
    assert runtime.settings.snapshot().departures == []
    assert [(action, detail["id"]) for action, detail in audited(operator)] == [
        ("remove-override", added["id"]),
        ("add-override", added["id"]),
    ]


def test_a_closure_covers_whole_local_days_across_a_clock_change(operator):
    added = operator.post(
        "overrides", json={"kind": "closure", "first_day": "2026-03-28", "last_day": "2026-03-29"}
    ).json()
    assert (added["start"], added["end"], added["band_c"]) == ("2026-03-27T23:00:00Z", "2026-03-29T22:00:00Z", None)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (BAND | {"zone": "room2"}, "did you mean 'room-2'"),
        (BAND | {"band_c": [25, 23]}, "band_c"),
        (BAND | {"band_c": [70, 75]}, "band_c"),
        (BAND | {"duration_h": None}, "either end or duration_h"),
        (BAND | {"start": "2026-01-13T08:00:00"}, "start: should have timezone"),
        (BAND | {"start": "9999-12-31T23:00:00Z"}, "start: must lie between"),
        (BAND | {"hours": 2}, "hours"),
        ({"kind": "closure", "first_day": "2026-01-05", "last_day": "2026-01-11"}, "in the past"),
        ({"kind": "closure", "first_day": "01/02/2026", "last_day": "2026-03-01"}, "first_day: write it in ISO 8601"),
        (CLOSURE | {"zones": ["room-2", "room3"]}, "zones: no zone is named 'room3'"),
        (CLOSURE | {"zones": []}, "zones"),
        (CLOSURE | {"zones": ["room-2"], "zone": "room-3"}, "either zone or zones"),
        ({"zone": "room-2"}, "kind"),
    ],
)
def test_a_bad_override_names_the_field(api, body, words):
    reply = api.post("overrides", json=body, headers=bearer(OPERATOR))
    assert reply.status_code == 422 and words in reply.json()["error"]["message"]
    assert api.get("overrides").json()["items"] == []


def test_an_acknowledged_alarm_stays_active(operator):
    publish(operator.daemon.runtime, None, [alarm("a1")])
    assert [operator.post(f"alarms/{name}/acknowledge").status_code for name in ("a1", "a2")] == [200, 404]
    for query in ("", "?ended=true"):
        assert operator.get(f"alarms{query}").json()["items"][0]["acknowledged"] == "2026-01-12T08:00:00Z"
    assert audited(operator) == [("acknowledge-alarm", {"id": "a1", "message": "No reading."})]


def test_a_closure_of_some_zones_is_listed_for_each_and_removed_as_one(operator, office):
    runtime = operator.daemon.runtime
    added = operator.post("overrides", json=CLOSURE | {"zones": ["room-2", "room-4", "room-2"]}).json()
    assert operator.get("overrides").json()["items"] == [added, added | {"zone": "room-4"}]
    bands = Calendar(office).bands(runtime.clock.now() + timedelta(7), 1, runtime.settings.snapshot().departures)
    assert bands.occupied[0].tolist() == [True, False, True, False, True, True]
    assert operator.delete(f"overrides/{added['id']}").is_success and runtime.settings.overrides == ()
    assert audited(operator)[0][1]["zones"] == ["room-2", "room-4"]


def test_a_pause_ends_by_itself_and_that_is_logged(operator):
    runtime, pause = operator.daemon.runtime, {"until": "2026-01-12T10:00:00Z", "then": "control"}
    assert operator.put("mode", json={"mode": "off", "until": "2026-01-12T10:50:00+01:00"}).json()["pause"] == pause
    assert operator.get("status").json()["pause"] == pause
    assert operator.put("mode", json={"mode": "curve", "duration_h": 2}).json()["pause"] == pause
    runtime.clock.advance(timedelta(hours=2))
    assert operator.get("mode").json() == {"mode": "control", "why_not_writable": None, "pause": None}
    assert [runtime.settings.snapshot().mode for _ in range(2)] == ["control"] * 2
    runtime.saver.flush()
    assert [action for action, _ in audited(operator)] == ["end-pause", "set-mode", "set-mode"]


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ({"until": "2026-01-13T08:00:00Z"}, "until: must lie in the future"),
        ({"until": "2026-03-13T08:00:00Z"}, "within 31 days"),
        ({"until": "2026-01-14T08:00:00Z", "duration_h": 1}, "either until or duration_h"),
        ({"mode": "control", "duration_h": 1}, "the mode that would follow"),
    ],
)
def test_a_bad_pause_names_the_field(api, body, words):
    reply = api.put("mode", json={"mode": "off"} | body, headers=bearer(OPERATOR))
    assert reply.status_code == 422 and words in reply.json()["error"]["message"]


@pytest.mark.parametrize(("band_c", "words"), [([29, 30], "warmer than the usual 22.5"), ([12, 24], "colder")])
def test_an_unusual_band_is_held_back_only_for_a_caller_who_asks(operator, band_c, words):
    reply = operator.post("overrides", json=BAND | {"band_c": band_c, "ask_if_unusual": True})
    assert (reply.status_code, reply.json()["error"]["code"]) == (428, "unusual") and words in reply.text
    assert operator.get("overrides").json()["items"] == audited(operator) == []
    assert operator.post("overrides", json=BAND | {"band_c": band_c}).status_code == 201
    assert operator.post("overrides", json=BAND | {"ask_if_unusual": True}).status_code == 201
