"""Takes the text of one time stamp apart. What its date and its zone mean is settled over the whole column."""

import re
from functools import lru_cache
from typing import NamedTuple

from service.core.timegrid import DAY_S
from service.core.timezones import zone_named
from service.tabular.numbers import parse_number
from service.tabular.workbook import Cell

UNIX_RANGE_S = (9.0e8, 4.2e9)  # 1998 to 2103
SPREADSHEET_DAYS = (36_526, 73_050)  # 2000 to 2100
SPREADSHEET_EPOCH_DAYS = 25_569  # 1970, counted from 1899-12-30

# English, German, Dutch, French, Spanish, Italian, Portuguese, Swedish, Danish, Norwegian, Finnish and Polish
_MONTHS = (
    "january januari jänner janvier enero gennaio janeiro tammikuuta styczeń stycznia",
    "february februari feber février fevrier febrero febbraio fevereiro helmikuuta luty lutego",
    "march märz maerz mrz maart mrt mars marzo março marts maaliskuuta marzec marca",
    "april avril abril aprile huhtikuuta kwiecień kwietnia",
    "may mai mei mayo maggio maio maja toukokuuta",
    "june juni juin junio giugno junho kesäkuuta czerwiec czerwca",
    "july juli juillet julio luglio julho heinäkuuta lipiec lipca",
    "augustus augusti août aout agosto elokuuta sierpień sierpnia",
    "september septembre septiembre setiembre settembre setembro syyskuuta wrzesień września",
    "october oktober octobre octubre ottobre outubro lokakuuta października",
    "november novembre noviembre novembro marraskuuta listopada",
    "december dezember décembre decembre diciembre dicembre dezembro desember joulukuuta grudzień grudnia",
)
# Any beginning of three letters or more stands for the name, and for the earlier month if two share it.
_MONTH_OF = {
    name[:length]: month
    for month, names in reversed(list(enumerate(_MONTHS, 1)))
    for name in names.split()
    for length in range(3, len(name) + 1)
}
_CLOCK = r"([0-9]{1,2}):([0-9]{2})(?::([0-9]{2})([.,:][0-9]+)?)?\s*(?:([ap])\.? ?m\b\.?)?"
_ZONE = r"(?:\s*((?:UTC|GMT)? ?[-+][0-9]{1,2}(?::?[0-9]{2})?(?![-/.0-9])|(?-i:[A-Z]{3,5}|Z)\b))?"
_CLOCK_AND_ZONE = re.compile(rf"(?<![0-9]){_CLOCK}{_ZONE}", re.IGNORECASE)
_DOTTED_CLOCK = re.compile(r"(?<=[0-9]{2}[ T])([0-9]{1,2})\.([0-9]{2})(?:\.([0-9]{2}))?$")
_COMPACT = re.compile(r"((?:19|20)[0-9]{6})[T _]?([0-9]{2}):?([0-9]{2}):?([0-9]{2})?(Z|[-+][0-9:]{2,5})?")
_DAY_WORDS = re.compile(
    r"(t|at|um|om|à|a|de|del|las|h|kl|klo|uhr|uur|[年月日])$|mo|tu|we|th|fr|sa|su|di|mi|do|so|ma|wo|vr|za|zo|lu|me|je|ve"
)
_LAST_NAME = re.compile(r"\s*(?:\[([^\[\]]+)\]|\(([^()]+)\)|(?<![^ ])([A-Za-z][\w/+-]*))$")
_FILLER = re.compile(r"\[.*\]|\(.*\)|(?<=[0-9])(?:st|nd|rd|th)\b")


class Stamp(NamedTuple):
    day: "Day | None"  # None in a time of day alone, and in a count of seconds
    seconds: float  # since that day's midnight, or since 1970
    zone: str = ""  # as written; UNIX for a Unix time
    has_clock: bool = True

    @property
    def is_clock_alone(self) -> bool:
        return self.day is None and self.seconds <= DAY_S


UNIX = "unix"


class Day(NamedTuple):
    text: str
    readings: dict[str, tuple[int, int, int]]  # date order -> year, month and day; not yet known to exist


def parse_stamp(cell: Cell) -> Stamp | None:
    if not isinstance(cell, str):
        return parse_stamp(f"{cell:.0f}" if cell > UNIX_RANGE_S[1] or cell % 1 == 0 else f"{cell:.8f}")
    if len(cell) > 100:
        return None
    text = " ".join(cell.removeprefix("=").strip("\"'").split())
    if compact := _COMPACT.fullmatch(text):
        text = f"{compact[1]} {compact[2]}:{compact[3]}:{compact[4] or '00'}{compact[5] or ''}"
    elif ":" not in text:
        text = _DOTTED_CLOCK.sub(lambda match: ":".join(filter(None, match.groups())), text)
    if clock := _CLOCK_AND_ZONE.search(text):
        zone, after = _zone(clock[6] or "", text[clock.end() :])
        return _with_clock(clock, zone, f"{text[: clock.start()]} {after}".strip())
    if day := _parse_day(text):
        return Stamp(day, 0, has_clock=False)
    return _count(text)


@lru_cache(4096)
def _zone(offset: str, after: str) -> tuple[str, str]:
    """The zone and the remaining text. A place or an abbreviation may follow an offset, which then says it all."""
    offset, last = offset.strip().upper(), _LAST_NAME.search(after)
    if not last:
        return offset, after
    name, rest = last[last.lastindex or 0], after[: last.start()]
    if offset:
        return offset, after if rest else ""
    is_zone = (name.isupper() and name.isalpha() and last.lastindex != 3) or zone_named(name)
    return (name, rest) if is_zone else ("", after)


def _with_clock(clock: re.Match[str], zone: str, rest: str) -> Stamp | None:
    hour, minute, second, half = int(clock[1]), int(clock[2]), int(clock[3] or 0), (clock[5] or "").lower()
    if half and hour <= 12:
        hour = hour % 12 + (12 if half == "p" else 0)
    seconds = 3600 * hour + 60 * minute + second + float(f"0.{(clock[4] or '.0')[1:]}")
    day = _parse_day(rest, has_clock=True)
    if minute > 59 or second > 60 or seconds > DAY_S or (rest and not day):
        return None
    return Stamp(day, seconds, zone)


@lru_cache(4096)
def _parse_day(text: str, has_clock: bool = False) -> Day | None:
    bare = _FILLER.sub("", text).lower()
    numbers, words = re.findall(r"[0-9]+", bare), re.findall(r"[^\W\d_]+", bare)
    months = [_MONTH_OF[word] for word in words if word in _MONTH_OF]
    if re.fullmatch(r"(19|20)[0-9]{2}[01][0-9][0-3][0-9]t?", bare):
        numbers = [bare[:4], bare[4:6], bare[6:8]]
    elif len(numbers) == 2 and months:
        numbers.insert(1, str(months[-1]))  # the last, since a French Tuesday begins like March
    elif len(numbers) != 3 or not re.search(r"[0-9]([-/._]) ?[0-9]{1,2}\1 ?[0-9]|[0-9]年", bare):
        return None
    if not (months and has_clock) and not all(word in _MONTH_OF or _DAY_WORDS.match(word) for word in words):
        return None  # a point's name, such as TT-01-02-03 or AHU 1 Out 12
    readings = _readings(numbers, day_leads=bool(months) or "." in bare)
    return Day(text.rstrip("T, "), readings) if readings else None


def _readings(numbers: list[str], day_leads: bool) -> dict[str, tuple[int, int, int]]:
    """With dots or a month's name the day leads by custom, unless a whole year does."""
    first, middle, last = numbers
    orders = {"day-first": (last, middle, first)}
    if len(first) == 4 or not day_leads:
        orders["year-first"] = (first, middle, last)
    if not day_leads:
        orders["month-first"] = (last, first, middle)
    return {
        order: (int(year) + (2000 if len(year) == 2 else 0), int(month), int(day))
        for order, (year, month, day) in orders.items()
        if len(year) in (2, 4) and len(month) <= 2 and len(day) <= 2
    }


def _count(text: str) -> Stamp | None:
    """Unix seconds down to nanoseconds, or a spreadsheet's day number."""
    number = parse_number(text, small=True)
    if number is None or number.unit or re.search(r"[eE]", text):  # with an exponent, digits have been lost
        return None
    for per_second in (1, 1e3, 1e6, 1e9):
        if UNIX_RANGE_S[0] < number.value / per_second < UNIX_RANGE_S[1]:
            return Stamp(None, number.value / per_second, UNIX)
    if SPREADSHEET_DAYS[0] <= number.value < SPREADSHEET_DAYS[1]:
        return Stamp(None, round((number.value - SPREADSHEET_EPOCH_DAYS) * DAY_S))
    return None
