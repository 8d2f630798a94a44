"""Finds the header and the time in a trend export."""

import re
from collections import Counter
from dataclasses import astuple, dataclass, replace
from functools import cached_property
from itertools import islice, pairwise

from service.core.errors import InputError, suggest
from service.site.trends import TrendFormat
from service.tabular.sheet import Row, Sheet, plain
from service.trends.files.timestamp_text import Stamp, parse_stamp
from service.trends.files.timestamps import read_stamp
from service.trends.files.titles import entry, legend
from service.trends.units import is_value, without_unit
from service.trends.words import any_of, words

SAMPLE_ROWS = 300  # beyond the header
MAX_HEADER_ROWS = 1000  # a legend may have a line for each point
UNIT_LABELS = any_of(
    r"(eng(ineering)? )?units?( of measure(ment)?)?|uom|\w*einheit|eenheid|unites?|unidade?|unita|enhet|enhed"
)
ZONE_LABELS = any_of(
    "time ?zone( (name|id|offset))?|tz|(utc|gmt) offset( (seconds|s|minutes|min|hours|h))?",
    "zeitzone|tijdzone|fuseau horaire|zona horaria|fuso (orario|horario)|tids(zon|zone|sone)",
)
START = re.compile(r"(?<![a-z])(?:start|begin|anfang|début|(?:from|von|van)(?![a-z]))", re.IGNORECASE)
END = re.compile(r"(?<![a-z])(?:end|ende|ending|endtime|einde?|eindtijd|fin|to|until|bis|tot)(?![a-z])", re.IGNORECASE)


@dataclass(frozen=True)
class TimeColumn:
    column: int
    clock_column: int | None = None  # if the time of day stands apart from the date
    zone_column: int | None = None
    end_column: int | None = None  # if each row is an interval, which begins at this time

    def stamp(self, row: Row, settings: TrendFormat) -> Stamp | None:
        stamp = read_stamp(row.cell(self.column), settings)
        if stamp and self.clock_column is not None:
            clock = read_stamp(row.cell(self.clock_column), settings)
            stamp = stamp._replace(seconds=clock.seconds, zone=clock.zone) if clock and clock.is_clock_alone else None
        elif stamp and stamp.is_clock_alone:
            return None
        if stamp and not stamp.zone and self.zone_column is not None:
            return stamp._replace(zone=row.text(self.zone_column))
        return stamp


@dataclass(frozen=True)
class TableHeader:
    sheet: Sheet
    rows: list[Row]  # every row above the data, titles too
    sample: list[Row]  # the first rows of data
    times: list[TimeColumn]

    @cached_property
    def other_columns(self) -> list[int]:
        """Those that hold no time."""
        width = max(len(row.cells) for row in self.rows[-1:] + self.sample)
        taken = {column for time in self.times for column in astuple(time)}
        return [column for column in range(width) if column not in taken]

    @cached_property
    def is_home_assistants(self) -> bool:
        """In its history one column names the point, and the others beside the state are attributes."""
        return {"entity id", "state"} <= {words(text) for row in self.rows[-2:] for text in row.texts}

    @property
    def last_line(self) -> int:
        return self.rows[-1].line if self.rows else 0

    @cached_property
    def header_width(self) -> int:
        return max((len(row.cells) for row in self.rows), default=0)

    @cached_property
    def value_columns(self) -> list[int]:
        return [column for column in self.other_columns if any(is_value(row.cell(column)) for row in self.sample)]

    def time_for(self, column: int) -> TimeColumn:
        """Some exports give each point a time column of its own, to the left of its values."""
        return next((time for time in reversed(self.times) if time.column < column), self.times[0])

    @cached_property
    def legend(self) -> dict[str, list[str]]:
        return legend(self.rows[:-1])

    @cached_property
    def _last_rows(self) -> list[Row]:
        """The row of headings, and the one above it in case that is only a row of units."""
        return [row for row in self.rows[-2:] if row is self.rows[-1] or len(row.cells) >= len(self.rows[-1].cells)]

    @cached_property
    def heading_rows(self) -> list[Row]:
        """Those whose cells stand over their columns, which the lines of a legend and notes do not."""
        keys = {words(row.text(column)) for row in self._last_rows for column in self.value_columns if column} - {""}
        above = [row for row in self.rows[:-1] if words(entry(row)[0]) not in keys and not _is_a_note(row)]
        return [row for row in above + self.rows[-1:] if len(row.cells) > 1]

    def headings(self, column: int) -> list[str]:
        return [_unquoted(text) for row in self.heading_rows if (text := row.text(column))]

    def names_in_legend(self, column: int) -> list[str]:
        keys = [words(row.text(column)) for row in reversed(self._last_rows) if column]
        return next((self.legend[key] for key in keys if key in self.legend), [])

    def title(self, column: int) -> str:
        """Without rows that stand apart from the headings, both by an empty line and by their width."""
        rows, last = self.heading_rows, self.rows[-1] if self.rows else None
        own = [
            text
            for above, row in enumerate(reversed(rows))
            if last and (last.line - row.line == above or len(row.cells) == len(last.cells))
            if (text := _unquoted(row.text(column)))
        ]
        return " ".join(own[2::-1] or self.headings(column)[-3:]) or f"column {column + 1}"

    def time_heading(self, time: TimeColumn) -> str:
        columns = [time.column] if time.clock_column is None else [time.column, time.clock_column]
        return " ".join(heading for column in columns for heading in self.headings(column)[-2:])

    def columns_named(self, name: str | int) -> list[int]:
        """Those with this heading as it is written, or else with one that differs only in case, spacing or unit."""
        if isinstance(name, int):
            return [name - 1] if name - 1 in self.other_columns else []
        return self._names.get(name) or self._names.get(plain(name)) or []

    def stated_column(self, key: str, name: str | int) -> int:
        found = self.columns_named(name)
        if len(found) != 1:
            cure = suggest(str(name), map(self.title, self.other_columns))
            raise InputError(f"{self.sheet.path}: trends.{key} = {name!r} matches {len(found)} columns; {cure}")
        return found[0]

    @cached_property
    def _names(self) -> dict[str, list[int]]:
        names: dict[str, list[int]] = {}
        for column in self.other_columns:
            texts = {*self.headings(column), *self._joined_headings(column), *self.names_in_legend(column)}
            texts |= {without_unit(text) for text in texts}
            for text in texts | {plain(text) for text in texts}:
                names.setdefault(text, []).append(column)
        return names

    def _joined_headings(self, column: int) -> list[str]:
        """Runs of header rows. In an upper row, a heading also stands over the empty cells to its right."""
        spans = [next(filter(None, map(row.text, range(column, 0, -1))), row.text(0)) for row in self.rows[-5:]]
        runs = [spans[first:last] for last in range(len(spans) + 1) for first in range(last - 1)]
        return [" ".join(run) for run in runs] + [self.title(column)]


def _is_a_note(row: Row) -> bool:
    """One of InfluxDB's annotations, or a statement of the time zone."""
    return row.text(0) in ("#group", "#datatype", "#default") or bool(ZONE_LABELS.fullmatch(words(entry(row)[0])))


def _unquoted(heading: str) -> str:
    return re.sub(r"^'(?=[-=+@])", "", heading)  # the apostrophe keeps it from being a formula


def find_header(sheet: Sheet, settings: TrendFormat) -> TableHeader:
    top = list(islice(sheet.rows(), SAMPLE_ROWS))
    if not any(stamp and stamp.has_clock for row in top[-5:] for stamp in _stamps(row, settings)):
        top = list(islice(sheet.rows(), MAX_HEADER_ROWS + SAMPLE_ROWS))
    times = _time_columns(sheet, top, settings)
    timed = [row for row in top if any(time.stamp(row, settings) for time in times)]
    if not timed:
        raise InputError(f"{sheet.path}: no row has both a date and a time of day; check trends.time_column")
    usual_width = Counter(len(row.cells) for row in timed).most_common(1)[0][0]
    taken = {time.column for time in times}
    valued = [row for row in timed if any(is_value(cell) for n, cell in enumerate(row.cells) if n not in taken)]
    if not valued and usual_width < 2:
        raise InputError(f"{sheet.path}: it holds times but no values; export it again")
    # A title may hold a time and a number too, but then a row with no time follows it.
    timed_lines = {row.line for row in timed}
    followed = {row.line for row, after in pairwise(top) if after.line in timed_lines}
    first_value_line = next((row for row in valued if row.line in followed), (valued or timed)[0]).line
    header = [row for row in top if row.line < first_value_line and row.line not in timed_lines]
    while header[1:] and _is_data_with_a_bad_time(header[-1], times[0]):
        header.pop()
    zones = [
        column for row in header[-1:] for column, text in enumerate(row.texts) if ZONE_LABELS.fullmatch(words(text))
    ]
    if len(zones) == 1 and settings.timezone is None:
        times = [replace(time, zone_column=zones[0]) for time in times]
    return TableHeader(sheet, header, [row for row in timed if not header or row.line > header[-1].line], times)


def _is_data_with_a_bad_time(row: Row, time: TimeColumn) -> bool:
    return bool(re.search(r"[0-9]:[0-9]{2}", row.text(time.column))) and any(map(is_value, row.cells))


def _stamps(row: Row, settings: TrendFormat) -> list[Stamp | None]:
    return [read_stamp(cell, settings) for cell in row.cells]


def _time_columns(sheet: Sheet, top: list[Row], settings: TrendFormat) -> list[TimeColumn]:
    kinds = _column_kinds(top, settings)
    dated = [column for column, kind in kinds.items() if kind in ("date", "moment")]
    columns = dated or [column for column, kind in kinds.items() if kind == "count"][:1]
    if settings.time_column is not None:
        columns = [column for column in kinds if _is_named(column, settings.time_column, top)][:1]
    elif len(columns) > 1:  # InfluxDB gives the bounds of the query beside each time
        columns = [column for column in columns if _is_named(column, "_time", top)] or columns
    if not columns:
        raise InputError(
            f"{sheet.path}: found no column of dates and times in a line such as {' | '.join(top[-1].texts)[:80]!r}; "
            "check that it has rows of data, set trends.time_column, or describe the times with trends.time_format"
            if top
            else f"{sheet.path}: every cell is empty; export it again"
        )
    times = [TimeColumn(column, _clock_beside(column, kinds)) for column in columns]
    times = [time for time in times if kinds[time.column] != "date" or time.clock_column is not None] or times
    if len(times) == 2 and _is_headed(times[0], START, top) and _is_headed(times[1], END, top):
        times = [replace(times[0], end_column=times[1].column)]
    for one, other in pairwise(times):
        if other.column == max(one.column, one.clock_column or 0) + 1:
            raise two_times(sheet, one.column, other.column)
    if times[0].clock_column is None and kinds[times[0].column] == "clock":
        raise InputError(f"{sheet.path}: the times have no date; set trends.time_column to the column of dates")
    return times


def two_times(sheet: Sheet, one: int, other: int) -> InputError:
    return InputError(
        f"{sheet.path}: columns {one + 1} and {other + 1} both hold times; "
        "set trends.time_column to the heading or number of the one to use"
    )


def _is_headed(time: TimeColumn, pattern: re.Pattern[str], top: list[Row]) -> bool:
    headings = (row.text(time.column) for row in top if not parse_stamp(row.cell(time.column)))
    return any(pattern.search(heading) or pattern.search(words(heading)) for heading in headings)


def _column_kinds(top: list[Row], settings: TrendFormat) -> dict[int, str]:
    """What each column holds, if most of its cells near the data are times of some kind."""
    found: dict[int, Counter[str]] = {}
    rows = top[-40:] if len(top) >= SAMPLE_ROWS else top
    for row in rows:
        for column, stamp in enumerate(_stamps(row, settings)):
            if row.cell(column) != "":
                found.setdefault(column, Counter())[_kind(stamp) if stamp else _other_kind(row, column)] += 1
    kinds = {}
    for column, counts in sorted(found.items()):
        texts, numbers = counts.pop("text", 0), counts.pop("number", 0)
        if counts.total() > numbers and counts.total() >= min(texts, 3):
            kinds[column] = "moment" if counts["moment"] > counts["date"] / 4 else counts.most_common(1)[0][0]
    return kinds


def _other_kind(row: Row, column: int) -> str:
    return "number" if is_value(row.cell(column)) else "text"


def _kind(stamp: Stamp) -> str:
    if stamp.day:
        return "moment" if stamp.has_clock and stamp.seconds else "date"  # a workbook's dates are midnights
    return "clock" if stamp.is_clock_alone else "count"


def _clock_beside(column: int, kinds: dict[int, str]) -> int | None:
    clocks = [other for other, kind in kinds.items() if kind == "clock" and abs(other - column) <= 2]
    return min(clocks, key=lambda other: abs(other - column - 0.1), default=None) if kinds[column] == "date" else None


def _is_named(column: int, name: str | int, top: list[Row]) -> bool:
    return column == name - 1 if isinstance(name, int) else any(plain(row.text(column)) == plain(name) for row in top)


def zone_in_heading(header: TableHeader, time: TimeColumn) -> str | None:
    """As in `Time (UTC)` or `Date Time, GMT+01:00`."""
    text = re.sub(r"(?<=[a-z])(?=UTC|Utc|GMT)", " ", header.time_heading(time)).upper()
    match = re.search(r"(?<![A-Z])(?:UTC|GMT)(?![A-Z])( ?[-+][01]?[0-9](?::?[0-5][0-9])?)?", text)
    return (match[1] or "UTC").strip() if match else None
