"""One pass over a table, which collects the rows of the chosen points."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from service.core.errors import InputError
from service.site.trends import TrendFormat
from service.tabular.sheet import Row, plain
from service.tabular.workbook import Cell
from service.trends.files.header import TableHeader, TimeColumn
from service.trends.files.source import PointSource, Selection
from service.trends.files.timestamp_text import Stamp, parse_stamp
from service.trends.units import is_value

MAX_CELLS = 10_000_000
CELLS_PER_TIME = 4  # a time costs as much memory as this many values
MAX_UNREAD_SHARE = 0.1

Indices = NDArray[np.int_]


@dataclass
class TimedRows:
    """The rows in which one time column has a time, with the cells of the columns that are needed."""

    cells: dict[int, list[Cell]]
    stamps: list[Stamp] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)

    def column(self, column: int, rows: Indices) -> list[Cell]:
        cells = self.cells[column]
        return cells if len(rows) == len(cells) else [cells[row] for row in rows.tolist()]

    def texts(self, column: int, rows: Indices) -> list[str]:
        return [cell if isinstance(cell, str) else f"{cell:.15g}" for cell in self.column(column, rows)]


class Gathered:
    def __init__(self, header: TableHeader, selection: Selection, settings: TrendFormat) -> None:
        self._header, self._selection, self._settings = header, selection, settings
        self._sources: dict[TimeColumn, list[PointSource]] = defaultdict(list)
        for source in selection.sources:
            self._sources[header.time_for(source.column)].append(source)
        self.timed = {
            time: TimedRows({c: [] for c in set(selection.label_columns).union(*(one.columns for one in sources))})
            for time, sources in self._sources.items()
        }
        self.unread_lines: list[int] = []
        self.heading_lines: list[int] = []  # where the headings come again
        self._picked: dict[PointSource, list[int]] = {source: [] for source in selection.sources if source.keys}
        self._known: dict[Cell, Cell] = {}  # values repeat, so each is kept once
        self._count = 0
        self._check_foreseen_size()
        self._read_all()

    def rows_of(self, source: PointSource) -> Indices:
        """Into the rows of its time column."""
        if source.keys:
            return np.array(self._picked[source], int)
        return np.arange(len(self.timed[self._header.time_for(source.column)].lines))

    def _read_all(self) -> None:
        header = self._header
        by_key: dict[int, dict[str, list[PointSource]]] = defaultdict(lambda: defaultdict(list))
        for source in self._picked:
            for text in source.keys[0].texts:
                by_key[source.keys[0].column][text].append(source)
        wide = {time: found for time, all_ in self._sources.items() if (found := [s for s in all_ if not s.keys])}
        for row in header.sheet.rows():
            if row.line <= header.last_line or self._is_heading(row):
                continue
            keyed = [
                source
                for column, sources in by_key.items()
                for source in sources.get(row.text(column), ())
                if all(row.text(key.column) in key.texts for key in source.keys[1:])
            ]
            for time in self.timed if keyed else wide:
                picked = [source for source in keyed if header.time_for(source.column) == time]
                if picked or time in wide:
                    self._read_row(row, time, wide.get(time, []), picked)
        self._check_mostly_read()

    def _read_row(self, row: Row, time: TimeColumn, wide: list[PointSource], picked: list[PointSource]) -> None:
        if (stamp := time.stamp(row, self._settings)) is None:
            if not row.text(0).startswith("#") and any(is_value(row.cell(one.column)) for one in (*wide, *picked)):
                self.unread_lines.append(row.line)
            return
        self._check_size(row, len(wide) + len(picked))
        timed = self.timed[time]
        for source in picked:
            self._picked[source].append(len(timed.lines))
        for column, cells in timed.cells.items():
            cells.append(self._known.setdefault(cell := row.cell(column), cell))
        timed.stamps.append(stamp)
        timed.lines.append(row.line)

    @cached_property
    def _headings(self) -> dict[Cell, Row]:
        """The heading of the time, with its row."""
        column = self._header.times[0].column
        return {row.cell(column): row for row in self._header.heading_rows[-3:] if row.cell(column) != ""}

    def _is_heading(self, row: Row) -> bool:
        """The headings come again where exports were joined, or where another table follows."""
        if self._headings.keys().isdisjoint(row.cells) or any(map(parse_stamp, row.cells)):
            return False
        first = next(heading for text, heading in self._headings.items() if text in row.cells)
        needed = {self._header.times[0].column}.union(*(source.columns for source in self._selection.sources))
        is_same = all(plain(row.text(column)) == plain(first.text(column)) for column in needed)
        if not is_same and len(row.cells) > 1 and all(row.cells != known.cells for known in self._header.rows):
            how = "change order" if sorted(row.texts) == sorted(first.texts) else "change"
            raise self._error(row.line, f"the columns {how} here; split the file in two")
        self.heading_lines.append(row.line)
        return True

    def _check_foreseen_size(self) -> None:
        """From a count of the lines, which takes a fraction of the time that reading them does."""
        header, rows, values = self._header, self._selection.rows, 1
        if rows is None and len(header.times) == 1:  # columns with their own times may end early
            rows, values = (
                header.sheet.count_lines() - len(header.rows),
                len(self._selection.sources) - len(self._picked),
            )
        if (count := (rows or 0) * (values + CELLS_PER_TIME)) > MAX_CELLS:
            raise InputError(f"{header.sheet.path}: {_too_many(f'about {count:,}')}")

    def _check_size(self, row: Row, values: int) -> None:
        self._count += values + CELLS_PER_TIME
        if self._count > MAX_CELLS:
            raise self._error(row.line, _too_many("more"))
        # An unquoted decimal comma between commas would move every later value to the wrong column.
        if self._header.sheet.separator == "," and len(row.cells) > self._header.header_width > 1:
            raise self._error(
                row.line,
                f"{len(row.cells)} cells under {self._header.header_width} headings; if numbers hold commas, "
                "export with semicolons or with quotes, or else add the missing headings",
            )

    def _check_mostly_read(self) -> None:
        read = sum(len(timed.lines) for timed in self.timed.values())
        if len(self.unread_lines) > max(min(10, read), MAX_UNREAD_SHARE * read):
            raise self._error(
                self.unread_lines[0],
                f"this and {len(self.unread_lines) - 1} more have values but no time that can be read; "
                "write all times alike, or describe them with trends.time_format",
            )

    def _error(self, line: int, message: str) -> InputError:
        return InputError(f"{self._header.sheet.place(line)}: {message}")


def _too_many(count: str) -> str:
    return (
        f"too many samples: a file may hold {MAX_CELLS:,} values, and this has {count}; split it by period or by point"
    )
