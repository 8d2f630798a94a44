"""From a price file to prices on the grid."""

import re
from collections.abc import Sequence
from datetime import tzinfo
from pathlib import Path

import numpy as np

from service.core.errors import InputError
from service.core.timegrid import STEP_S, STEPS_PER_DAY, STEPS_PER_HOUR
from service.core.types import Array
from service.prices.files.times import find_price_header, start_column, starts_s, time_settings, with_interval_starts
from service.prices.files.units import units_in
from service.prices.files.values import is_blank, is_number, price_column, read_per_kwh
from service.prices.prices import Prices, spread
from service.site.tariffs import PriceFormat
from service.site.trends import TrendFormat
from service.tabular.sheet import Row, Sheet, open_sheet
from service.trends.files.header import TableHeader, TimeColumn
from service.trends.files.timestamp_text import Stamp

MAX_ROWS = 200_000  # over five years of quarter hours
MAX_YEARS = 25
_OTHER_AUCTION = re.compile(r"Sequence [2-9]")  # ENTSO-E lists a second auction for Germany and Austria


def read_prices(path: Path, settings: PriceFormat, site_zone: tzinfo, tariff_key: str) -> Prices:
    """Raises InputError, which names the keys under `tariff_key`, such as `tariffs.electricity`."""
    key = f"{tariff_key}.format"
    try:
        return _read(path, settings, site_zone, key)
    except InputError as error:
        raise InputError(f"{tariff_key}.file: {_in_our_words(str(error), key)}") from None


def _in_our_words(message: str, key: str) -> str:
    """The readers that we share with trend logs name the keys of `[trends]`."""
    message = re.sub(r"\btrends\.(?=timezone|time_column|time_format|date_order)", lambda _: f"{key}.", message)
    message = message.replace(", for a trend log, name it with `worksheet`", f" name it with {key}.worksheet")
    return message.replace("the log runs", "the file runs").replace("by period or by point", "by period")


def _read(path: Path, settings: PriceFormat, site_zone: tzinfo, key: str) -> Prices:
    sheet = with_interval_starts(open_sheet(path, worksheet=settings.worksheet, expected=["MWh", "kWh", "€", "øre"]))
    header = find_price_header(sheet, time_settings(settings))
    column = price_column(header, settings.price_column, key)
    time = start_column(header, column)
    rows, stamps = _timed_rows(header, time, column, time_settings(settings), key)
    priced = np.array([not is_blank(row.cell(column)) for row in rows], bool)
    if not priced.any():
        raise InputError(f"{path}: {header.title(column)!r} holds no prices; export it again")
    start_s = starts_s(header, time, stamps, [row.line for row in rows], priced, settings, site_zone)
    rows = [rows[number] for number in np.flatnonzero(priced)]
    per_kwh = read_per_kwh(header, column, rows, settings, key)
    return _on_the_grid(sheet, start_s, per_kwh, [row.line for row in rows], key)


def _timed_rows(
    header: TableHeader, time: TimeColumn, column: int, settings: TrendFormat, key: str
) -> tuple[list[Row], list[Stamp]]:
    sheet, rows, stamps = header.sheet, [], []
    untimed: Row | None = None  # has a price but no time, which only a footer such as a mean may
    for count, row in enumerate(sheet.rows(), -len(header.rows) + 1):
        if count > MAX_ROWS:
            raise InputError(f"{sheet.path}: more than {MAX_ROWS:,} rows; remove the years that you do not need")
        if row.line < header.sample[0].line or any(map(_OTHER_AUCTION.fullmatch, row.texts)):
            continue
        if (stamp := time.stamp(row, settings)) is None:
            _check_same_headings(header, row)
            untimed = untimed or (row if is_number(row.cell(column)) else None)
            continue
        if untimed:
            raise InputError(
                f"{sheet.place(untimed.line)}: {untimed.text(time.column)[:40]!r} is not a time; "
                f"write all times alike, or describe them with {key}.time_format"
            )
        if sheet.separator == "," and len(row.cells) > header.header_width > 1:
            raise InputError(
                f"{sheet.place(row.line)}: {len(row.cells)} cells under {header.header_width} headings; "
                "if prices have a decimal comma, export with semicolons or with quotes"
            )
        rows.append(row)
        stamps.append(stamp)
    return rows, stamps


def _check_same_headings(header: TableHeader, row: Row) -> None:
    """Where downloads were joined, the header comes again."""
    is_heading = len(row.cells) > 1 and any(map(units_in, row.texts)) and not any(map(is_number, row.cells))
    if is_heading and all(row.cells != heading.cells for heading in header.rows):
        raise InputError(f"{header.sheet.place(row.line)}: the headings change here; use the same columns throughout")


def _on_the_grid(sheet: Sheet, start_s: Array, per_kwh: Array, lines: Sequence[int], key: str) -> Prices:
    rows = np.argsort(start_s, kind="stable")[: np.isfinite(start_s).sum()]
    if not len(rows):
        raise InputError(f"{sheet.path}: all its times fall in a clock change; write them with their offset")
    starts = np.round(start_s[rows] / STEP_S).astype(np.int64)
    if len(off := rows[np.abs(start_s[rows] - starts * STEP_S) > 1]):  # a spreadsheet's times may be a hair off
        raise InputError(
            f"{sheet.place(lines[off[0]])}: the time is not on a quarter hour; give hourly or quarter-hourly prices"
        )
    gaps = np.diff(starts)
    if len(clash := np.flatnonzero((gaps == 0) & (np.diff(per_kwh[rows]) != 0))):
        raise InputError(
            f"{sheet.place(lines[rows[clash[0] + 1]])}: the same time as row {lines[rows[clash[0]]]}, with another "
            f"price; keep one price for each date and time of day or, if the clocks go back here, set {key}.timezone"
        )
    if gaps.any() and np.median(gaps[gaps > 0]) > STEPS_PER_HOUR:
        raise InputError(f"{sheet.path}: most prices are over an hour apart; give hourly or quarter-hourly prices")
    first, end = int(starts[0]), int(starts[-1]) + STEPS_PER_HOUR
    if end - first > MAX_YEARS * 366 * STEPS_PER_DAY:
        raise InputError(
            f"{sheet.place(lines[rows[-1]])}: over {MAX_YEARS} years after row {lines[rows[0]]}; mend the wrong date"
        )
    once = np.append(True, gaps > 0)
    return Prices(first, spread(starts[once], per_kwh[rows][once], first, end)).trimmed()
