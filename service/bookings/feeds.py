"""Keeps the site's bookings at hand, so that a cycle never waits for a calendar."""

import hashlib
import json
import logging
import re
from collections.abc import Iterable
from datetime import datetime, timedelta
from pathlib import Path

from service.bookings.ical import Event, read_events
from service.bookings.source import fetch
from service.core.errors import InputError, printable
from service.core.timegrid import STEP, floor_to_step
from service.ports import Clock
from service.site.bands import Departure
from service.site.bookings import Bookings
from service.site.schema import Site

LOOK_BACK = timedelta(days=7)
LOOK_AHEAD = timedelta(days=35)
_COPY_VERSION = 1

log = logging.getLogger(__name__)
# httpx logs each address that it calls, and a feed's address is often its password.
logging.getLogger("httpx").setLevel(logging.WARNING)


class BookingFeeds:
    """`refresh` runs on one thread; any other may read meanwhile."""

    def __init__(self, site: Site, clock: Clock, cache_dir: Path | None = None) -> None:
        self._clock = clock
        self._feeds = {
            f"bookings[{n}]": _Feed(site, calendar, cache_dir) for n, calendar in enumerate(site.bookings, 1)
        }

    def refresh(self) -> None:
        """Blocks. A calendar that fails keeps its last good bookings and shows in `problems`."""
        for feed in self._feeds.values():
            feed.refresh(self._clock.now())

    def departures(self, start: datetime, end: datetime) -> list[Departure]:
        return [one for feed in self._feeds.values() for one in feed.booked if one.start <= end and one.end > start]

    def problems(self) -> dict[str, str]:
        return {name: printable(feed.problem) for name, feed in self._feeds.items() if feed.problem}


class _Feed:
    def __init__(self, site: Site, calendar: Bookings, cache_dir: Path | None) -> None:
        self._site, self._calendar = site, calendar
        named = {zone: zone for zone in site.zones} | calendar.locations
        self._zone_of = {_plain(location): zone for location, zone in named.items()}
        key = hashlib.sha256((site.site.key + calendar.model_dump_json()).encode()).hexdigest()[:16]
        self._copy = cache_dir / f"bookings-{key}.json" if cache_dir else None
        self._last_read: object = None
        self.booked = self._load_copy()
        self.problem: str | None = None

    def refresh(self, now: datetime) -> None:
        try:
            raw = fetch(self._calendar)
            reading = (hashlib.sha256(raw).digest(), now.date())
            if reading != self._last_read:
                self._take(raw, now)
                self._last_read = reading
        except InputError as error:
            self._last_read = None
            self.problem = str(error) + (". The last good copy is in use" if self.booked else "")

    def _take(self, raw: bytes, now: datetime) -> None:
        events = read_events(raw, now - LOOK_BACK, now + LOOK_AHEAD, self._site.site.tz)
        self.booked = _merged((zone, event) for event in events.found for zone in self._zones(event))
        problems = events.problems + self._location_problems(events.found)
        more = f" (and {len(problems) - 1} more)" if len(problems) > 1 else ""
        self.problem = problems[0] + more if problems else None
        self._save_copy()

    def _zones(self, event: Event) -> list[str]:
        names = [event.location, *re.split("[;,]", event.location)]
        return self._calendar.zones or [self._zone_of[name] for name in map(_plain, names) if name in self._zone_of]

    def _location_problems(self, events: list[Event]) -> list[str]:
        """Other locations are normal in a shared calendar, unless they are all there is or are garbled."""
        strays = [event.location[:60] for event in events if not self._zones(event)]
        if garbled := [location for location in strays if "\ufffd" in location]:
            return [f"the location {garbled[0]!r} is not UTF-8; save the calendar as UTF-8"]
        if events and len(strays) == len(events):
            return [f"no event's location, such as {strays[0]!r}, names a zone; set zones or locations"]
        return []

    def _save_copy(self) -> None:
        """Only zones and times are kept: titles and names stay off the disk."""
        if self._copy is None:
            return
        rows = [[one.start.isoformat(), one.end.isoformat(), one.zone] for one in self.booked]
        draft = self._copy.with_suffix(".tmp")
        try:
            draft.parent.mkdir(parents=True, exist_ok=True)
            draft.write_text(json.dumps({"version": _COPY_VERSION, "booked": rows}), encoding="utf-8")
            draft.replace(self._copy)
        except OSError as error:
            log.warning("cannot keep a copy of the bookings: %s", error.strerror)

    def _load_copy(self) -> list[Departure]:
        try:
            rows = json.loads(self._copy.read_bytes())["booked"] if self._copy else []
            moment = datetime.fromisoformat
            return [Departure(moment(start), moment(end), zone, occupied=True) for start, end, zone in rows]
        except (OSError, ValueError, KeyError, TypeError):
            return []


def _plain(location: str) -> str:
    return " ".join(location.casefold().split())


def _merged(bookings: Iterable[tuple[str, Event]]) -> list[Departure]:
    """Widened to whole quarter hours, so that a short meeting counts, and joined where they touch."""
    booked: list[Departure] = []
    for zone, event in sorted(bookings, key=lambda booking: (booking[0], booking[1].start)):
        start, end = floor_to_step(event.start), floor_to_step(event.end - timedelta(seconds=1)) + STEP
        if booked and booked[-1].zone == zone and start <= booked[-1].end:
            earlier = booked.pop()
            start, end = earlier.start, max(end, earlier.end)
        if end > start:
            booked.append(Departure(start, end, zone, occupied=True))
    return booked
