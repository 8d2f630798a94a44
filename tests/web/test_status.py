from dataclasses import replace

import pytest

from service.core.timegrid import STEP
from service.storage import StorageError
from tests.web.serving import alarm, client_of, day_in_control, publish


@pytest.mark.parametrize("path", ["status", "zones", "plan", "cycles", "history", "history?format=csv", "alarms"])
def test_routes_answer_before_the_first_cycle(empty, path):
    assert empty.get(path).status_code == 200


def test_status_zones_and_plan_show_the_last_cycle(api):
    record = day_in_control()[1][-1]
    status, plan = api.get("status").json(), api.get("plan?zone=room-5").json()
    assert status["ready"] and status["comfort"]["ok"] == ["room-2", "room-3", "room-4", "room-5"]
    assert status["cycle"]["weather"]["label"] == record.forecast.label
    assert list(plan["zones"]) == ["room-5"] and plan["supply_c"] == record.plan.supply_c
    assert plan["text"] == status["cycle"]["plan"] and len(plan["outdoor_c"]) == len(plan["supply_c"])
    zones = {zone["name"]: zone for zone in api.get("zones").json()["items"]}
    assert zones["room-1"]["temperature_c"] == record.zones["room-1"].estimate_c and not zones["room-1"]["watched"]
    assert api.get("plan?zone=room-9").status_code == 422


def test_nobody_is_called_warm_on_a_dead_sensor_or_an_old_reading(empty):
    record, daemon = day_in_control()[1][0], empty.daemon
    changed = {"room-2": None, "room-3": 22.1, "room-4": 22.2, "room-5": 24.4}
    zones = record.zones | {name: replace(record.zones[name], temperature_c=value) for name, value in changed.items()}
    publish(daemon.runtime, replace(record, zones=zones), [])
    assert empty.get("status").json()["comfort"] == {
        "unknown": ["room-2"],
        "cold": ["room-3"],
        "ok": ["room-4"],
        "warm": ["room-5"],
    }
    assert empty.get("http://localhost/readyz").status_code == 200
    daemon.clock.advance(3 * STEP)
    status = empty.get("status").json()
    assert status["stale"] and len(status["comfort"]["unknown"]) == 4
    assert empty.get("http://localhost/readyz").status_code == 503


def test_the_present_shows_while_the_database_is_down(tmp_path, monkeypatch):
    def fail():
        raise StorageError("postgresql://somewhere: refused")

    site, records, _ = day_in_control()
    with client_of(site, records[-1:], tmp_path) as client:
        publish(client.daemon.runtime, records[-1], [alarm("down")])
        monkeypatch.setattr(client.daemon.journal.store, "reading", fail)
        assert [client.get(path).status_code for path in ("status", "zones", "plan", "alarms")] == [200] * 4
        replies = [client.get(path) for path in ("cycles", "history", "report")]
        assert [reply.status_code for reply in replies] == [503] * 3
        assert not any("somewhere" in reply.text for reply in replies)
