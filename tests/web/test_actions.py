import pytest

from service.site.bands import Calendar
from tests.web.serving import OPERATOR, alarm, bearer, publish

BAND = {"kind": "band", "zone": "room-2", "band_c": [23, 25], "duration_h": 2}


@pytest.fixture
def operator(empty):
    empty.headers.update(bearer(OPERATOR))
    return empty


def audited(client):
    return [(entry["action"], entry["detail"]) for entry in client.get("audit").json()["items"]]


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
