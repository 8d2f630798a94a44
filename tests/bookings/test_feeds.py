import logging
import threading
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from types import SimpleNamespace

import pytest

from service.bookings.feeds import BookingFeeds
from service.bookings.source import MAX_BYTES
from service.core.errors import InputError
from service.core.resources import OFFICE
from service.site.bands import Calendar
from service.site.load import load_site

NOW = datetime(2024, 3, 28, tzinfo=UTC)
CLOCK = SimpleNamespace(now=lambda: NOW)
ROOMS = (Path(__file__).parent / "rooms.ics").read_text(encoding="utf-8")
EXPECTED = [
    ("room-2", "04-06 07:00", "04-06 07:15"),
    ("room-3", "03-26 18:00", "03-26 20:00"),
    ("room-3", "04-02 17:00", "04-02 19:00"),  # the same local time, after the clock change
    ("room-4", "03-30 23:00", "03-31 22:00"),  # a day of 23 hours
    ("room-5", "03-30 23:00", "03-31 22:00"),
]


def site_with(source, rest='locations = {"café" = "room-3"}'):
    return load_site(OFFICE, [f"bookings=[{{{source}, {rest}}}]"])


def booked(feeds):
    found = feeds.departures(NOW - timedelta(7), NOW + timedelta(35))
    return [(one.zone, f"{one.start:%m-%d %H:%M}", f"{one.end:%m-%d %H:%M}") for one in found]


def read(tmp_path, raw, **site):
    (tmp_path / "a.ics").write_bytes(raw)
    feeds = BookingFeeds(site_with(f'file = "{tmp_path}/a.ics"', **site), CLOCK)
    feeds.refresh()
    return feeds


def with_event(*lines):
    event = "\n".join(["BEGIN:VEVENT", "UID:odd", "SUMMARY:Private", "LOCATION:room-1", *lines, "END:VEVENT"])
    return ROOMS.replace("END:VCALENDAR", event + "\nEND:VCALENDAR").encode()


@pytest.mark.parametrize(
    "raw",
    [
        ROOMS.encode(),
        ROOMS.encode("utf-8-sig"),
        ROOMS.encode("utf-16"),
        ROOMS.replace("\n", "\r").encode(),
        ROOMS.replace("\n", " \r\n\r\n").encode(),
        ROOMS.encode().replace(b"\xc3\xa9", b"\xc3\r\n \xa9"),
        with_event("DTSTART:20240401T090000Z", "DURATION:PT1H", "TRANSP:TRANSPARENT"),
    ],
    ids=["plain", "bom", "utf-16", "cr", "padded", "fold-in-a-character", "free"],
)
def test_recurrence_zones_whole_days_and_cancellations(tmp_path, raw):
    feeds = read(tmp_path, raw)
    assert (booked(feeds), feeds.problems()) == (EXPECTED, {})


def test_a_booking_raises_the_band_of_its_zone_alone(tmp_path, office):
    saturday = datetime(2024, 4, 6, 7, tzinfo=UTC)
    departures = read(tmp_path, ROOMS.encode()).departures(saturday, saturday)
    assert Calendar(office).bands(saturday, 2, departures).low_c[:, :3].tolist() == [[20, 22.5, 20], [20, 20, 20]]


def test_named_zones_take_every_event_and_overlaps_are_joined(tmp_path):
    feeds = read(tmp_path, with_event("DTSTART:20240406T093000Z", "DURATION:PT1H"), rest='zones = ["corridor"]')
    assert booked(feeds)[-1] == ("corridor", "04-06 09:00", "04-06 10:30")


@pytest.mark.parametrize(
    "lines",
    [
        ["DTSTART:20240401T090000Z", "RRULE:FREQ=SECONDLY"],
        ["DTSTART:20240401T090000Z", "RRULE:FREQ=DAILY;INTERVAL=0"],
        ["DTSTART;TZID=Nowhere/Land:20240401T090000", "DURATION:PT1H"],
        ["DTSTART:20240401T090000Z", "DTEND:tomorrow"],
        [],
    ],
)
def test_a_bad_event_is_named_and_the_rest_stands(tmp_path, lines):
    feeds = read(tmp_path, with_event(*lines))
    problem = feeds.problems()["bookings[1]"]
    assert booked(feeds) == EXPECTED
    assert "'odd' was left out" in problem and "Private" not in problem


@pytest.mark.parametrize(
    ("raw", "words"),
    [
        (b"", "not an iCalendar"),
        (b"<!doctype html>", "sign in"),
        (ROOMS.encode()[:500], "cut short"),
        (b"x" * (MAX_BYTES + 1), "larger than"),
        (ROOMS.encode("cp1252"), "not UTF-8"),
        (ROOMS.replace("LOCATION:", "LOCATION:x").replace("room-5", "y").encode(), "names a zone"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_document_says_why(tmp_path, raw, words):
    assert words in read(tmp_path, raw).problems()["bookings[1]"]


@pytest.fixture
def feed():
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(server.status)
            self.end_headers()
            self.wfile.write(ROOMS.encode())

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.status = 200
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_the_last_good_copy_outlives_an_outage_and_a_restart(feed, tmp_path, monkeypatch, caplog):
    caplog.set_level(logging.INFO)
    monkeypatch.setenv("FEED", f"http://127.0.0.1:{feed.server_port}/hush.ics")
    site = site_with('secret_url = {env = "FEED"}')
    BookingFeeds(site, CLOCK, tmp_path).refresh()
    feed.status = 502
    feeds = BookingFeeds(site, CLOCK, tmp_path)
    feeds.refresh()
    problem = feeds.problems()["bookings[1]"]
    assert booked(feeds) == EXPECTED and "502" in problem
    assert "hush" not in problem + caplog.text
    feed.status = 200
    feeds.refresh()
    assert not feeds.problems()


@pytest.mark.parametrize(
    ("source", "rest", "words"),
    [
        ('file = "a.ics"', 'zones = ["room-9"]', r"bookings\[1\].zones: no zone is named 'room-9'"),
        ('url = "a.ics"', "zones = []", "begins with https"),
        ("zones = []", "locations = {}", "exactly one"),
    ],
)
def test_bad_settings_are_refused(source, rest, words):
    with pytest.raises(InputError, match=words):
        site_with(source, rest)
