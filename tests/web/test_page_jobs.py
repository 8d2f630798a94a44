"""A facility manager's jobs on the page: by keyboard alone at a desk, and with a pointer on a phone."""

import re
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from service.core.resources import OFFICE
from service.records import AuditEntry, Mode
from service.site.bands import Calendar
from service.site.load import load_site
from tests.web.browsing import MARKUP, check_view, visiting
from tests.web.buildings import CURVE, cycles_of
from tests.web.serving import GUARDED, OPERATOR, VIEWER, alarm, day_in_control, listening, publish

pytestmark = pytest.mark.slow
THURSDAY_EVENING = datetime(2026, 1, 15, 19, tzinfo=UTC)
SATURDAY_MORNING = datetime(2026, 1, 17, 9, tzinfo=UTC)
WEEK = timedelta(7)
_TAB_STOPS = 150


class Pointer:
    def __init__(self, page, daemon, name):
        self.page, self.daemon, self._name = page, daemon, name
        self.dialog = page.locator("dialog[open]").last

    def find(self, role, name, nth=0):
        scope = self.dialog if self.dialog.count() else self.page
        return scope.get_by_role(role, name=re.compile(f"^{name}")).nth(nth)

    def field(self, label, nth=0):
        return self.dialog.get_by_label(re.compile(rf"^\s*{label}")).nth(nth)

    def press(self, name, opens=None):
        self.activate(self.find("button", name), "Enter")
        if opens:
            expect(self.page.locator(f"dialog#{opens}")).to_be_visible()

    def submit(self, name):
        self.press(name)
        expect(self.dialog).to_have_count(0)

    def tick(self, name, nth=0):
        self.activate(self.find("checkbox", f"{name}$", nth), "Space")

    def activate(self, control, key):
        control.click()

    def enter(self, label, text, nth=0):
        self.field(label, nth).fill(text)

    def choose(self, label, option):
        self.field(label).select_option(label=option)

    def sees(self, where, *texts):
        for text in texts:
            expect(self.page.locator(where)).to_contain_text(re.compile(text))

    def look(self, view):
        check_view(self.page, f"{view}-{self._name}")

    def low_c(self, time):
        """By zone, as the next cycle will have them."""
        site, departures = self.daemon.runtime.site, self.daemon.runtime.settings.snapshot().departures
        return dict(zip(site.zones, Calendar(site).bands(time, 1, departures).low_c[0], strict=True))


class Keyboard(Pointer):
    """Reaches everything with the Tab key."""

    def reach(self, control):
        target = control.element_handle()
        place = "(to) => to === document.activeElement ? 0 : to.compareDocumentPosition(document.activeElement)"
        for _ in range(_TAB_STOPS):
            if not (position := target.evaluate(place)):
                return
            self.page.keyboard.press("Shift+Tab" if position & 4 else "Tab")
        pytest.fail(f"the Tab key does not reach {control}")

    def activate(self, control, key):
        self.reach(control)
        self.page.keyboard.press(key)

    def enter(self, label, text, nth=0):
        field = self.field(label, nth)
        self.reach(field)
        if field.get_attribute("type") in ("date", "time", "datetime-local"):
            field.fill(text)  # the keys for these depend on the browser's language
        else:
            self.page.keyboard.press("Control+A")
            self.page.keyboard.type(text)

    def choose(self, label, option):
        self.reach(field := self.field(label))
        for key in ["Home", *["ArrowDown"] * field.locator("option").all_inner_texts().index(option)]:
            self.page.keyboard.press(key)


@pytest.fixture(params=[(Keyboard, "desk"), (Pointer, "phone")], ids=["keyboard-at-a-desk", "pointer-on-a-phone"])
def visit(request, browser, tmp_path):
    hands, width = request.param

    @contextmanager
    def visit(site=None, token=OPERATOR):
        office, records, _ = day_in_control()
        with (
            listening(site or office, records[-1:], tmp_path, GUARDED) as daemon,
            visiting(browser, daemon, f"/#token={token}", width) as page,
        ):
            expect(page.locator("#glance")).to_be_visible()
            yield hands(page, daemon, width)

    return visit


def add_events_and_close(user):
    user.press("Add an event", opens="event")
    user.enter("Day", "2026-01-15")
    user.enter("From", "19:00")
    user.enter("To", "22:00")
    user.press("Add event")
    user.sees("#event", "Tick at least one zone")
    user.tick("room-3")
    user.choose("Repeat", "Every week")
    user.enter("Note", MARKUP)
    user.sees("#event", "Every Thu, 19:00 to 22:00", "room-3: The controller sets the thermostat")
    user.look("event")
    user.submit("Add event")
    user.sees("#exceptions", "room-3: weekly event", re.escape(MARKUP))
    assert user.low_c(THURSDAY_EVENING + WEEK)["room-3"] == 22.5

    user.press("Close for some days", opens="closure")
    user.tick("room-3")
    user.tick("room-4")
    user.enter("First closed day", "2026-01-15")
    user.look("closure")
    user.submit("Close on these days")
    user.sees("#exceptions", "room-3, room-4: closed", "On Thu 15 Jan a closure outranks it")
    noon = user.low_c(THURSDAY_EVENING - timedelta(hours=8))
    assert (noon["room-2"], noon["room-3"], noon["room-4"]) == (22.5, 20, 20)

    user.press("Add an event", opens="event")
    user.tick("room-4")
    user.enter("Day", "2026-01-15")
    user.enter("From", "19:00")
    user.enter("To", "00:00")
    user.tick("Another band than the usual one")
    user.enter("At least", "21")
    user.enter("At most", "23")
    user.submit("Add event")
    user.sees("#exceptions", "Thu 15 Jan, 19:00 to 24:00")
    evening = user.low_c(THURSDAY_EVENING)
    assert (evening["room-3"], evening["room-4"]) == (20, 21)
    user.look("exceptions")

    for what in ("room-3, room-4", "room-3", "room-4"):
        user.press(f"Remove {what}:")
        expect(user.find("button", f"Remove {what}:")).to_have_count(0)
    assert user.daemon.runtime.settings.snapshot().departures == []


def answer_complaints(user):
    user.press("Set band of room-1", opens="band")
    user.press("It is too cold")
    user.sees("#band", "room-1: .*Someone must turn it up, to about 25")
    user.look("complaint")
    user.submit("Set band")
    user.sees("#exceptions", "room-1: 23.5–24.5")
    user.sees("article[aria-label=room-1]", "Someone must turn it up")

    user.press("Set band of room-4", opens="band")
    user.choose("Zone", "corridor")
    user.sees("#band", "corridor: There is no radiator")
    user.choose("Zone", "room-4")
    user.enter("At least", "29")
    user.press("Set band")
    user.sees("#band", "must be above")
    user.enter("At most", "30")
    user.press("Set band", opens="unusual")
    user.sees("#unusual", r"29 to 30\s°C is much warmer than the usual 22.5 to 24\s°C in room-4")
    expect(user.find("button", "No")).to_be_focused()
    user.look("unusual")
    user.press("No")
    assert len(user.daemon.runtime.settings.overrides) == 1
    user.press("Set band", opens="unusual")
    user.submit("Yes")
    assert user.low_c(user.daemon.clock.now())["room-4"] == 29


def pause(user):
    settings = user.daemon.runtime.settings
    user.press("Pause", opens="mode")
    user.choose("For how long", "Until a day and time…")
    user.enter("Ends at", "2026-01-13T15:30")
    user.look("pause")
    user.submit("Pause")
    user.sees("#glance", "Paused until Tue 13 Jan, 15:30, then back to control")
    assert (settings.mode, settings.pause.end) == (Mode.OFF, datetime(2026, 1, 13, 14, 30, tzinfo=UTC))
    user.press("End the pause")
    expect(user.find("button", "Pause")).to_be_visible()
    assert (settings.mode, settings.pause) == (Mode.CONTROL, None)


def read_the_log(user):
    user.sees("#log", "Mode from off to control", "Mode from control to off, until Tue 13 Jan, 15:30")
    user.press("Show older changes")
    user.sees("#log", "room-3: weekly event. Every Thu", "Removed room-3, room-4: closed, Thu 15 Jan")
    user.press("Show older alarms")
    expect(user.page.get_by_role("group", name="Past alarms").locator("li")).to_have_count(8)
    user.sees("#log", "Alarm 0.*for 2.5", r"Brief.*for 1\smin", "Later action. detail: 1")
    user.look("log")


def test_events_closures_complaints_a_pause_and_their_log(visit):
    with visit() as user:
        saver, ended = user.daemon.runtime.saver, alarm("").start + timedelta(hours=2.5)
        saver.add_alarms([alarm("active"), *(replace(alarm(f"{n}", f"Alarm {n}."), end=ended) for n in range(7))])
        saver.add_alarms([replace(alarm("brief", "Brief."), end=alarm("").start + timedelta(seconds=9))])
        saver.add_audit(AuditEntry(ended, "operator", "later-action", {"detail": 1}))
        for job in (add_events_and_close, answer_complaints, pause, read_the_log):
            job(user)


def test_a_schedule_is_changed_for_good_and_given_back(visit):
    with visit() as user:
        user.sees("#schedules", "From the site file", r"Fri08:00.–.18:00Sat–", "Occupied 22.5–24")
        user.press("Change: Weekly", opens="schedule")
        user.tick("All")
        user.tick("room-2")
        user.tick("room-3")
        user.press("Add occupied hours")
        user.tick("Sat", nth=1)
        user.enter("From", "09:00", nth=1)
        user.enter("To", "13:00", nth=1)
        user.enter("At least", "21")
        user.look("schedule")
        user.submit("Change schedule")
        user.sees("#schedules", "room-2, room-3Changed here", r"Sat09:00.–.13:00", "Not in use, the site file's")

    with visit(load_site(OFFICE, ["comfort.schedules.demanding.occupied_c=[22, 24]"])) as user:
        user.sees("#schedules", "The site file has been edited since")
        user.look("edited")
        user.press("Go back", opens="go-back")
        user.tick("room-2")
        user.look("go-back")
        user.submit("Use the site file's")
        user.sees("#schedules", "of room-2Changed here")
        user.press("Keep this one")
        expect(user.find("button", "Keep this one")).to_have_count(0)
        saturday = user.low_c(SATURDAY_MORNING)
        assert (saturday["room-2"], saturday["room-3"]) == (21, 20)


def test_a_viewer_is_asked_for_the_operator_token_before_any_change(visit):
    with visit(token=VIEWER) as user:
        publish(user.daemon.runtime, None, [alarm("a")])
        for name in ("Pause", "Set band of", "Add an event", "Close for", "Change: Weekly", "Show the changes"):
            user.press(name, opens="sign-in")
            user.press("Cancel")
        user.press("Change mode", opens="sign-in")
        user.enter("Token", VIEWER)
        user.press("Sign in")
        user.sees("#sign-in", "only lets you look")
        user.enter("Token", OPERATOR)
        user.press("Sign in", opens="mode")
        expect(user.find("radio", "Control")).to_be_focused()
        for key in ("ArrowDown", "ArrowDown", "Enter"):
            user.page.keyboard.press(key)
        user.sees("#attention", "Not ready for control", "No calibration is in use")
        expect(user.find("button", "Change mode")).to_be_focused()
        user.press("Acknowledge")
        user.sees("#attention", "Acknowledged")
        assert (user.daemon.runtime.settings.mode, user.daemon.runtime.settings.pause) == (Mode.SHADOW, None)


def test_zones_are_picked_from_a_long_list_by_search_and_arrow_keys(browser, tmp_path):
    with (
        listening(*cycles_of("flats", 2, CURVE), tmp_path) as daemon,
        visiting(browser, daemon, f"/#token={OPERATOR}", "phone") as page,
    ):
        user = Keyboard(page, daemon, "phone")
        user.press("Close for some days", opens="closure")
        user.enter("Find a zone", "flat-3")
        user.tick("All 2 found")
        user.enter("Find a zone", "flat-1")
        for key in ("Enter", "Tab", "Tab", "ArrowDown", "Space", "Tab"):
            page.keyboard.press(key)
        expect(user.field("First closed day")).to_be_focused()
        user.enter("First closed day", "2026-02-02")
        user.look("long-list")
        user.submit("Close on these days")
        assert [one.zone for one in daemon.runtime.settings.overrides] == ["flat-3", "flat-10", "flat-30"]
