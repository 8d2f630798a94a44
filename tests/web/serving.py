"""The application over a real database, and a day of real records to fill it with."""

from contextlib import closing, contextmanager
from functools import cache
from types import SimpleNamespace

from fastapi.testclient import TestClient

from service.cli.serving import _listen, _web_server
from service.core.clocks import ManualClock
from service.records import Alarm, AlarmKind, Severity
from service.runtime.desk import Desk
from service.storage import Change, open_journal
from service.web.app import create_app
from service.web.tokens import Tokens
from tests.runtime.rig import MONDAY_MORNING, Rig

VIEWER, OPERATOR = "viewer-0123456789abcdef", "operator-0123456789abcdef"
OPEN, GUARDED = Tokens(None, OPERATOR), Tokens(VIEWER, OPERATOR, open_reading=False)


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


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


@contextmanager
def daemon_with(site, records, folder, tokens=OPEN):
    with closing(open_journal(site, folder)) as journal:
        journal.store.write([Change(record) for record in records])
        clock = ManualClock(records[-1].time if records else MONDAY_MORNING)
        desk = Desk(site, clock, journal)
        app = create_app(desk, journal, tokens)
        desk.publish(records[-1] if records else None, [])
        yield SimpleNamespace(app=app, desk=desk, journal=journal, clock=clock)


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
        _listen("127.0.0.1", 0) as listener,
        _web_server(daemon.app, listener),
    ):
        daemon.url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        yield daemon
