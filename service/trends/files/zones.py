"""The time zone that a file states for times that carry none."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from service.core.errors import InputError
from service.core.timegrid import DAY_S
from service.core.timezones import zone_named
from service.core.types import Array
from service.site.trends import TrendFormat, time_zone
from service.tabular.numbers import parse_number
from service.tabular.sheet import Row
from service.trends.files.header import ZONE_LABELS, TableHeader, TimeColumn, zone_in_heading
from service.trends.files.timestamps import ABBREVIATIONS, season_offsets_s
from service.trends.files.titles import facts
from service.trends.words import words

_ABBREVIATION = re.compile(r"(?<![A-Z])([CEW]ES?T|[MO]ES?Z|(?:[ECMPAN]|A[ECWK]|NZ)[SD]T|[BIJK]ST|MSK|SGT|HKT)(?![A-Z])")
_PLACE = re.compile(r"[A-Z][a-z]+(?:/[A-Z][\w-]+)+|(?<=[(\[])[^()\[\]]+(?=[)\]])")
_SENTENCE = re.compile(
    r"\b(?:times?|timestamps?|dates?|zeit(?:en|stempel|angaben)?|tijden|heures?|horas?)"
    r"(?::|(?: (?:are|is|shown|given|sind|zijn|sont|in|en))+) (.+?)\.?$",
    re.IGNORECASE,
)
_LOCAL = re.compile(r"(local|lokal|locale?|lokale|site|browser)( time| zeit| tijd)?|ortszeit")
_SECONDS_IN = {"seconds": 1, "s": 1, "minutes": 60, "min": 60, "hours": 3600, "h": 3600}
_CURE = 'set trends.timezone to a name such as "Europe/Berlin", or to a fixed offset such as "+01:00"'


@dataclass(frozen=True)
class ClockZone:
    zone: tzinfo
    is_certain: bool  # if not, a log that runs straight through a clock change is asked about
    warning: str = ""


def clock_zone(header: TableHeader, time: TimeColumn, settings: TrendFormat, site: tzinfo, clock_s: Array) -> ClockZone:
    """`clock_s` are the times that need it. The site file outranks the log, which outranks the site's own zone."""
    stated = _statement(header, time) if len(clock_s) else None
    if settings.timezone is not None:
        zone, other = time_zone(settings.timezone), zone_named(stated[1]) if stated else None
        if stated and other and any(day.replace(tzinfo=zone) != day.replace(tzinfo=other) for day in _days(clock_s)):
            warning = f"{stated[0]} says that times are in {other}, but the site file's `timezone`, {zone}, was used."
            return ClockZone(zone, True, warning)
        return ClockZone(zone, True)
    if stated is None and len(clock_s) and (row := next(filter(_mentions_utc, header.rows[:-1]), None)):
        doubt = f"mentions UTC, but times were taken as {site}; if that is wrong, set trends.timezone."
        return ClockZone(site, settings.unix_is_local, f"{header.sheet.place(row.line)} {doubt}")
    if stated is None or _LOCAL.fullmatch(words(stated[1])):
        return ClockZone(site, settings.unix_is_local)
    place, text = stated
    if named := zone_named(text):
        return ClockZone(named, True)
    return ClockZone(_by_abbreviation(place, text, site, clock_s), False)


def _mentions_utc(row: Row) -> bool:
    return not {"utc", "gmt"}.isdisjoint(words(" ".join(row.texts)).split())


def _statement(header: TableHeader, time: TimeColumn) -> tuple[str, str] | None:
    """Where the zone is stated, and in which words."""
    sheet, heading = header.sheet, header.time_heading(time)
    place = f"{sheet.path}, heading {heading!r}"
    named = next((text for text in _PLACE.findall(heading) if zone_named(text)), None)
    abbreviations = "/".join(_ABBREVIATION.findall(heading.upper()))
    if in_heading := named or zone_in_heading(header, time) or abbreviations:
        return place, in_heading
    titles = header.rows[:-1]
    found = list(facts(titles, ZONE_LABELS))
    for line, label, text in found:
        unit_s = _SECONDS_IN.get(label.rpartition(" ")[2], 0)
        if unit_s and (offset := parse_number(text, small=True)) and abs(offset.value * unit_s) < DAY_S:
            # Open-Meteo keeps this one offset through any clock change, whatever zone it names beside it.
            return sheet.place(line), str(timezone(timedelta(seconds=offset.value * unit_s)))
    found.sort(key=lambda fact: not isinstance(zone_named(fact[2]), ZoneInfo))
    found += [
        (row.line, "", match[1])
        for row in titles
        if (match := _SENTENCE.search(" ".join(row.texts)[:200]))
        and (zone_named(match[1]) or _ABBREVIATION.match(match[1]))
    ]
    return next(((sheet.place(line), text) for line, _, text in found if text), None)


def _by_abbreviation(place: str, text: str, site: tzinfo, clock_s: Array) -> tzinfo:
    """`CET` may be the time on the clock or winter time all year, which differ only in summer."""
    names = set(_ABBREVIATION.findall(text.upper()))
    for zone in (site, *(ZoneInfo(ABBREVIATIONS[name][1]) for name in sorted(names & ABBREVIATIONS.keys()))):
        seasons_s = season_offsets_s(zone)
        known_s = {name: 3600.0 * hours for name, (hours, _) in ABBREVIATIONS.items()} | seasons_s
        offsets_s = {known_s.get(name) for name in names}
        if names and offsets_s <= set(seasons_s.values()):
            if any((zone.utcoffset(day) or timedelta()).total_seconds() in offsets_s for day in _days(clock_s)):
                return zone
            raise InputError(f"{place}: {text!r} is not the time on the clock in this season; {_CURE}")
    raise InputError(f"{place}: the time zone {text!r} is not known; {_CURE}")


def _days(clock_s: Array) -> list[datetime]:
    """The noon of each day, with no zone."""
    noons_s = (np.unique(clock_s // DAY_S) + 0.5) * DAY_S
    return [datetime.fromtimestamp(noon_s, UTC).replace(tzinfo=None) for noon_s in noons_s]
