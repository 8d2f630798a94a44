"""Reads the samples of the wanted points out of one file."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import tzinfo
from pathlib import Path

import numpy as np

from service.errors import InputError
from service.identification.trends.columns import Selection, Source, select
from service.identification.trends.layout import Layout, TimeColumn, find_layout, zone_in_heading
from service.identification.trends.quantities import is_bad_status, is_value, unit_in_heading
from service.identification.trends.series import Series
from service.identification.trends.stamps import Stamp
from service.identification.trends.times import Times, read_times, to_utc
from service.identification.trends.values import Cells, read_values
from service.site.trends import TrendFormat, TrendPoint, time_zone
from service.tabular.numbers import find_decimal_mark
from service.tabular.sheet import Row, open_sheet, plain
from service.tabular.workbook import Cell

MAX_CELLS = 10_000_000
MAX_UNREAD_SHARE = 0.1
BAD_STATUS = "bad status"


@dataclass(frozen=True)
class TableRead:
    series: list[Series]
    offered: list[str]  # every column or point in the file
    report: str


@dataclass
class _Timed:
    """The rows in which one time column has a time."""

    stamps: list[Stamp] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)


@dataclass
class _Gathered:
    timed: dict[TimeColumn, _Timed]
    rows: dict[Source, list[int]]  # indices into its time column's rows
    cells: dict[Source, list[Cell]]
    units: dict[Source, set[str]]
    unread_lines: list[int] = field(default_factory=list)


def read_table(path: Path, wanted: Mapping[str, TrendPoint], settings: TrendFormat, site_zone: tzinfo) -> TableRead:
    names = [entry.column if isinstance(entry.column, str) else point for point, entry in wanted.items()]
    layout = find_layout(
        open_sheet(path, worksheet=settings.worksheet, encoding=settings.encoding, expected=names), settings
    )
    selection = select(layout, wanted, settings)
    if not selection.sources:
        return TableRead([], selection.offered, f"{path.name}: holds no mapped point, and was not used.")
    gathered = _gather(layout, selection, settings)
    zones = {time: _zone(layout, time, settings, site_zone) for time in gathered.timed}
    times = {
        time: read_times(timed.stamps, timed.lines, settings, zones[time][0], layout.sheet.place)
        for time, timed in gathered.timed.items()
    }
    distinct = {cell for cells in gathered.cells.values() for cell in cells}
    mark = find_decimal_mark(distinct, layout.sheet.separator)
    series = []
    for source in selection.sources:
        time = layout.time_for(source.column)
        own = times[time][np.array(gathered.rows[source], int)]
        units = gathered.units[source] | {
            unit_in_heading(text) or "" for text in (source.title, *layout.headings(source.column))
        }
        time_s = to_utc(own, *zones[time], layout.sheet.place)
        cells = Cells(layout.sheet, source.title, own.lines, time_s, gathered.cells[source], units, mark)
        series.append(read_values(source.point, wanted[source.point], cells))
    first = next(iter(times))
    return TableRead(series, selection.offered, _describe(layout, selection, gathered, times[first], zones[first][0]))


def _zone(layout: Layout, time: TimeColumn, settings: TrendFormat, site_zone: tzinfo) -> tuple[tzinfo, bool]:
    """The zone of times with no offset, and whether anyone has said so."""
    name = settings.timezone or zone_in_heading(layout, time)
    return (time_zone(name), True) if name else (site_zone, settings.unix_is_local)


def _gather(layout: Layout, selection: Selection, settings: TrendFormat) -> _Gathered:
    sources = selection.sources
    by_name: dict[tuple[TimeColumn, str], list[Source]] = {}
    for source in sources:
        by_name.setdefault((layout.time_for(source.column), "".join(source.names)), []).append(source)
    found = _Gathered(
        {time: _Timed() for time, _ in by_name},
        {s: [] for s in sources},
        {s: [] for s in sources},
        {s: set() for s in sources},
    )
    texts: dict[Cell, Cell] = {}  # values repeat, so each is kept once
    count = 0
    for row in layout.sheet.rows():
        if row.line < layout.sample[0].line:
            continue
        name = "" if selection.point_column is None else plain(row.text(selection.point_column))
        for time, timed in found.timed.items():
            if not (present := by_name.get((time, name))):
                continue
            if (stamp := time.stamp(row, settings)) is None:
                _pass_over(layout, row, present, found.unread_lines)
                continue
            _check_width(layout, row)
            bad = selection.status_column is not None and is_bad_status(row.text(selection.status_column))
            for source in present:
                cell = BAD_STATUS if bad else row.cell(source.column)
                found.rows[source].append(len(timed.lines))
                found.cells[source].append(texts.setdefault(cell, cell))
                if selection.unit_column is not None:
                    found.units[source].add(row.text(selection.unit_column))
            timed.stamps.append(stamp)
            timed.lines.append(row.line)
            count += len(present) + 4  # a time costs as much memory as several values
        if count > MAX_CELLS:
            raise InputError(f"{layout.sheet.place(row.line)}: too many samples; split the file by period or by point")
    _check_mostly_read(layout, found)
    return found


def _pass_over(layout: Layout, row: Row, sources: list[Source], unread_lines: list[int]) -> None:
    """A row with no time: a footer, or the header again where exports were joined."""
    for heading in layout.header[-3:]:
        if row.cells != heading.cells and sorted(row.texts) == sorted(heading.texts):
            raise InputError(f"{layout.sheet.place(row.line)}: the columns change order here; split the file in two")
    if any(is_value(row.cell(source.column)) for source in sources):
        unread_lines.append(row.line)


def _check_width(layout: Layout, row: Row) -> None:
    """An unquoted decimal comma between commas would move every later value to the wrong column."""
    if layout.sheet.separator == "," and len(row.cells) > layout.header_width > 1:
        raise InputError(
            f"{layout.sheet.place(row.line)}: {len(row.cells)} cells under {layout.header_width} headings; if numbers "
            "hold commas, export with semicolons or with quotes, or else add the missing headings"
        )


def _check_mostly_read(layout: Layout, found: _Gathered) -> None:
    read = sum(len(timed.lines) for timed in found.timed.values())
    if len(found.unread_lines) > max(10, MAX_UNREAD_SHARE * read):
        raise InputError(
            f"{layout.sheet.place(found.unread_lines[0])}: this and {len(found.unread_lines) - 1} more have values "
            "but no time that can be read; write all times alike, or describe them with trends.time_format"
        )


def _describe(layout: Layout, selection: Selection, found: _Gathered, times: Times, zone: tzinfo) -> str:
    shape = "wide" if selection.point_column is None else "long"
    facts = [f"{len(times.lines)} rows", layout.sheet.dialect, shape]
    if times.date_order:
        facts.append(f"dates {times.date_order}")
    if np.isnan(times.offset_s).any():
        facts.append(f"times taken as {zone}")
    text = f"{layout.sheet.path.name}: {', '.join(facts)}."
    if found.unread_lines:
        text += f" Dropped for lack of a time: {len(found.unread_lines)}, the first at line {found.unread_lines[0]}."
    if unused := [name for name in selection.offered if name not in {source.title for source in selection.sources}]:
        text += f" Not used: {', '.join(unused[:8])}{f' and {len(unused) - 8} more' if len(unused) > 8 else ''}."
    return text
