"""The page in headless Chromium. Set HYDRONIC_SCREENSHOTS to a folder to keep a picture of each case."""

import os
import re
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import expect

expect.set_options(timeout=60_000)
WIDTHS = {"desk": 1280, "phone": 360}
MARKUP = '<img src=x onerror="alert(1)"> & a.b/c'
_CUT_OFF = """[document.documentElement, ...document.querySelectorAll(".scroll, dialog[open]")]
    .filter((box) => box.scrollWidth > box.clientWidth).map((box) => box.innerText.slice(0, 80))"""


@contextmanager
def visiting(browser, daemon, path="/", width="desk"):
    """From another time zone. Fails on a script error, a breach of the CSP, or a call to any other host."""
    faults, viewport = [], {"width": WIDTHS[width], "height": 900}
    with browser.new_context(timezone_id="Pacific/Auckland", viewport=viewport, has_touch=width == "phone") as context:
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
        page.on("request", lambda call: daemon.url in call.url or faults.append(call.url))
        page.goto(daemon.url + path)
        yield page
    assert faults == []


def check_layout(page, name):
    expect(page.get_by_text("Working it out")).to_have_count(0)
    size = page.viewport_size
    for label, width in WIDTHS.items():
        page.set_viewport_size({"width": width, "height": 900})
        check_view(page, f"{name}-{label}")
    page.set_viewport_size(size)


def check_view(page, name):
    if folder := os.environ.get("HYDRONIC_SCREENSHOTS"):
        page.screenshot(path=Path(folder) / f"{name}.png", full_page=not page.locator("dialog[open]").count())
    assert not re.search(r"\b(undefined|NaN|null|false|object)\b|`", page.inner_html("body").replace('"false"', ""))
    assert page.evaluate(_CUT_OFF) == []
