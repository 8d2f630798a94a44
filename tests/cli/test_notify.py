"""`notify`, and what `check` says of the recipients."""

import pytest

from service.core.errors import InputError
from tests.alarms.receivers import SECRET, mail_receiver, web_receiver
from tests.cli.test_check import hydronic

ONE, TWO = "operation.notify=[{env='A'}]", "operation.notify=[{env='A'}, {env='B', name='the on-call phone'}]"


def test_a_test_goes_to_everyone_and_a_failure_is_named(monkeypatch):
    with mail_receiver() as mailbox, web_receiver() as push:
        monkeypatch.setenv("A", mailbox.url())
        monkeypatch.setenv("B", push.url("ntfy"))
        push.statuses = [404]
        failed, sent = hydronic("notify", [TWO]), hydronic("notify", [TWO])
    assert (failed.exit_code, sent.exit_code) == (1, 0)
    assert failed.output.splitlines() == [
        "Sent a test to E-Mail (operation.notify[1]).",
        "Cannot send to the on-call phone: its server answers with status 404.",
    ]
    assert "You will get urgent alarms and warnings" in mailbox.received[0].get_body().get_content()
    assert [each["title"] for each in push.received] == ["Six-zone office: a test"]


@pytest.mark.parametrize("command", ["check", "notify"])
@pytest.mark.parametrize(
    ("url", "cure"),
    [
        ("", "set the environment variable A"),
        (f"https://127.0.0.1/{SECRET}", "not a URL that Apprise can use"),
        (f"mailto://me:{SECRET}@127.0.0.1?from=me@example.org&to=nobody", "names nobody"),
        (f"json://127.0.0.1/{SECRET}\njson://127.0.0.1/b", "several URLs"),
    ],
)
def test_a_bad_url_is_refused_with_its_place_and_without_its_secret(monkeypatch, command, url, cure):
    monkeypatch.setenv("A", url)
    with pytest.raises(InputError, match=rf"operation\.notify\[1\]: .*{cure}") as refusal:
        hydronic(command, [ONE])
    assert SECRET not in str(refusal.value)


@pytest.mark.parametrize(
    ("value", "cure"),
    [("[]", "lists nobody"), (f"['json://{SECRET}']", "secrets stay out"), ("[{env='A'}, {env='A'}]", "twice")],
)
def test_a_bad_list_is_refused(value, cure):
    with pytest.raises(InputError, match=cure) as refusal:
        hydronic("notify", [f"operation.notify={value}"])
    assert SECRET not in str(refusal.value)
