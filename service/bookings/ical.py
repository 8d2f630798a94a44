"""Reads the events of an iCalendar document."""

import codecs
import re
import threading
import time
import warnings
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from typing import Any
from zoneinfo import ZoneInfo

import icalendar
import recurring_ical_events

from service.bookings.repairs import align_series, listed, mended_line, place_times
from service.core.errors import InputError
from service.core.timegrid import local_midnight
from service.core.timezones import zone_named

MAX_OCCURRENCES = 50_000
MAX_CPU_S = 30
_PARSING = threading.Lock()


@dataclass(frozen=True)
class Event:
    start: datetime
    end: datetime
    location: str


@dataclass
class Events:
    found: list[Event] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)  # one for each event that was left out


def read_events(raw: bytes, start: datetime, end: datetime, local: ZoneInfo) -> Events:
    """Occurrences that touch [start, end). Dates, and times without a zone, are in `local` time."""
    events, deadline = Events(), time.thread_time() + MAX_CPU_S
    for calendar in _parse(_decode(raw)):
        if calendar.walk("VFREEBUSY"):
            events.problems.append("free and busy times are not read; publish the calendar with its events")
        for series in _split_by_uid(calendar):
            try:
                events.found += _occurrences(series, start.astimezone(local), end.astimezone(local), local)
            except Exception as error:  # the libraries raise many kinds, and one bad event must not cost the rest
                events.problems.append(_describe(series.subcomponents[0], error))
            if len(events.found) > MAX_OCCURRENCES or time.thread_time() > deadline:
                raise InputError(
                    f"over {MAX_OCCURRENCES:,} bookings in the coming weeks, or over {MAX_CPU_S} s to work them out; "
                    "export only the rooms of this building"
                )
    return events


def _decode(raw: bytes) -> str:
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        raw = raw.decode("utf-16", errors="replace").encode()
    # Lines are unfolded first, as a fold may fall inside a character.
    lines = re.sub(rb"\n[ \t]", b"", re.sub(rb"\r\n?", b"\n", raw.removeprefix(codecs.BOM_UTF8))).split(b"\n")
    return "\r\n".join(filter(None, (mended_line(line.strip().decode(errors="replace")) for line in lines)))


def _parse(text: str) -> list[Any]:
    if text.startswith("PK\x03\x04"):
        raise InputError("a zip archive; unpack it, and give the .ics file of the room's calendar")
    if not text.upper().startswith("BEGIN:VCALENDAR"):
        hint = "a web page, perhaps one that asks to sign in" if text.startswith("<") else "not an iCalendar document"
        raise InputError(f"{hint}; give the calendar's .ics export or its subscription address")
    if not text.upper().rstrip("\x1a\r\n").endswith("END:VCALENDAR"):
        raise InputError("cut short, as it does not end with END:VCALENDAR; export it again")
    try:
        parts = re.split(r"(?im)^(?=BEGIN:VCALENDAR)", text.rstrip("\x1a\r\n"))
        calendars = [_parse_one(part) for part in parts if part]
    except Exception as error:
        raise InputError(f"not valid iCalendar ({str(error)[:120]}); export it again") from None
    if not all(calendars):
        raise InputError("not valid iCalendar, as a BEGIN line has no END; export it again")
    return [calendar for found in calendars for calendar in found]


def _parse_one(text: str) -> list[Any]:
    # The library remembers zones by name for the whole process, and Outlook gives different zones the same name.
    with _PARSING, warnings.catch_warnings(action="ignore"):
        icalendar.use_zoneinfo()
        calendars = list(icalendar.Calendar.from_ical(text.encode(), multiple=True))
    for calendar in calendars:  # the library needs this one as an IANA name
        if name := getattr(zone_named(str(calendar.pop("X-WR-TIMEZONE", ""))), "key", None):
            calendar["X-WR-TIMEZONE"] = name
    return calendars


def _split_by_uid(calendar: Any) -> list[Any]:
    """A calendar for each event and its changed occurrences."""
    events: dict[str, list[Any]] = defaultdict(list)
    for number, event in enumerate(calendar.walk("VEVENT")):
        events[str(event.get("UID") or f"\0{number}")].append(event)
    found = []
    for group in events.values():
        # Some booking systems write out each date of a series under one UID.
        are_dates = len({event.get("SEQUENCE", 0) for event in group}) == 1 and not any(
            name in event for event in group for name in ("RRULE", "RDATE", "RECURRENCE-ID")
        )
        for members in [[event] for event in group] if are_dates else [group]:
            found.append(calendar.copy())
            found[-1].subcomponents = members
    return found


def _occurrences(series: Any, start: datetime, end: datetime, local: ZoneInfo) -> list[Event]:
    for event in series.subcomponents:
        _check_times(event)
        _check_rules(event)
        place_times(event)
    if str(series.get("METHOD", "")).upper() == "CANCEL":
        return []
    align_series(series.subcomponents, local)
    return [
        Event(_utc(event["DTSTART"].dt, local), _utc(event["DTEND"].dt, local), str(event.get("LOCATION", "")))
        for event in recurring_ical_events.of(series).between(start, end)
        if _takes_the_room(event)
    ]


def _check_times(event: Any) -> None:
    if "DTSTART" not in event:
        raise ValueError("it has no start")
    for name, reason in event.errors:
        if name in ("DTSTART", "DTEND", "DURATION", "RRULE", "RDATE", "EXDATE", "RECURRENCE-ID"):
            raise ValueError(f"{name}: {reason}")


def _check_rules(event: Any) -> None:
    """Refuses rules that take without end to work out."""
    for rule in listed(event, "RRULE"):
        within_hours = len(rule.get("BYMINUTE", [])) > 1 or len(rule.get("BYSECOND", [])) > 1
        if within_hours or rule.get("FREQ", [""])[0] not in ("DAILY", "WEEKLY", "MONTHLY", "YEARLY"):
            raise ValueError("it must repeat daily, weekly, monthly or yearly")
        if rule.get("INTERVAL", [1])[0] < 1:
            raise ValueError("its interval is not positive")


def _takes_the_room(event: Any) -> bool:
    def says(name: str, word: str) -> bool:
        return str(event.get(name, "")).upper() == word

    # Calendars mark all-day events as free by default, so there it says nothing.
    all_day = not isinstance(event["DTSTART"].dt, datetime) or says("X-MICROSOFT-CDO-ALLDAYEVENT", "TRUE")
    is_free = says("TRANSP", "TRANSPARENT") or says("X-MICROSOFT-CDO-BUSYSTATUS", "FREE")
    return (all_day or not is_free) and not says("STATUS", "CANCELLED")


def _utc(moment: date, local: ZoneInfo) -> datetime:
    if not isinstance(moment, datetime):
        return local_midnight(moment, local)
    return (moment if moment.tzinfo else moment.replace(tzinfo=local)).astimezone(UTC)


def _describe(event: Any, error: Exception) -> str:
    # Not by its title: that may be private, and this text reaches alarms.
    return f"the event with UID {str(event.get('UID', ''))[:60]!r} was left out: {str(error)[:120]}"
