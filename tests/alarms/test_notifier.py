"""Messages to people, through Apprise to a real mail server and a web server."""

import logging
from dataclasses import replace

import pytest

from service.alarms.message import MAX_LINES
from service.records import AlarmCondition, AlarmKind, Severity
from service.records.outbox import OUTBOXES_DOCUMENT
from tests.alarms.receivers import SECRET, Mailbox, mail_receiver
from tests.servers import wait_until

FROST = AlarmCondition(AlarmKind.FROST, "room-2", Severity.CRITICAL, "room-2 is at 5 °C.")
COLD = AlarmCondition(AlarmKind.COLD, "room-3", Severity.WARNING, "room-3 is cold.")
WINDOW = AlarmCondition(AlarmKind.WINDOW, "room-4", Severity.NOTICE, "A window is open in room-4.")
MARKUP = "<img src=x> *b* [a](http://example.org) @everyone\r\nBcc: x@example.org \\n :smile:"


def titles(receiver):
    return [each["title"].removeprefix("Six-zone office: ") for each in receiver.received]


def problem(alarms):
    return wait_until(lambda: alarms.notifier.states()[0].problem)


def test_a_cycles_alarms_are_one_mail_and_one_push_each_by_its_severity(sending, receiver):
    with mail_receiver() as mailbox:
        alarms = sending(mailbox.url(), (receiver.url("ntfy"), "severity='critical'"))
        alarms.cycles(2, WINDOW, COLD, FROST)
        alarms.cycles(3)
    raised, over = mailbox.received
    assert (raised["To"], raised["Subject"]) == ("caretaker@example.org", "Six-zone office: 1 urgent alarm, 1 warning")
    assert raised.get_body().get_content().splitlines()[:3:2] == [
        "Urgent: room-2 is at 5 °C. (Since Mon 12 Jan 09:15.)",
        "Warning: room-3 is cold. (Since Mon 12 Jan 09:15.)",
    ]
    assert over["Subject"] == "Six-zone office: 2 alarms are over"
    assert titles(receiver) == ["1 urgent alarm", "1 alarm is over"]


def test_critical_alarms_are_repeated_together_across_restarts_until_acknowledged(sending, receiver):
    alarms, other = sending(receiver.url()), replace(FROST, subject="room-5")
    alarms.cycles(2, FROST, COLD)
    for _ in range(7):
        alarms.restart()
        alarms.cycles(1, FROST, COLD, other)
    assert titles(receiver) == ["1 urgent alarm, 1 warning", "1 urgent alarm", "2 urgent alarms", "2 urgent alarms"]
    assert receiver.received[-1]["message"].startswith("Still urgent, and not acknowledged: room-2")
    assert receiver.received[-1]["type"] == "failure"
    for alarm in alarms.manager.active:
        alarms.manager.acknowledge(alarm.id)
    alarms.cycles(12, FROST, COLD, other)
    assert len(receiver.received) == 4


def test_repeats_can_be_switched_off(sending, receiver):
    sending(receiver.url(), settings=["operation.notify_repeat_s=0"]).cycles(6, FROST)
    assert len(receiver.received) == 1


def test_an_acknowledged_warning_that_turns_critical_is_news_and_needs_acknowledging_again(sending, receiver):
    alarms = sending(receiver.url())
    alarms.cycles(1, COLD)
    alarms.manager.acknowledge(alarms.manager.active[0].id)
    alarms.cycles(5, replace(COLD, severity=Severity.CRITICAL))
    assert titles(receiver) == ["1 warning", "1 urgent alarm", "1 urgent alarm"]


def test_what_a_dead_mail_server_missed_is_told_to_others_kept_and_sent_as_one(sending, receiver):
    mailbox = Mailbox()
    alarms = sending((mailbox.url(), "name='the caretaker'"), receiver.url())
    alarms.cycles(1, COLD, delivered=False)
    wait_until(alarms.notifier.conditions)
    alarms.cycles(3, FROST, delivered=False)
    trouble = "Alarms may not reach the caretaker: its server cannot be reached."
    wait_until(lambda: any(trouble in each["message"] for each in receiver.received))
    alarms.restart()
    assert (alarms.notifier.states()[0].waiting, len(alarms.notifier.conditions())) == (2, 1)
    with mail_receiver(mailbox):
        alarms.cycles(2, FROST)
    assert [mail["Subject"] for mail in mailbox.received] == ["Six-zone office: 1 urgent alarm, 1 alarm is over"]
    assert [alarm.kind for alarm in alarms.manager.active] == ["frost"]


def test_a_server_that_hangs_holds_up_neither_cycles_nor_other_people(sending, receiver):
    receiver.answers.clear()
    with mail_receiver() as mailbox:
        alarms = sending(receiver.url(), mailbox.url())
        alarms.cycles(1, COLD, delivered=False)
        wait_until(lambda: receiver.calls and mailbox.received)
        alarms.cycles(3, FROST, delivered=False)
        wait_until(lambda: any("over" in mail["Subject"] for mail in mailbox.received))
        assert receiver.received == []
        receiver.answers.set()
        alarms.await_delivery()
    assert titles(receiver) == ["1 warning", "1 urgent alarm, 1 alarm is over"]


def test_one_dead_address_does_not_flood_the_others_in_its_url(sending):
    with mail_receiver() as mailbox:
        alarms = sending(mailbox.url(to="gone@example.org,caretaker@example.org"))
        alarms.cycles(3, COLD)
    assert len(mailbox.received) == 1
    assert problem(alarms).startswith("only some of its recipients got it")
    assert "notification" in [alarm.kind for alarm in alarms.manager.active]


@pytest.mark.parametrize(
    ("scheme", "status", "reason"),
    [
        ("ntfy", 403, "its server refuses the password or token (403)"),
        ("json", 500, "its server answers with status 500"),
        ("jsons", 200, "no encrypted connection could be made; check the URL's scheme and port"),
        ("mailto", 0, "its server refuses the password or token (535)"),
        ("nonsense", 0, "not a URL that Apprise can use"),
    ],
)
def test_trouble_is_named_and_the_secret_is_nowhere(sending, receiver, caplog, scheme, status, reason):
    caplog.set_level(logging.DEBUG)
    receiver.status = status
    with mail_receiver() as mailbox:
        alarms = sending(mailbox.url(password=f"{SECRET}-old") if scheme == "mailto" else receiver.url(scheme))
        alarms.cycles(1, replace(COLD, message="The BMS timed out: error=401."), delivered=False)
        assert problem(alarms).startswith(reason)
        wait_until(alarms.notifier.conditions)
        alarms.cycles(1, delivered=False)
        alarms.notifier.close()
    ours = [record.getMessage() for record in caplog.records if record.name != "mail.log"]
    assert any(reason in line for line in ours)
    assert SECRET not in f"{ours} {alarms.notifier.states()} {alarms.journal.documents} {alarms.manager.active}"


def test_a_missing_secret_is_an_alarm_before_anything_is_due_and_may_come_later(sending, receiver, tmp_path):
    alarms = sending(settings=[f"operation.notify=[{{file='{tmp_path}/url'}}]"])
    alarms.cycles(1)
    assert "cannot read the secret" in wait_until(alarms.notifier.conditions)[0].message
    (tmp_path / "url").write_text(receiver.url() + "\r\n", encoding="utf-8-sig")
    alarms.cycles(1, COLD)
    assert titles(receiver) == ["1 warning"] and not alarms.notifier.conditions()


def test_users_text_stays_text_in_html_markdown_and_headers(sending, receiver):
    with mail_receiver() as mailbox:
        recipients = mailbox.url() + "&format=html", receiver.url() + "?format=markdown"
        alarms = sending(*recipients, settings=["site.name='Süd <b> @here'"])
        alarms.cycles(1, replace(COLD, message=MARKUP))
    (mail,), (chat,) = mailbox.received, receiver.received
    assert mail["Bcc"] is None and mail["Subject"].replace("\u2060", "") == "Süd <b> @here: 1 warning"
    assert "<img" not in (html := mail.get_body("html").get_content()) and "&lt;img" in html
    assert r"\*b\* \[a\]" in chat["message"] and "x@example" in chat["message"]
    assert "@everyone" not in chat["message"] and "@here" not in chat["title"]


def test_a_flood_is_one_message_of_bounded_length_with_the_gravest_first(sending, receiver):
    sending(receiver.url()).cycles(1, *(replace(COLD, subject=str(room)) for room in range(250)), FROST)
    assert titles(receiver) == ["1 urgent alarm, 250 warnings"]
    lines = receiver.received[0]["message"].split("\n\n")
    assert lines[0].startswith("Urgent") and lines[MAX_LINES].startswith(f"And {251 - MAX_LINES} more")


def test_a_damaged_outbox_sends_the_active_alarms_again(sending, receiver):
    alarms = sending(receiver.url())
    alarms.cycles(1, COLD)
    alarms.notifier.close()
    alarms.journal.documents[OUTBOXES_DOCUMENT] = "{"
    alarms.restart()
    alarms.cycles(1, COLD)
    assert titles(receiver) == ["1 warning"] * 2
