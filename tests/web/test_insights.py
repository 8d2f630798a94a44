import asyncio
import threading

import pytest
from fastapi import HTTPException

from service.insight.savings import estimate_saving
from service.storage import Change
from service.web import background
from tests.servers import wait_until
from tests.web.serving import client_of, day_in_control


def finished(client, path):
    def ask():
        answer = client.get(path).raise_for_status().json()
        return not answer.get("pending") and answer.get("replay_done", True) and answer

    return wait_until(ask)


def test_balancing_and_readiness_arrive(api):
    assert finished(api, "balancing")["zones"][0]["zone"] == "room-5"
    verdict = finished(api, "readiness")
    assert not verdict["ready"] and verdict["findings"]


def test_a_month_and_an_empty_week(api):
    month, week = finished(api, "report?period=month"), finished(api, "report?day=2025-03-30")
    assert (month["first_day"], month["last_day"], month["hours"]["control"]) == ("2026-01-01", "2026-01-31", 26)
    assert (week["first_day"], week["hours"]["unrecorded"], week["saving"]) == ("2025-03-24", 167, None)


def test_a_report_that_grows_equals_one_made_at_once(tmp_path, monkeypatch):
    monkeypatch.setattr("service.web.insights.REPORT_AGE_S", 0)
    site, records, _ = day_in_control()
    with client_of(site, records[:50], tmp_path) as client:
        assert finished(client, "report")["saving"] is None
        client.daemon.clock.advance(records[-1].time - records[49].time)
        client.daemon.journal.store.write([Change(record) for record in records[50:]])
        saving = wait_until(lambda: finished(client, "report")["saving"])
    assert saving["fuel_kwh"] == pytest.approx(estimate_saving(site, None, records).fuel_kwh, abs=1e-6)


@pytest.fixture
def worker(monkeypatch):
    monkeypatch.setattr(background, "PATIENCE_S", 0.2)
    idle = threading.Event()
    worker = background.Background(idle)
    worker.idle = idle
    worker.ask = lambda key, work: asyncio.run(worker.answer(key, work, float("inf")))
    yield worker
    worker.close()


def test_work_waits_for_the_cycle_and_is_done_once(worker):
    runs = []

    def work():
        runs.append(1)
        yield "done"

    assert worker.ask("key", work) is None and not runs
    worker.idle.set()
    assert wait_until(lambda: worker.ask("key", work)) == worker.ask("key", work) == "done" and runs == [1]


def test_long_work_gives_way_and_the_queue_is_bounded(worker):
    def endless():
        yield "so far"
        while True:
            yield None

    worker.idle.set()
    for key in range(background.MAX_KEPT):
        assert wait_until(lambda key=key: worker.ask(key, endless)) == "so far"
    with pytest.raises(HTTPException, match="503"):
        worker.ask("one more", endless)
