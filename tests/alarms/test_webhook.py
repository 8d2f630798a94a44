import pytest

from service.alarms.webhook import ATTEMPTS, Webhook
from service.core.errors import InputError
from service.records import AlarmCondition, AlarmKind, Severity
from tests.alarms.receivers import SECRET
from tests.servers import wait_until

DROPPED = AlarmCondition(AlarmKind.READING, "room-2.valve", Severity.WARNING, "No reading.")
WINDOW = AlarmCondition(AlarmKind.WINDOW, "room-3", Severity.NOTICE, "A window is open.")


@pytest.fixture
def alarms(sending, receiver, monkeypatch):
    monkeypatch.setenv("HOOK", receiver.url("http"))
    return sending(settings=["operation.webhook.env=HOOK"])


def test_a_fault_that_comes_and_goes_is_sent_once_on_raise_and_once_on_clear(alarms, receiver, caplog):
    receiver.statuses = [503]
    for faulty in (True, False, True, True, False, False, False):
        alarms.restart()
        alarms.cycles(1, *[DROPPED] * faulty)
    raised, cleared = receiver.received
    assert (raised["event"], raised["end"], raised["subject"]) == ("raised", None, "room-2.valve")
    assert (cleared["event"], cleared["id"]) == ("cleared", raised["id"])
    assert alarms.journal.alarms[raised["id"]].end.isoformat() == cleared["end"]
    assert SECRET not in caplog.text


def test_a_post_that_is_always_refused_does_not_hold_up_the_next(alarms, receiver):
    receiver.statuses = [400] * ATTEMPTS
    alarms.cycles(1, DROPPED, WINDOW)
    assert [each["kind"] for each in receiver.received] == ["window"]


def test_posts_wait_through_an_outage_and_a_restart_and_keep_their_order(alarms, receiver, monkeypatch):
    monkeypatch.setenv("HOOK", "http://127.0.0.1:1/")
    alarms.restart()
    alarms.cycles(1, DROPPED, delivered=False)
    wait_until(alarms.notifier.conditions)
    alarms.cycles(3, delivered=False)
    monkeypatch.setenv("HOOK", receiver.url("http"))
    alarms.restart()
    alarms.cycles(1)
    assert [each["event"] for each in receiver.received if each["kind"] == "reading"] == ["raised", "cleared"]


def test_a_test_is_not_posted_to_a_program(alarms, receiver):
    alarms.notifier.send_test(30)
    assert receiver.calls == 0


def test_a_webhook_that_is_no_url_is_refused_without_showing_it(office):
    with pytest.raises(InputError, match=r"operation\.webhook") as refusal:
        Webhook(SECRET, office)
    assert SECRET not in str(refusal.value)
