"""Reads the samples of the wanted points out of one file."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import tzinfo
from pathlib import Path

import numpy as np

from service.core.errors import first_few
from service.site.trends import TrendFormat, TrendPoint, time_zone
from service.tabular.numbers import find_decimal_mark
from service.tabular.sheet import open_sheet
from service.trends.files.columns import Selection, Source, select
from service.trends.files.header import TableHeader, TimeColumn, find_header, zone_in_heading
from service.trends.files.rows import Gathered
from service.trends.files.timestamps import Times, read_times, to_utc
from service.trends.files.values import Cells, read_values
from service.trends.log import Series
from service.trends.units import unit_in_heading


@dataclass(frozen=True)
class TableRead:
    series: list[Series]
    offered: list[str]  # every column or point in the file
    report: str


def read_table(path: Path, wanted: Mapping[str, TrendPoint], settings: TrendFormat, site_zone: tzinfo) -> TableRead:
    names = [entry.column if isinstance(entry.column, str) else point for point, entry in wanted.items()]
    sheet = open_sheet(path, worksheet=settings.worksheet, encoding=settings.encoding, expected=names)
    header = find_header(sheet, settings)
    selection = select(header, wanted, settings)
    if not selection.sources:
        return TableRead([], selection.offered, f"{path.name}: holds no mapped point, and was not used.")
    found = Gathered(header, selection, settings)
    zones = {time: _zone(header, time, settings, site_zone) for time in found.timed}
    times = {
        time: read_times(rows.stamps, rows.lines, settings, zones[time][0], sheet.place)
        for time, rows in found.timed.items()
    }
    mark = find_decimal_mark({cell for rows in found.points.values() for cell in rows.cells}, sheet.separator)
    series = []
    for source, rows in found.points.items():
        time = header.time_for(source.column)
        own = times[time][np.array(rows.indices, int)]
        units = rows.unit_texts | _units_in_headings(header, source)
        cells = Cells(sheet, source.title, own.lines, to_utc(own, *zones[time], sheet.place), rows.cells, units, mark)
        series.append(read_values(source.point, wanted[source.point], cells))
    first = next(iter(times))
    return TableRead(series, selection.offered, _describe(header, selection, found, times[first], zones[first][0]))


def _units_in_headings(header: TableHeader, source: Source) -> set[str]:
    return {unit for text in (source.title, *header.headings(source.column)) if (unit := unit_in_heading(text))}


def _zone(header: TableHeader, time: TimeColumn, settings: TrendFormat, site_zone: tzinfo) -> tuple[tzinfo, bool]:
    """The zone of times with no offset, and whether anyone has said so."""
    name = settings.timezone or zone_in_heading(header, time)
    return (time_zone(name), True) if name else (site_zone, settings.unix_is_local)


def _describe(header: TableHeader, selection: Selection, found: Gathered, times: Times, zone: tzinfo) -> str:
    shape = "wide" if selection.point_column is None else "long"
    facts = [f"{len(times.lines)} rows", header.sheet.dialect, shape]
    if times.date_order:
        facts.append(f"dates {times.date_order}")
    if np.isnan(times.offset_s).any():
        facts.append(f"times taken as {zone}")
    text = f"{header.sheet.path.name}: {', '.join(facts)}."
    if found.unread_lines:
        text += f" Dropped for lack of a time: {len(found.unread_lines)}, the first at line {found.unread_lines[0]}."
    if unused := [name for name in selection.offered if name not in {source.title for source in selection.sources}]:
        text += f" Not used: {first_few(unused, 8)}."
    return text
