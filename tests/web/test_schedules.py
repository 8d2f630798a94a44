import pytest

from service.core.resources import OFFICE
from service.site.load import load_site
from tests.web.serving import OPERATOR, audited, bearer, client_of

EVENT = {"zones": ["room-2"], "day": "2026-01-15", "start_time": "19:00", "end_time": "22:00"}
HOURS = {"days": "sat,sun", "from": "09:00", "to": "13:00"}
SCHEDULE = {"occupied": [HOURS], "occupied_c": [21, 24], "unoccupied_c": [18, 26]}


def test_events_are_listed_soonest_first_and_never_pass_for_closures(operator):
    once = operator.post("events", json=EVENT).json()
    weekly = operator.post("events", json=EVENT | {"day": "2026-01-06", "weekly": True, "zones": None}).json()
    assert (weekly["next_start"], once["next_end"]) == ("2026-01-13T18:00:00Z", "2026-01-15T21:00:00Z")
    assert operator.get("events").json()["items"] == [weekly, once] and operator.get("overrides").json()["items"] == []
    assert [operator.delete(f"events/{once['id']}").status_code for _ in range(2)] == [204, 404]
    logged = [(action, detail["day"]) for action, detail in audited(operator)]
    assert logged == [("remove-event", "2026-01-15"), ("add-event", "2026-01-06"), ("add-event", "2026-01-15")]


def test_a_schedule_says_whose_it_is(operator):
    def held():
        return [(one["zones"][0], one["source"], one["schedule"]) for one in operator.get("schedules").json()["items"]]

    [(_, _, in_file)] = before = held()
    assert in_file["occupied"] == [{"days": "mon,tue,wed,thu,fri", "from": "08:00", "to": "18:00"}]
    assert operator.put("schedules", json={"zones": ["room-2"], "schedule": SCHEDULE}).status_code == 204
    assert held() == [*before, ("room-2", "operator", SCHEDULE)]
    operator.put("schedules", json={"zones": None, "schedule": None})
    assert held() == before
    assert [detail["schedule"] for _, detail in audited(operator)] == [None, SCHEDULE]


def test_the_site_files_days_off_are_listed(tmp_path):
    with client_of(load_site(OFFICE, ["comfort.closed=[2026-01-01, 2026-01-20]"]), [], tmp_path) as client:
        assert client.get("schedules").json()["days_off"] == ["2026-01-20"]


def test_acknowledging_the_loss_of_a_zone_forgets_its_requests(office, tmp_path):
    with client_of(office, [], tmp_path) as client:
        client.post("events", json=EVENT | {"weekly": True}, headers=bearer(OPERATOR))
    (tmp_path / "site.toml").write_text(OFFICE.read_text().replace("room-2", "library"))
    with client_of(load_site(tmp_path / "site.toml", ["zones.library.height_m=5"]), [], tmp_path) as client:
        runtime = client.daemon.runtime
        [lost] = runtime.alarms.update(runtime.settings.conditions())
        client.post(f"alarms/{lost.id}/acknowledge", headers=bearer(OPERATOR))
        assert runtime.settings.conditions() == []


@pytest.mark.parametrize(
    ("change", "status", "words"),
    [
        ({"zones": ["room2"]}, 422, "did you mean 'room-2'"),
        ({"day": "2026-01-12"}, 422, "day: the event would be over"),
        ({"start_time": "7pm"}, 422, "start_time: '7pm' is not a time"),
        ({"start_time": "24:00"}, 422, "start_time"),
        ({"end_time": "19:00:00"}, 422, "end_time: equals the start"),
        ({"last_day": "2026-02-01"}, 422, "last_day: only a weekly event"),
        ({"band_c": [24, 21]}, 422, "band_c"),
        ({"band_c": [17, 24], "ask_if_unusual": True}, 428, "much colder"),
    ],
)
def test_a_bad_event_names_the_field(api, change, status, words):
    reply = api.post("events", json=EVENT | change, headers=bearer(OPERATOR))
    assert reply.status_code == status and words in reply.json()["error"]["message"]
    assert api.get("events").json()["items"] == []


@pytest.mark.parametrize(
    ("change", "status", "words"),
    [
        ({"occupied": [HOURS | {"days": "zondag"}]}, 422, "days: 'zondag' is not a day"),
        ({"occupied": [HOURS | {"to": "9:00"}]}, 422, "to: equals from"),
        ({"occupied": [HOURS] * 51}, 422, "at most 50 periods"),
        ({"ocupied": []}, 422, "ocupied: unknown key; did you mean 'occupied'"),
        ({"occupied_c": [70, 75]}, 422, "occupied_c"),
        ({"occupied_c": [29, 30]}, 428, "much warmer"),
        ({"unoccupied_c": [6, 30]}, 428, "much colder"),
        ({"occupied": []}, 428, "no occupied hours"),
    ],
)
def test_a_bad_schedule_names_the_field(api, change, status, words):
    body = {"zones": None, "schedule": SCHEDULE | change, "ask_if_unusual": True}
    reply = api.put("schedules", json=body, headers=bearer(OPERATOR))
    assert reply.status_code == status and words in reply.json()["error"]["message"]
    assert api.get("schedules").json()["items"][0]["source"] == "site-file"


def test_like_zones_share_an_effect(api):
    found = [(one["kind"], len(one["zones"])) for one in api.get("effects?low_c=23&high_c=25").json()["items"]]
    assert found == [("turn-up", 1), ("thermostat", 4)]
    assert api.get("effects?zone=room-1&low_c=20&high_c=24").json()["items"][0]["kind"] == "supply"
    assert [api.get(f"effects?{query}").status_code for query in ("zone=room-9", "low_c=21", "low_c=nan")] == [422] * 3
