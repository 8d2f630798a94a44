import asyncio
import json
from datetime import timedelta
from email.utils import format_datetime

import pytest

from adapters.priva import connect
from service.bms.factory import open_client
from service.core.resources import OFFICE
from service.ports import BmsError, InputError
from service.site.load import load_site
from tests.adapters.bench import NOW, REAL_WEATHER, SENSORS, SETPOINTS, assignments, connection
from tests.adapters.priva.cloud import CLIENT_SECRET, DRIP, HANG, HANG_UP, PrivaCloud

TOKEN, HISTORY, WRITE = "/connect/token", "/data-insight-history", "/made-up/write"
ROOM = "room-2.temperature_c"


@pytest.fixture
def cloud(clock, keep, priva_credentials):
    return keep(PrivaCloud(clock, live=False))


@pytest.fixture
def bms(cloud, clock, keep):
    def connected(points=(*SENSORS, *SETPOINTS), deadline_s=30, **options):
        options = {key: value for key, value in (cloud.options | options).items() if value is not None}
        addresses = {point: cloud.address(point) for point in points}
        return keep(connect(connection(options, addresses, clock=clock, deadline_s=deadline_s)))

    return connected


def room(bms):
    return bms.read([ROOM])[ROOM]


def history_of(*samples):
    return 200, {"variables": [{"samples": list(samples)}]}


def test_a_token_serves_until_shortly_before_it_expires(cloud, bms, clock):
    ours = bms()
    for minutes, tokens in [(0, 1), (50, 1), (5, 2)]:
        clock.advance(timedelta(minutes=minutes))
        ours.read(list(SENSORS))
        assert len(cloud.called(TOKEN)) == tokens


def test_a_revoked_token_is_renewed_once_for_all_points(cloud, bms):
    ours = bms()
    room(ours)
    cloud.tokens.clear()
    assert all(each.value for each in ours.read([*SENSORS, *SETPOINTS]).values())
    assert len(cloud.called(TOKEN)) == 2


def test_lasting_401_ends_the_call(cloud, bms):
    cloud.scripts[HISTORY] += [(401, b"")] * 9
    with pytest.raises(BmsError, match="refuses a fresh token"):
        room(bms())
    assert len(cloud.called(HISTORY)) == 2


def test_wrong_credentials_are_tried_once_and_never_quoted(cloud, bms, monkeypatch):
    monkeypatch.setenv("STAND_IN_ID", "another")
    with pytest.raises(BmsError, match="check client_id and client_secret") as raised:
        bms().read(list(SENSORS))
    assert CLIENT_SECRET[:6] not in str(raised.value) and len(cloud.calls) == 1


@pytest.mark.parametrize(
    "grant",
    [b"", b"<html>", [], {"access_token": None}, {"access_token": "a\nb"}, {"access_token": "a", "expires_in": "nan"}],
)
def test_a_malformed_token_reply_is_a_bms_error(cloud, bms, grant):
    cloud.scripts[TOKEN].append((200, grant))
    with pytest.raises(BmsError, match="no usable access_token"):
        room(bms())


@pytest.mark.parametrize(
    "fault", [(500, b""), (429, b"", {"Retry-After": "0"}), (429, b"", {"Retry-After": "soon"}), HANG_UP]
)
def test_a_passing_fault_is_retried_and_a_lasting_one_is_not_for_ever(cloud, bms, fault):
    ours = bms()
    cloud.scripts[HISTORY] += [fault] * 2
    assert room(ours).value == 21
    cloud.scripts[HISTORY] += [fault] * 9
    with pytest.raises(BmsError):
        room(ours)
    assert len(cloud.called(HISTORY)) == 6


@pytest.mark.parametrize("header", ["1200", format_datetime(NOW + timedelta(minutes=20), usegmt=True)])
def test_a_long_retry_after_stops_all_calls_until_it_has_passed(cloud, bms, clock, header):
    ours = bms()
    cloud.scripts[HISTORY].append((429, b"", {"Retry-After": header}))
    for _ in range(2):
        with pytest.raises(BmsError, match="pause"):
            room(ours)
        clock.advance()
    assert len(cloud.called(HISTORY)) == 1
    assert room(ours).value == 21


def test_a_short_retry_after_is_waited_out(cloud, bms, monkeypatch):
    pauses = []

    async def sleep(seconds):
        pauses.append(seconds)

    monkeypatch.setattr("adapters.priva.api.asyncio", type("Asyncio", (), {**vars(asyncio), "sleep": sleep}))
    cloud.scripts[HISTORY].append((429, b"", {"Retry-After": "3"}))
    assert room(bms()).value == 21 and pauses == [3]


@pytest.mark.parametrize("fault", [HANG, DRIP])
def test_a_reply_that_never_ends_times_out(cloud, bms, fault):
    cloud.scripts[TOKEN] += [fault] * 3
    with pytest.raises(BmsError, match="does not answer in time"):
        room(bms(timeout_s=0.15))


def test_points_that_answer_are_kept_when_time_runs_out(cloud, bms):
    cloud.scripts[HISTORY].append(HANG)
    problems = [each.problem for each in bms(deadline_s=1.5).read(list(SENSORS)).values()]
    assert sorted(problems, key=bool) == [None, None, "Priva does not answer in time"]


@pytest.mark.parametrize(
    "reply, message",
    [
        ((200, b"<html>"), "not JSON"),
        ((200, b"[" * 100_000), "not JSON"),
        ((200, b" " * 2_000_000), "larger than"),
        ((200, {"error": "no"}), r"no variables\[0\]\.samples"),
        ((302, b"", {"Location": "/elsewhere"}), "HTTP 302"),
        ((403, b""), "subscription"),
        (history_of({"t": "2026-01-12T09:00:00Z", "v": 1}), r"has the fields t, v; set sample\.value"),
        (history_of({"timestampUtc": "12-01-2026", "value": 1}), "neither ISO 8601 nor Unix time"),
        (history_of(7), "is no JSON object"),
    ],
    ids=lambda part: part if isinstance(part, str) else "",
)
def test_a_malformed_reply_says_what_is_wrong(cloud, bms, reply, message, monkeypatch):
    monkeypatch.setattr("adapters.priva.api.MAX_REPLY_BYTES", 1_000_000)
    cloud.scripts[HISTORY].append(reply)
    with pytest.raises(BmsError, match=message):
        room(bms())


@pytest.mark.parametrize("reply", [(200, b""), (204, b""), (200, {"variables": []}), history_of()])
def test_an_empty_reply_is_no_sample(cloud, bms, reply):
    cloud.scripts[HISTORY] += [reply] * 2
    assert "no sample" in room(bms()).problem


@pytest.mark.parametrize(
    "sample, value",
    [
        ({"timestampUtc": "2026-01-12T09:00:00", "value": "20.5"}, 20.5),
        ({"modificationTime": "2026-01-12T10:00:00+01:00", "value": 20.5}, 20.5),
        ({"timestampUtc": NOW.timestamp() * 1000, "value": "True"}, 1),
        ({"timestampUtc": str(int(NOW.timestamp())), "value": 20.5, "valid": False}, None),
        ({"timestampUtc": NOW.timestamp(), "value": "offline"}, None),
        ({"timestampUtc": NOW.timestamp(), "value": None}, None),
    ],
)
def test_the_newest_sample_counts_wherever_it_stands(cloud, bms, sample, value):
    older = {"timestampUtc": "2026-01-12T08:00:00Z", "value": 5}
    cloud.scripts[HISTORY].append(history_of(older, sample, {"broken": 1}, older))
    reading = room(bms())
    assert (reading.value, reading.time, bool(reading.problem)) == (value, NOW, value is None)


def test_sample_fields_come_from_the_site_file(cloud, bms):
    cloud.scripts[HISTORY].append(history_of(["2026-01-12T09:00:00Z", {"celsius": 19}]))
    assert room(bms(sample={"time": "0", "value": "1.celsius"})).value == 19


def test_the_newest_samples_age_is_minded_and_a_still_point_is_not_dead(cloud, keep, clock):
    still = f"zones.room-2.points.temperature_c.max_age_s={6 * 86_400}"
    site = load_site(OFFICE, [REAL_WEATHER, *assignments(cloud, SENSORS), still])
    clock.advance(timedelta(days=5))
    checked = keep(open_client(site, clock, whole=False)).read()
    assert checked[ROOM].value == 21 and "5 days old" in checked["supply_c"].problem


def test_history_is_fetched_by_the_week(cloud, bms, clock):
    for _ in range(20 * 4):
        clock.advance(timedelta(hours=6))
        cloud.log()
    start, end = NOW + timedelta(hours=30), NOW + timedelta(days=19)
    times = [each.time for each in bms().history([ROOM], start, end)[ROOM]]
    assert times == [NOW + timedelta(hours=6 * step) for step in range(19 * 4 + 1)]
    assert len(cloud.called(HISTORY)) == 3


def test_without_a_building_the_buildings_are_listed(bms):
    (building,) = bms([], asset_id=None).offered_points()
    assert (building.address, building.name) == ({"asset_id": "asset-1"}, "Head office")


def test_a_listing_with_unknown_fields_shows_them(cloud, bms):
    cloud.scripts["/data-insight-metadata"].append((200, {"items": [{"Ref": "abc", "Name": "Hall"}]}))
    (point,) = bms().offered_points()
    assert (point.name, point.address["variable_id"], point.detail) == ("Hall", "?", '"Ref": "abc"')


def test_values_are_escaped_for_where_they_go(cloud, bms, monkeypatch):
    monkeypatch.setenv("KEY", "k-1")
    odd = 'a/b?c=d&e "f" {value} é'
    body = '{"id": "{variable_id}", "n": "{value}", "s": "{value_text}", "at": "{time}", "none": null}'
    write = {"method": "POST", "url": cloud.url + "/w/{variable_id}?v={value}", "body": body, "headers": {"V": "2"}}
    cloud.scripts["/w/"] += [(204, b"")] * 2
    ours = bms([odd, ".."], write=write, secret_headers={"Key": {"env": "KEY"}})
    ours.write(odd, 21.5)
    ours.write("..", 1.0)
    first, second = cloud.called("/w/")
    assert first.path == "/w/a%2Fb%3Fc%3Dd%26e%20%22f%22%20%7Bvalue%7D%20%C3%A9?v=21.5"
    assert json.loads(first.body) == {"id": odd, "n": 21.5, "s": "21.5", "at": "2026-01-12T09:00:00Z", "none": None}
    assert (first.headers["V"], first.headers["Key"], second.path) == ("2", "k-1", "/w/%2E%2E?v=1")
    assert "Key" not in cloud.called(TOKEN)[0].headers


def test_a_failed_write_is_left_to_the_service_to_repeat(cloud, bms):
    cloud.scripts[WRITE].append((500, b""))
    with pytest.raises(BmsError, match="HTTP 500"):
        bms().write("supply_setpoint_c", 40)
    assert len(cloud.called(WRITE)) == 1


def test_a_release_template_takes_the_place_of_the_safe_value(cloud, bms):
    cloud.scripts["/free"].append((200, {}))
    assert bms(release={"method": "DELETE", "url": cloud.url + "/free/{variable_id}"}).release("heat_enable")
    assert [(call.method, call.path) for call in cloud.called("/free")] == [("DELETE", "/free/heat_enable")]


def test_without_a_write_template_control_is_refused_with_that_reason(cloud, keep, clock):
    del cloud.options["write"]
    points = keep(open_client(load_site(OFFICE, [REAL_WEATHER, *assignments(cloud, SETPOINTS)]), clock, whole=False))
    assert "[bms.main.write]" in points.why_not_control()[-1] and cloud.calls == []


@pytest.mark.parametrize(
    "options, message",
    [
        ({"client_secret": "in the file"}, r"client_secret: secrets stay out"),
        ({"client_secret": {"env": "NOT_SET_ANYWHERE"}}, "set the environment variable NOT_SET_ANYWHERE"),
        ({"asset_id": None}, r"asset_id: missing"),
        ({"api_url": "http://priva.invalid"}, "give an https:// URL"),
        ({"write": {"method": "PUT", "url": "https://{variable_id}.invalid/{value}"}}, "fixed host"),
        ({"write": {"method": "PUT", "url": "https://a.invalid/{variable_id}"}}, "nothing carries the value"),
        ({"write": {"method": "PUT", "url": "https://a.invalid/{value}"}}, "every point would get the same"),
        ({"write": {"method": "PUT", "url": "https://a.invalid/", "body": '{"v": {value}}'}}, "in quotes"),
        ({"read": {"method": "GET", "url": "https://a.invalid/{variableId}"}}, r"\{variableId\} is unknown"),
    ],
)
def test_bad_settings_are_refused(bms, options, message):
    with pytest.raises(InputError, match=message):
        bms(**options)
