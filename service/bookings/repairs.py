"""What real calendars get wrong, put as their own programs mean it."""

import re
from datetime import UTC, date, datetime, time, tzinfo
from typing import Any

import icalendar

from service.core.timezones import zone_named


def mended_line(line: str) -> str:
    """Exchange puts spaces in a rule's lists, and others leave parts of it empty."""
    name, colon, value = line.partition(":")
    if name.upper().partition(";")[0] != "RRULE":
        return line
    parts = re.sub(r"\s", "", value).upper().split(";")
    kept = [part for part in parts if part and not part.endswith("=") and not part.startswith("X-")]
    return name + colon + ";".join(kept) if kept else ""


def place_times(event: Any) -> None:
    """Gives a zone to the times whose zone the calendar names but does not define."""
    for name in ("DTSTART", "DTEND", "RECURRENCE-ID", "EXDATE", "RDATE"):
        for field in listed(event, name):
            for moment in getattr(field, "dts", [field]) if "TZID" in field.params else ():
                if isinstance(moment.dt, datetime) and moment.dt.tzinfo is None:
                    if (zone := zone_named(field.params["TZID"])) is None:
                        raise ValueError(f"its time zone {field.params['TZID']!r} is unknown")
                    moment.dt = moment.dt.replace(tzinfo=zone)


def align_series(events: list[Any], local: tzinfo) -> None:
    """Where a day stands for that day's occurrence, gives it the series' time of day."""
    for main in (event for event in events if "RRULE" in event and "RECURRENCE-ID" not in event):
        start = main["DTSTART"].dt
        for rule in listed(main, "RRULE"):
            if "UNTIL" in rule and isinstance(start, datetime):
                rule["UNTIL"] = [_last_moment(rule["UNTIL"][0], start, local)]
        if "RDATE" in main or any("BYHOUR" in rule for rule in listed(main, "RRULE")):
            continue  # a day may have several occurrences
        for moment in (moment for field in listed(main, "EXDATE") for moment in field.dts):
            moment.dt = _occurrence(moment.dt, start)
        for changed in (event["RECURRENCE-ID"] for event in events if "RECURRENCE-ID" in event):
            changed.dt = _occurrence(changed.dt, start)


def listed(event: icalendar.Component, name: str) -> list[Any]:
    """A property may come once or several times."""
    found = event.get(name, [])
    return found if isinstance(found, list) else [found]


def _last_moment(until: date, start: datetime, local: tzinfo) -> datetime:
    """A last day counts whole, and a last time with no zone is on the series' own clock."""
    last = until if isinstance(until, datetime) else datetime.combine(until, time(23, 59, 59))
    if start.tzinfo is None:
        return last.astimezone(local).replace(tzinfo=None) if last.tzinfo else last
    return last.replace(tzinfo=last.tzinfo or start.tzinfo).astimezone(UTC)


def _occurrence(named: date, start: date) -> date:
    """Outlook names an occurrence by the midnight that begins its day."""
    if not isinstance(start, datetime):
        return named.date() if isinstance(named, datetime) and named.time() == time() else named
    if isinstance(named, datetime):
        own = named.astimezone(start.tzinfo) if named.tzinfo and start.tzinfo else named
        midnights = [moment for moment in (own, named) if moment.time() == time()]
        if own.time() == start.time() or not midnights:
            return named
        named = midnights[0].date()
    return datetime.combine(named, start.timetz())
