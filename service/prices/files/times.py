"""Finds the time at which each price begins, with the reader of trend logs."""

import re
from collections.abc import Iterator, Sequence
from datetime import tzinfo
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from service.core.errors import InputError
from service.core.types import Array
from service.site.tariffs import PriceFormat
from service.site.trends import TrendFormat, time_zone
from service.tabular.sheet import Sheet
from service.tabular.table import MAX_TITLE_ROWS
from service.tabular.workbook import Cell
from service.trends.files.header import END, START, TableHeader, TimeColumn, find_header, zone_in_heading
from service.trends.files.timestamp_text import Stamp
from service.trends.files.timestamps import read_times, to_utc

_INTERVAL = re.compile(r"(.*[0-9]:[0-9]{2}.*?) [-–] .*[0-9]:[0-9]{2}.*|([0-9]{1,2}:[0-9]{2})[-–][0-9]{1,2}:[0-9]{2}")
_BRACKETED_ZONE = re.compile(r"\(([CEW]ES?T|UTC)\)$")
# Market sites write CET for the time on the clock, in summer too.
_MARKET_ZONES = {"CES?T|MES?Z": "Europe/Brussels", "EES?T": "Europe/Athens", "WES?T": "Europe/Lisbon"}


def with_interval_starts(sheet: Sheet) -> Sheet:
    """ENTSO-E writes the start and the end in one cell."""

    def rows() -> Iterator[tuple[int, list[Cell]]]:
        return ((row.line, [_start(cell) for cell in row.cells]) for row in sheet.rows())

    return Sheet(sheet.path, sheet.dialect, sheet.separator, rows)


def _start(cell: Cell) -> Cell:
    if isinstance(cell, str) and len(cell) < 100 and (match := _INTERVAL.fullmatch(cell)):
        return _BRACKETED_ZONE.sub(r"\1", match[1] or match[2])
    return cell


def time_settings(settings: PriceFormat) -> TrendFormat:
    keys = {"time_column", "date_order", "time_format"}
    return TrendFormat.model_validate(settings.model_dump(include=keys, exclude_none=True))


def find_price_header(sheet: Sheet, settings: TrendFormat) -> TableHeader:
    try:
        return find_header(sheet, settings)
    except InputError:
        # The reader does not choose between two columns of times, but a price belongs to the start.
        if settings.time_column is not None or (column := _start_beside_end(sheet)) is None:
            raise
        return find_header(sheet, settings.model_copy(update={"time_column": column + 1}))


def _start_beside_end(sheet: Sheet) -> int | None:
    for row in islice(sheet.rows(), MAX_TITLE_ROWS):
        starts = [column for column, text in enumerate(row.texts) if START.search(text)]
        if len(starts) == 1 and any(END.search(row.text(starts[0] + side)) for side in (-1, 1)):
            return starts[0]
    return None


def start_column(header: TableHeader, price_column: int) -> TimeColumn:
    for time in (header.time_for(price_column), *header.times):
        heading = _heading(header, time)
        if START.search(heading) or not END.search(heading):
            return time
    raise InputError(f"{header.sheet.path}: {heading!r} seems to be when each price ends; give the times of the starts")


def starts_s(
    header: TableHeader,
    time: TimeColumn,
    stamps: Sequence[Stamp],
    lines: Sequence[int],
    priced: NDArray[np.bool_],
    settings: PriceFormat,
    site_zone: tzinfo,
) -> Array:
    """Unix seconds of the priced rows; NaN where a clock change leaves a time without a meaning."""
    heading, dates = _heading(header, time), time_settings(settings)
    if dates.date_order is None and heading.startswith("MTU"):  # ENTSO-E's own heading
        dates = dates.model_copy(update={"date_order": "day-first"})
    stated = settings.timezone or zone_in_heading(header, time) or ("UTC" if "utc" in heading.lower() else None)
    market = next((zone for names, zone in _MARKET_ZONES.items() if re.search(rf"\b({names})\b", heading)), None)
    zone = time_zone(name) if (name := stated or market) else site_zone
    times = read_times(stamps, lines, dates, zone, header.sheet.place)
    return to_utc(times[priced], zone, stated is not None, header.sheet.place)


def _heading(header: TableHeader, time: TimeColumn) -> str:
    columns = [column for column in (time.column, time.clock_column) if column is not None]
    return " ".join(heading for column in columns for heading in header.headings(column)[-1:]).replace("_", " ")
