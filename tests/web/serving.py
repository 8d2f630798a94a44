"""The application over a real database, and a day of real records to fill it with."""

from contextlib import closing, contextmanager
from functools import cache
from types import SimpleNamespace
from unittest import mock

from fastapi.testclient import TestClient

from service.bms.factory import client_over
from service.core.clocks import ManualClock
from service.daemon.web_server import listen, web_server
from service.records import Alarm, AlarmKind, Severity
from service.runtime.wiring import build_runtime
from service.storage import Change, open_journal
from service.weather.source import open_weather
from service.web.app import create_app
from service.web.tokens import Tokens
from tests.bms.memory import MemoryBms
from tests.rig import MONDAY_MORNING, Rig

VIEWER, OPERATOR = "viewer-0123456789abcdef", "operator-0123456789abcdef"
OPEN, GUARDED = Tokens(None, OPERATOR), Tokens(VIEWER, OPERATOR, open_reading=False)


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def audited(client):
    return [(entry["action"], entry["detail"]) for entry in client.get("audit").json()["items"]]


@cache
def day_in_control():
    """The exact office from Monday 09:00 to Tuesday 11:00, local time: its site, its records and the plant's truths."""
    rig, records, truths = Rig(), [], []
    for _ in range(105):
        truths.append(rig.plant.truth())
        records.append(rig.step())
    return rig.site, records, truths


def alarm(name, message="No reading.", severity=Severity.WARNING, kind=AlarmKind.READING):
    return Alarm(name, kind, "", severity, message, MONDAY_MORNING)


def runtime_of(site, clock, journal=None):
    """Without its cycle, which these tests never run and which is slow to build."""
    with mock.patch("service.runtime.wiring.Cycle"):
        client = client_over(site, MemoryBms(), clock)
        return build_runtime(site, client, open_weather(site, clock), clock, locks=[], journal=journal)


def publish(runtime, record, alarms):
    """As if a cycle had ended so."""
    runtime.alarms._active = {(alarm.kind, alarm.id): alarm for alarm in alarms}
    if record:
        runtime.status.publish(record)


@contextmanager
def daemon_with(site, records, folder, tokens=OPEN):
    with closing(open_journal(site, folder)) as journal:
        journal.store.write([Change(record) for record in records])
        clock = ManualClock(records[-1].time if records else MONDAY_MORNING)
        runtime = runtime_of(site, clock, journal)
        app = create_app(runtime, journal, tokens)
        publish(runtime, records[-1] if records else None, [])
        yield SimpleNamespace(app=app, runtime=runtime, journal=journal, clock=clock)


@contextmanager
def client_of(site, records, folder, tokens=OPEN):
    with (
        daemon_with(site, records, folder, tokens) as daemon,
        TestClient(daemon.app, "http://localhost/api/v1") as client,
    ):
        client.daemon = daemon
        yield client


@contextmanager
def listening(site, records, folder, tokens=OPEN):
    with (
        daemon_with(site, records, folder, tokens) as daemon,
        listen("127.0.0.1", 0) as listener,
        web_server(daemon.app, listener),
    ):
        daemon.url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        yield daemon
