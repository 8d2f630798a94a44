"""Finds the header and the time in a trend export."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, pairwise

from service.core.errors import InputError, suggest
from service.site.trends import TrendFormat
from service.tabular.sheet import Row, Sheet, plain
from service.trends.files.timestamp_text import Stamp
from service.trends.files.timestamps import read_stamp
from service.trends.units import is_value, without_unit

SAMPLE_ROWS = 300  # beyond the header
MAX_HEADER_ROWS = 1000  # a legend may have a line for each point


@dataclass(frozen=True)
class TimeColumn:
    column: int
    clock_column: int | None = None  # if the time of day stands apart from the date

    def stamp(self, row: Row, settings: TrendFormat) -> Stamp | None:
        stamp = read_stamp(row.cell(self.column), settings)
        if stamp and self.clock_column is not None:
            clock = read_stamp(row.cell(self.clock_column), settings)
            return stamp._replace(seconds=clock.seconds, zone=clock.zone) if clock and clock.is_clock_alone else None
        return None if stamp is None or stamp.is_clock_alone else stamp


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
        taken = {column for time in self.times for column in (time.column, time.clock_column)}
        return [column for column in range(width) if column not in taken]

    @cached_property
    def header_width(self) -> int:
        return max((len(row.cells) for row in self.rows), default=0)

    @cached_property
    def value_columns(self) -> list[int]:
        return [column for column in self.other_columns if any(is_value(row.cell(column)) for row in self.sample)]

    def time_for(self, column: int) -> TimeColumn:
        """Some exports give each point a time column of its own, to the left of its values."""
        return next((time for time in reversed(self.times) if time.column < column), self.times[0])

    def headings(self, column: int) -> list[str]:
        texts = [text for row in self.rows if len(row.cells) > 1 and (text := row.text(column))]
        return [re.sub(r"^'(?=[-=+@])", "", text) for text in texts]  # the apostrophe keeps it from being a formula

    def title(self, column: int) -> str:
        return " ".join(self.headings(column)[-3:]) or f"column {column + 1}"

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
            texts = {*self.headings(column), *self._joined_headings(column)}
            texts |= {without_unit(text) for text in texts}
            for text in texts | {plain(text) for text in texts}:
                names.setdefault(text, []).append(column)
        return names

    def _joined_headings(self, column: int) -> list[str]:
        """Runs of header rows. In an upper row, a heading also stands over the empty cells to its right."""
        spans = [next(filter(None, map(row.text, range(column, 0, -1))), row.text(0)) for row in self.rows[-5:]]
        runs = [spans[first:last] for last in range(len(spans) + 1) for first in range(last - 1)]
        return [" ".join(run) for run in runs] + [self.title(column)]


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
    return TableHeader(sheet, header, [row for row in timed if not header or row.line > header[-1].line], times)


def _stamps(row: Row, settings: TrendFormat) -> list[Stamp | None]:
    return [read_stamp(cell, settings) for cell in row.cells]


def _time_columns(sheet: Sheet, top: list[Row], settings: TrendFormat) -> list[TimeColumn]:
    kinds = _column_kinds(top, settings)
    dated = [column for column, kind in kinds.items() if kind in ("date", "moment")]
    columns = dated or [column for column, kind in kinds.items() if kind == "count"][:1]
    if settings.time_column is not None:
        columns = [column for column in kinds if _is_named(column, settings.time_column, top)][:1]
    if not columns:
        raise InputError(
            f"{sheet.path}: found no column of dates and times in a line such as {' | '.join(top[-1].texts)[:80]!r}; "
            "check trends.time_column, or describe the times with trends.time_format"
            if top
            else f"{sheet.path}: every cell is empty; export it again"
        )
    times = [TimeColumn(column, _clock_beside(column, kinds)) for column in columns]
    times = [time for time in times if kinds[time.column] != "date" or time.clock_column is not None] or times
    for one, other in pairwise(times):
        if other.column == max(one.column, one.clock_column or 0) + 1:
            raise InputError(
                f"{sheet.path}: columns {one.column + 1} and {other.column + 1} both hold times; "
                "set trends.time_column to the heading or number of the one to use"
            )
    if times[0].clock_column is None and kinds[times[0].column] == "clock":
        raise InputError(f"{sheet.path}: the times have no date; set trends.time_column to the column of dates")
    return times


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
    columns = [time.column] if time.clock_column is None else [time.column, time.clock_column]
    text = " ".join(heading for column in columns for heading in header.headings(column)[-2:]).upper()
    match = re.search(r"(?<![A-Z])(?:UTC|GMT)(?![A-Z])( ?[-+][01]?[0-9](?::?[0-5][0-9])?)?", text)
    return (match[1] or "UTC").strip() if match else None
