"""The routes and the page's card for notifications, and edits of the site file on the page, on the whole daemon."""

import re
from contextlib import closing

import httpx
import pytest
from playwright.sync_api import expect

from tests.alarms.receivers import SECRET, mail_receiver, web_receiver
from tests.daemon.editing import Building, Modbus, renamed, without_room
from tests.servers import wait_until
from tests.web.browsing import MARKUP, WIDTHS, check_view, visiting
from tests.web.serving import OPERATOR, bearer, listening


@pytest.fixture
def site(tmp_path, monkeypatch):
    """Mail works, and the push server refuses."""
    monkeypatch.setattr("service.daemon.site_file.SETTLE_S", 0.1)
    with closing(Modbus()) as bms, mail_receiver() as mailbox, web_receiver() as push:
        monkeypatch.setenv("MAIL", mailbox.url())
        monkeypatch.setenv("PUSH", push.url("ntfy"))
        site, push.status = Building(bms, tmp_path), 403
        phone = f"{{ env = 'PUSH', severity = 'critical', name = '{MARKUP}' }}"
        site.text = f"operation.notify = [{{ env = 'MAIL' }}, {phone}]\n{site.text}"
        site.path.write_text(site.text)
        with site.running():
            site.mailbox, site.push, site.url = mailbox, push, str(site.api.http.base_url).removesuffix("/api/v1/")
            yield site


def test_a_test_needs_the_operator_token_says_how_each_went_and_is_logged(site):
    assert httpx.post(f"{site.url}/api/v1/notifications/test", trust_env=False).status_code == 401
    assert site.push.calls == 0
    reply = site.api.http.post("notifications/test")
    mail, push = reply.json()["items"]
    assert (mail["name"], mail["problem"], mail["testing"]) == ("E-Mail (operation.notify[1])", None, False)
    assert push["problem"] == "its server refuses the password or token (403)"
    assert site.mailbox.received[-1]["Subject"] == "Three rooms: a test"
    assert site.api.logged("send-test") == [{}]
    wait_until(lambda: site.api.alarms("notification"))
    metrics = site.api.http.get(f"{site.url}/metrics").text
    assert re.search(r"hydronic_failing_destinations\{.*\} 1", metrics)
    assert SECRET not in reply.text + metrics + site.api.http.get("alarms").text


def test_a_test_to_nobody_is_refused_with_the_cure(empty):
    reply = empty.post("notifications/test", headers=bearer(OPERATOR))
    assert (reply.status_code, "operation.notify" in reply.text) == (409, True)


@pytest.mark.slow
@pytest.mark.parametrize("width", WIDTHS)
def test_a_manager_sends_a_test_by_keyboard_and_sees_what_fails_and_what_an_edit_did(browser, site, width):
    with visiting(browser, site, width=width) as page:
        card = page.get_by_role("group", name="Who is told of alarms")
        expect(card.get_by_role("listitem").last).to_contain_text(f"Not tried yet {MARKUP}")
        page.get_by_role("link", name="Log", exact=True).press("Enter")
        for _ in range(5):
            page.keyboard.press("Tab")
            if page.evaluate("document.activeElement.textContent") == "Send a test":
                break
        page.keyboard.press("Enter")
        expect(page.get_by_role("dialog")).to_contain_text("Changes need the operator token")
        assert site.push.calls == 0
        page.keyboard.type(OPERATOR + "\n")
        expect(page.get_by_role("status")).to_have_text(f"The test could not be sent to {MARKUP}.", timeout=30_000)
        expect(card.get_by_role("listitem")).to_contain_text(["Working E-Mail", "refuses the password"])
        expect(card.get_by_role("button")).to_be_focused()

        site.edit(renamed(without_room(site.text, "a"), b="hall"))
        site.edit(site.text.replace("floor_area_m2", "floor_aera_m2", 1))
        changes = ["was refused", "The site file changed: zones.a", "a was removed", "b is now called hall", "test"]
        changed = page.get_by_role("group", name="Changes").get_by_role("listitem")
        expect(changed).to_contain_text(changes, timeout=30_000)
        expect(page.locator("#attention")).to_contain_text(re.compile("may not reach.*did you mean", re.DOTALL))
        expect(page.get_by_role("article", name="hall")).to_be_visible()
        check_view(page, f"notifications-{width}")

        site.push.status = 200
        card.get_by_role("button").press("Space")
        expect(page.get_by_role("status")).to_have_text("The test is sent. Check that it arrives.", timeout=30_000)
        expect(page.locator("#attention")).not_to_contain_text("may not reach", timeout=30_000)


@pytest.mark.slow
def test_the_page_says_so_when_nobody_is_told(browser, office, tmp_path):
    with listening(office, [], tmp_path) as daemon, visiting(browser, daemon) as page:
        card = page.get_by_role("group", name="Who is told of alarms")
        expect(card).to_contain_text("No mail, push or chat is set up")
        expect(card.get_by_role("button")).to_have_count(0)
