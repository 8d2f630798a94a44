"""Reads the events of an iCalendar document."""

import codecs
import re
import time
import warnings
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from typing import Any
from zoneinfo import ZoneInfo

import icalendar
import recurring_ical_events

from service.core.errors import InputError
from service.core.timegrid import local_midnight

MAX_OCCURRENCES = 50_000
MAX_CPU_S = 30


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
    return "\r\n".join(line.strip().decode(errors="replace") for line in lines if line.strip())


def _parse(text: str) -> list[Any]:
    if not text.upper().startswith("BEGIN:VCALENDAR"):
        hint = "a web page, perhaps one that asks to sign in" if text.startswith("<") else "not an iCalendar document"
        raise InputError(f"{hint}; give the calendar's .ics export or its subscription address")
    if not text.upper().rstrip("\x1a\r\n").endswith("END:VCALENDAR"):
        raise InputError("cut short, as it does not end with END:VCALENDAR; export it again")
    try:
        with warnings.catch_warnings(action="ignore"):
            calendars = icalendar.Calendar.from_ical(text.rstrip("\x1a\r\n").encode(), multiple=True)
    except Exception as error:
        raise InputError(f"not valid iCalendar ({str(error)[:120]}); export it again") from None
    if not calendars:
        raise InputError("not valid iCalendar, as a BEGIN line has no END; export it again")
    return list(calendars)


def _split_by_uid(calendar: Any) -> list[Any]:
    """A calendar for each event and its changed occurrences."""
    series: dict[str, Any] = defaultdict(calendar.copy)
    for number, event in enumerate(calendar.walk("VEVENT")):
        series[str(event.get("UID") or f"\0{number}")].add_component(event)
    return list(series.values())


def _occurrences(series: Any, start: datetime, end: datetime, local: ZoneInfo) -> list[Event]:
    for event in series.subcomponents:
        _check_times(event)
        _check_rules(event)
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
    for moment in (event[name] for name in ("DTSTART", "DTEND") if name in event):
        if "TZID" in moment.params and isinstance(moment.dt, datetime) and moment.dt.tzinfo is None:
            raise ValueError(f"its time zone {moment.params['TZID']!r} is unknown")


def _check_rules(event: Any) -> None:
    """Refuses rules that take without end to work out."""
    rules = event.get("RRULE", [])
    for rule in rules if isinstance(rules, list) else [rules]:
        within_hours = len(rule.get("BYMINUTE", [])) > 1 or len(rule.get("BYSECOND", [])) > 1
        if within_hours or rule.get("FREQ", [""])[0] not in ("DAILY", "WEEKLY", "MONTHLY", "YEARLY"):
            raise ValueError("it must repeat daily, weekly, monthly or yearly")
        if rule.get("INTERVAL", [1])[0] < 1:
            raise ValueError("its interval is not positive")


def _takes_the_room(event: Any) -> bool:
    # Calendars mark all-day events as free by default, so there it says nothing.
    is_free = str(event.get("TRANSP", "")).upper() == "TRANSPARENT" and isinstance(event["DTSTART"].dt, datetime)
    return not is_free and str(event.get("STATUS", "")).upper() != "CANCELLED"


def _utc(moment: date, local: ZoneInfo) -> datetime:
    if not isinstance(moment, datetime):
        return local_midnight(moment, local)
    return (moment if moment.tzinfo else moment.replace(tzinfo=local)).astimezone(UTC)


def _describe(event: Any, error: Exception) -> str:
    # Not by its title: that may be private, and this text reaches alarms.
    return f"the event with UID {str(event.get('UID', ''))[:60]!r} was left out: {str(error)[:120]}"
