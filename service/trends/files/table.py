"""Reads the samples of the wanted points out of one file."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from pathlib import Path
from typing import Literal

import numpy as np

from service.core.errors import first_few
from service.core.types import Array
from service.site.trends import TrendFormat, TrendPoint, time_zone
from service.tabular.numbers import find_decimal_mark, parse_number
from service.tabular.sheet import open_sheet
from service.trends.files.columns import select
from service.trends.files.header import END, START, TableHeader, TimeColumn, find_header, two_times
from service.trends.files.one_series import Picked, SeriesPicker
from service.trends.files.rows import Gathered, TimedRows
from service.trends.files.source import PointSource, Selection
from service.trends.files.stated_units import unit_texts
from service.trends.files.timestamps import Times, read_times, to_utc
from service.trends.files.values import Cells, read_values
from service.trends.files.zones import clock_zone
from service.trends.log import GHI, Series
from service.trends.units import quantity_of, unit_named
from service.trends.words import words

_PER_INTERVAL = re.compile(
    r"\b(delta|interval|intervall)\b|(/|\bper |\bpro |\bje )([0-9]+ ?min|hour|stunde|uur|day|tag|dag)"
)


@dataclass(frozen=True)
class TableRead:
    series: list[Series]
    offered: list[str]  # every column or point in the file
    report: str
    warnings: list[str] = field(default_factory=list)


def read_table(path: Path, wanted: Mapping[str, TrendPoint], settings: TrendFormat, site_zone: tzinfo) -> TableRead:
    names = [entry.column if isinstance(entry.column, str) else point for point, entry in wanted.items()]
    sheet = open_sheet(path, worksheet=settings.worksheet, encoding=settings.encoding, expected=names)
    header = find_header(sheet, settings)
    selection = select(header, wanted, settings)
    found = Gathered(header, selection, settings) if selection.sources else None
    if not found or not (sources := _with_rows(header, selection, found)):
        return TableRead([], selection.offered, f"{path.name}: holds no mapped point, and was not used.")
    cells = {cell for timed in found.timed.values() for s in sources for cell in timed.cells.get(s.column, ())}
    mark = find_decimal_mark(cells, sheet.separator)
    series: list[Series] = []
    warnings: list[str] = []
    facts: list[str] = []
    usual_zone = time_zone(settings.timezone) if settings.timezone else site_zone
    for time, timed in found.timed.items():
        times = read_times(timed.stamps, timed.lines, settings, usual_zone, sheet.place)
        local_s = times.clock_s[np.isnan(times.offset_s) & (times.zone is None)]
        zone = clock_zone(header, time, settings, site_zone, local_s)
        picker = SeriesPicker(
            header, timed, times.clock_s - np.nan_to_num(times.offset_s), selection.label_columns, found.heading_lines
        )
        for source in (source for source in sources if header.time_for(source.column) == time):
            picked = picker.pick(source, found.rows_of(source))
            time_s = to_utc(times[picked.rows], zone.zone, zone.is_certain, sheet.place)
            own = _cells(header, timed, picked, times.lines[picked.rows], time_s, mark)
            series.append(_timed(header, time, source, read_values(source.point, wanted[source.point], own)))
        warnings += filter(None, [zone.warning])
        facts = facts or _facts(header, selection, times, zone.zone)
    return TableRead(series, selection.offered, _describe(header, selection, found, facts), warnings)


def _with_rows(header: TableHeader, selection: Selection, found: Gathered) -> list[PointSource]:
    """For each point that has rows, the first of its sources that holds a value."""
    by_point: dict[str, list[PointSource]] = {}
    for source in selection.sources:
        if not source.keys or len(found.rows_of(source)):
            by_point.setdefault(source.point, []).append(source)

    def holds_a_value(source: PointSource) -> bool:
        cells = found.timed[header.time_for(source.column)].column(source.column, found.rows_of(source))
        return any(parse_number(cell, small=True) for cell in set(cells))

    return [next(filter(holds_a_value, own), own[0]) if own[1:] else own[0] for own in by_point.values()]


def _cells(
    header: TableHeader, timed: TimedRows, picked: Picked, lines: Array, time_s: Array, mark: str | None
) -> Cells:
    source, rows, quantity = picked.source, picked.rows, quantity_of(picked.source.point)
    whole = unit_texts(header, source)
    units = timed.texts(source.unit.column, rows) if source.unit else None
    if source.unit and units:
        known = {text: unit_named(text) for text in set(units)}
        is_for_others = source.unit.is_shared and not source.keys and not set(known.values()) & set(quantity.units)
        if is_for_others and (whole.stated or not quantity.has_multiples):
            units = None
        elif not source.unit.is_headed:
            units = [text if known[text] else "" for text in units]
    statuses = {companion: timed.texts(companion.column, rows) for companion in source.statuses}
    return Cells(
        header.sheet, source.title, lines, time_s, timed.column(source.column, rows), statuses, units, whole, mark
    )


def _timed(header: TableHeader, time: TimeColumn, source: PointSource, series: Series) -> Series:
    """With what the headings say about the stretch of time that a value is for."""
    heading = words(" ".join(header.headings(time.column if time.clock_column is None else time.clock_column)[-1:]))
    if quantity_of(source.point).is_meter:
        marks: Literal["start", "end"] | None = (
            "start" if START.search(heading) else "end" if END.search(heading) else None
        )
        return replace(series, time_marks=marks, is_per_interval=bool(_PER_INTERVAL.search(source.title.lower())))
    if time.end_column is not None:
        raise two_times(header.sheet, time.column, time.end_column)
    if source.point == GHI and source.column in header.columns_named("shortwave_radiation") and len(series.time_s) > 1:
        # Open-Meteo's is the mean of the interval before its time.
        return replace(series, time_s=series.time_s - np.median(np.abs(np.diff(series.time_s))) / 2)
    return series


def _facts(header: TableHeader, selection: Selection, times: Times, zone: tzinfo) -> list[str]:
    shape = "long" if any(source.keys for source in selection.sources) else "wide"
    facts = [f"{len(times.lines)} rows", header.sheet.dialect, shape]
    if times.date_order:
        facts.append(f"dates {times.date_order}")
    if np.isnan(times.offset_s).any():
        facts.append(f"times taken as {times.zone or zone}")
    return facts


def _describe(header: TableHeader, selection: Selection, found: Gathered, facts: list[str]) -> str:
    text = f"{header.sheet.path.name}: {', '.join(facts)}."
    if found.unread_lines:
        text += f" Dropped for lack of a time: {len(found.unread_lines)}, the first at line {found.unread_lines[0]}."
    used = {name for source in selection.sources for key in source.keys for name in key.texts}
    used |= {source.title for source in selection.sources}
    if unused := [name for name in selection.offered if name not in used]:
        text += f" Not used: {first_few(unused, 8)}."
    return text
