"""One pass over a table, which collects the cells of the chosen points and the times of their rows."""

from collections import defaultdict
from dataclasses import dataclass, field

from service.core.errors import InputError
from service.site.trends import TrendFormat
from service.tabular.sheet import Row, plain
from service.tabular.workbook import Cell
from service.trends.files.columns import Selection, Source
from service.trends.files.header import TableHeader, TimeColumn
from service.trends.files.timestamp_text import Stamp
from service.trends.units import is_bad_status, is_value

MAX_CELLS = 10_000_000
CELLS_PER_TIME = 4  # a time costs as much memory as this many values
MAX_UNREAD_SHARE = 0.1


@dataclass
class TimedRows:
    """The rows in which one time column has a time."""

    stamps: list[Stamp] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)


@dataclass
class PointRows:
    indices: list[int] = field(default_factory=list)  # into the rows of its time column
    cells: list[Cell] = field(default_factory=list)
    unit_texts: set[str] = field(default_factory=set)


class Gathered:
    def __init__(self, header: TableHeader, selection: Selection, settings: TrendFormat) -> None:
        self._header, self._selection, self._settings = header, selection, settings
        self.timed = {header.time_for(source.column): TimedRows() for source in selection.sources}
        self.points = {source: PointRows() for source in selection.sources}
        self.unread_lines: list[int] = []
        self._known: dict[Cell, Cell] = {}  # values repeat, so each is kept once
        self._count = 0
        self._read_all()

    def _read_all(self) -> None:
        header, point_column = self._header, self._selection.point_column
        by_name: dict[str, dict[TimeColumn, list[Source]]] = defaultdict(lambda: defaultdict(list))
        for source in self.points:
            by_name[source.row_name][header.time_for(source.column)].append(source)
        for row in header.sheet.rows():
            name = "" if point_column is None else plain(row.text(point_column))
            if row.line >= header.sample[0].line and name in by_name:
                for time, sources in by_name[name].items():
                    self._read_row(row, time, sources)
        self._check_mostly_read()

    def _read_row(self, row: Row, time: TimeColumn, sources: list[Source]) -> None:
        if (stamp := time.stamp(row, self._settings)) is None:
            self._pass_over(row, sources)
            return
        self._check_size(row, len(sources))
        timed, status_column, unit_column = self.timed[time], self._selection.status_column, self._selection.unit_column
        bad = status_column is not None and is_bad_status(row.text(status_column))
        for source in sources:
            cell, point = "bad status" if bad else row.cell(source.column), self.points[source]
            point.indices.append(len(timed.lines))
            point.cells.append(self._known.setdefault(cell, cell))
            if unit_column is not None:
                point.unit_texts.add(row.text(unit_column))
        timed.stamps.append(stamp)
        timed.lines.append(row.line)

    def _pass_over(self, row: Row, sources: list[Source]) -> None:
        """A row with no time: a footer, or the header again where exports were joined."""
        for heading in self._header.rows[-3:]:
            if row.cells != heading.cells and sorted(row.texts) == sorted(heading.texts):
                raise self._error(row.line, "the columns change order here; split the file in two")
        if any(is_value(row.cell(source.column)) for source in sources):
            self.unread_lines.append(row.line)

    def _check_size(self, row: Row, values: int) -> None:
        self._count += values + CELLS_PER_TIME
        if self._count > MAX_CELLS:
            raise self._error(row.line, "too many samples for one file; split it by period or by point")
        # An unquoted decimal comma between commas would move every later value to the wrong column.
        if self._header.sheet.separator == "," and len(row.cells) > self._header.header_width > 1:
            raise self._error(
                row.line,
                f"{len(row.cells)} cells under {self._header.header_width} headings; if numbers hold commas, "
                "export with semicolons or with quotes, or else add the missing headings",
            )

    def _check_mostly_read(self) -> None:
        read = sum(len(timed.lines) for timed in self.timed.values())
        if len(self.unread_lines) > max(10, MAX_UNREAD_SHARE * read):
            raise self._error(
                self.unread_lines[0],
                f"this and {len(self.unread_lines) - 1} more have values but no time that can be read; "
                "write all times alike, or describe them with trends.time_format",
            )

    def _error(self, line: int, message: str) -> InputError:
        return InputError(f"{self._header.sheet.place(line)}: {message}")
