"""The estimate and the trial in headless Chromium, at both widths."""

import os
import re
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import pytest
from playwright.sync_api import expect

from service.core.clocks import DemoClock
from service.records import Actor, Mode
from service.records.trial import Trial
from service.trial.schedule import arm_of
from tests.trial.days import DESIGN, STARTED, ended, made_up
from tests.web.browsing import WIDTHS, check_layout, visiting
from tests.web.buildings import example
from tests.web.serving import OPERATOR, day_in_control, listening, publish

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def brief_search(monkeypatch):
    monkeypatch.setattr("service.insight.best_curve.TRIES_FOR_EACH_NUMBER", 20)


def check(page, name, *parts):
    """The parts get pictures of their own."""
    check_layout(page, name)
    for label, width in WIDTHS.items():
        page.set_viewport_size({"width": width, "height": 900})
        for number, part in enumerate(parts if (folder := os.environ.get("HYDRONIC_SCREENSHOTS")) else ()):
            page.locator(part).screenshot(path=Path(folder) / f"{name}-{number}-{label}.png")


def tab_to(page, name):
    for _ in range(200):
        page.keyboard.press("Tab")
        if page.evaluate("document.activeElement.textContent") == name:
            return
    pytest.fail(f"the keyboard does not reach {name}")


@pytest.mark.parametrize("width", WIDTHS.values())
def test_a_trial_is_started_and_stopped_by_keyboard(browser, office, tmp_path, width):
    with listening(office, [], tmp_path) as daemon, visiting(browser, daemon) as page:
        expect(page.locator("#trial")).to_contain_text("Not measured")
        page.set_viewport_size({"width": width, "height": 900})
        tab_to(page, "Start a trial")
        page.keyboard.press("Enter")
        page.get_by_label("Token").fill(OPERATOR)
        page.keyboard.press("Enter")
        expect(page.get_by_role("radio", name="BMS's own")).to_be_focused()
        for key in ("ArrowDown", "Tab", "Tab", "ArrowUp"):
            page.keyboard.press(key)
        check(page, "start", "#trial", "#start-trial")
        page.set_viewport_size({"width": width, "height": 900})
        tab_to(page, "Start the trial")
        page.keyboard.press("Enter")
        expect(page.locator("#trial")).to_contain_text("The first day begins on Mon 12 Jan, 13:00")
        design = daemon.runtime.trial.running.design
        assert (design.rival, design.margin, design.longest_weeks) == ("curve", 0.02, 26)
        tab_to(page, "Stop the trial")
        page.keyboard.press("Enter")
        expect(page.get_by_role("button", name="Cancel")).to_be_focused()
        tab_to(page, "Stop for good")
        page.keyboard.press("Enter")
        expect(page.locator("#trial")).to_contain_text("The saving is not known: the trial was stopped")
        check(page, "stopped", "#trial")


def test_a_running_trial_shows_no_saving_and_then_its_result(browser, tmp_path):
    site, records, _ = day_in_control()
    number = next(each for each in range(50, 60) if arm_of(DESIGN, each) == "rival")
    design = replace(DESIGN, first_day=records[-1].time.date() - timedelta(number + 1))
    days = made_up(number, scatter=0.1, design=design)
    days[20].left_out, days[21].left_out, days[30].disturbed = "outage", "meter", {"cold": 9}
    turn = "It is the turn of the BMS's own program in the trial."
    with listening(site, records, tmp_path) as daemon, visiting(browser, daemon) as page:
        runner, card = daemon.runtime.trial, page.locator("#trial")
        runner.trials = (Trial(design, STARTED, tuple(days)),)
        publish(
            daemon.runtime, replace(records[-1], mode=Mode.SHADOW, actor=Actor.BMS, trial_arm="rival", reason=turn), []
        )
        page.reload()
        expect(card).to_contain_text(re.compile(r"not yet known. It takes about \d+ more weeks"))
        expect(card).to_contain_text("1 day with an outage")
        expect(page.locator(".verdict").nth(1)).to_have_text("The BMS")
        assert "saved" not in card.inner_text().lower()
        check(page, "running", "#trial", "#glance")

        runner.trials = (ended(site, made_up(96, scatter=0.08)), ended(site, made_up(20), "stopped"))
        page.reload()
        expect(card).to_contain_text(re.compile(r"control saved \d+\.\d\s% of the gas \(90\s% interval"))
        expect(card.get_by_role("row", name="CO₂ at assumed emission factors")).to_be_visible()
        expect(page.locator("#glance")).to_contain_text("Measured in a trial")
        check(page, "result", "#trial", "#glance")

        runner.trials = (ended(site, [replace(day, prices_known=False) for day in made_up(96, 0, 0.08)], "longest"),)
        daemon.runtime.settings.set_mode(Mode.SHADOW)
        page.reload()
        expect(card).to_contain_text(re.compile("No saving is shown.*no figure in money.*needs control mode"))
        check(page, "no-saving", "#trial")


@pytest.mark.parametrize("is_stated", [False, True])
def test_the_estimate_has_both_rivals_and_says_what_is_assumed(browser, tmp_path, is_stated):
    site, records, _ = day_in_control()
    if is_stated:
        site = example("office", "tariffs.gas={price_per_kwh=0.11, co2_kg_per_kwh=0.2}")
        records = [replace(each, sources=[replace(each.sources[0], price_is_known=True)]) for each in records]
    records = [
        *records[:-6],
        *(replace(each, actor=Actor.CURVE, fallback=True) for each in records[-6:-1]),
        records[-1],
    ]
    with listening(site, records, tmp_path) as daemon, visiting(browser, daemon) as page:
        card = page.locator("#report .card").first
        expect(card.get_by_role("columnheader", name="Best curve")).to_be_visible()
        expect(card).to_contain_text("Another 1.25\u00a0h count for nothing")
        for part in (card, page.locator("#glance")):
            expect(part).to_contain_text("Against the best curve that is as warm")
            text = part.inner_text()
            assert (
                "Cost" in text
                and "CO₂" in text
                and (text.count("assumed") >= 2 if not is_stated else "assumed" not in text)
            )
        check(page, f"estimate-{is_stated}", "#glance", "#report .card >> nth=0")


def test_the_demo_says_how_far_its_fast_forward_is(browser, tmp_path):
    site, records, _ = day_in_control()
    now = records[-1].time
    with listening(site, records[-1:], tmp_path) as daemon:
        clock = daemon.runtime.clock = DemoClock(now, (now - timedelta(1), now + timedelta(3)))
        with visiting(browser, daemon) as page:
            expect(page.locator("#fast-forward")).to_contain_text(re.compile(r"up to Fri 16 Jan, 11:00.*25\s% done"))
            clock.slow_down()
            expect(page.locator("#fast-forward")).to_be_empty()
            expect(page.locator("#upkeep")).to_contain_text("In control, but not every check is passed")
            assert "ready for control" not in page.inner_text("body").lower()


def test_last_weeks_saving_stands_until_this_weeks_rests_on_as_much(browser, tmp_path):
    site, records, _ = day_in_control()
    week = timedelta(7)
    again = [replace(one, uid=f"{one.uid}+", time=one.time + week, started=one.started + week) for one in records[:100]]
    with listening(site, records + again, tmp_path) as daemon, visiting(browser, daemon) as page:
        expect(page.locator("#glance")).to_contain_text(re.compile(r"Fuel last weekAbout.*"))
        expect(page.locator("#glance")).to_contain_text("Too cold this week")
        expect(page.locator("#report")).to_contain_text("of control")
        page.get_by_role("button", name="Show last week").click()
        expect(page.locator("#periods")).to_contain_text("12 Jan – 18 Jan")
