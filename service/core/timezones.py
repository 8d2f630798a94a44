"""Time zones, by the names that other programs give them."""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from functools import cache, lru_cache
from zoneinfo import ZoneInfo, available_timezones

_OFFSET = re.compile(r"(?:UTC|GMT)? ?([-+])([01]?[0-9])(?::?([0-5][0-9]))?")
_BRACKETED = re.compile(r"\(([^()]*)\)")
_REGIONS = ("Africa/", "America/", "Asia/", "Atlantic/", "Australia/", "Europe/", "Indian/", "Pacific/")
_UNIVERSAL = ("z", "utc", "gmt", "zulu", "coordinated universal time")


def fixed_offset(text: str) -> timedelta | None:
    """Of `+01:00`, `UTC-6` and the like."""
    if not (match := _OFFSET.fullmatch(text)):
        return None
    return int(f"{match[1]}1") * timedelta(hours=int(match[2]), minutes=int(match[3] or 0))


@lru_cache(256)
def zone_named(text: str) -> tzinfo | None:
    """From an offset, `Europe/Berlin`, `Berlin`, `W. Europe Standard Time` or `(UTC+01:00) Amsterdam, Berlin`.

    A place outranks an offset beside it, which is only that of one season. None for an abbreviation such as `CET`,
    which does not say whether the clock changes.
    """
    text = text.strip(" \"'")
    parts = [text, *(part.strip() for part in re.split(r"[,()]", text))]
    if place := next((_places()[key] for key in map(_key, parts) if key in _places()), None):
        return ZoneInfo(place)
    if _BRACKETED.match(text) and (rest := _BRACKETED.sub("", text).strip()):
        return zone_named(rest)  # as Windows lists a zone, whose clock may well change
    bare = _BRACKETED.sub("", text).strip() or text.strip("()")
    offset = fixed_offset(bare.upper().replace("−", "-"))
    return timezone(offset) if offset is not None else UTC if bare.lower() in _UNIVERSAL else None


def _key(name: str) -> str:
    return name.casefold().replace("_", " ")


@cache
def _places() -> dict[str, str]:
    from icalendar.timezone.windows_to_olson import WINDOWS_TO_OLSON  # slow to import, and seldom needed

    names = sorted(name for name in available_timezones() if "/" in name)
    places = {name.rpartition("/")[2]: name for name in names if name.startswith(_REGIONS)}
    for windows, name in WINDOWS_TO_OLSON.items():
        if windows.endswith(" Standard Time"):
            places[windows] = name
    for american in ("Eastern", "Central", "Mountain", "Pacific"):
        places[f"{american} Time"] = places[f"{american} Standard Time"]
    return {_key(known): name for known, name in (places | {name: name for name in names}).items()}
