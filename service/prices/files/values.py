"""Finds the column of prices, and reads its cells in the right unit."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from service.core.errors import InputError, first_few
from service.core.types import Array
from service.prices.files.units import TO_PER_KWH, is_money, units_in
from service.prices.prices import MAX_PER_KWH
from service.site.tariffs import MAX_LIKELY_PER_KWH, PriceFormat, PriceUnit
from service.tabular.numbers import AmbiguousNumber, Number, find_decimal_mark, parse_number
from service.tabular.sheet import Row, plain
from service.tabular.workbook import Cell
from service.trends.files.header import TableHeader

MIN_LIKELY_PER_KWH = 0.001  # of the highest price in a file
_NO_VALUE = {"", "-", "--", "–", "—", "n/e", "n/a", "#n/a", "#nv", "na", "nan", "null", "none"}
_LEADING_MONEY = re.compile(r"^([-−]?) ?(?:[€£$]|EUR)\s*")
_UNIT_CHOICES = '"per-mwh", "per-kwh" or "cents-per-kwh"'


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in _NO_VALUE


def is_number(cell: Cell) -> bool:
    return parse_number(_bare(cell), small=True) is not None


def _bare(cell: Cell) -> Cell:
    return _LEADING_MONEY.sub(r"\1", cell) if isinstance(cell, str) else cell


def price_column(header: TableHeader, stated: str | int | None, key: str) -> int:
    titles = {column: header.title(column) for column in header.other_columns}
    with_unit = [column for column, title in titles.items() if units_in(title)]
    filled = [column for column in titles if any(is_number(row.cell(column)) for row in header.sample)]
    columns = with_unit or filled
    if isinstance(stated, int):
        found = header.columns_named(stated)
    elif stated is not None:
        found = header.columns_named(stated) or [n for n, title in titles.items() if plain(stated) in plain(title)]
    else:
        found = [column for column in columns if re.search("day.?ahead", plain(titles[column]))] or columns
    if len(found) == 1:
        return found[0]
    choices = first_few([repr(titles[column]) for column in found or columns], 20)
    if not choices:
        raise InputError(f"{header.sheet.path}: found no column of prices; export it again")
    if stated is None:
        raise InputError(f"{header.sheet.path}: the price could be in {choices}; name one with {key}.price_column")
    raise InputError(f"{header.sheet.path}: {key}.price_column matches {len(found)} columns; name one of {choices}")


def read_per_kwh(header: TableHeader, column: int, rows: Sequence[Row], settings: PriceFormat, key: str) -> Array:
    """One price for each row. `key` is the dotted name of `settings`."""
    lines = {row.cell(column): row.line for row in reversed(rows)}  # prices repeat, so each text is read once
    mark = settings.decimal_mark or find_decimal_mark(map(_bare, lines), header.sheet.separator)
    numbers = {cell: _number(cell, mark, header.sheet.place(line), key) for cell, line in lines.items()}
    unit = _unit(header, column, {number.unit for number in numbers.values()}, settings.unit, key)
    per_kwh = np.array([numbers[row.cell(column)].value for row in rows]) * TO_PER_KWH[unit]
    if len(wild := np.flatnonzero(~(np.abs(per_kwh) <= MAX_PER_KWH))):
        row = rows[wild[0]]
        raise InputError(
            f"{header.sheet.place(row.line)}: {row.text(column)} cannot be a price {unit}; mend it, or the unit"
        )
    typical, highest = np.median(np.abs(per_kwh)), np.abs(per_kwh).max()
    if settings.unit is None and (typical > MAX_LIKELY_PER_KWH or 0 < highest < MIN_LIKELY_PER_KWH):
        raise InputError(
            f"{header.sheet.path}: its unit makes a usual price {typical:.2g} per kWh, which is unlikely; "
            f'correct the heading or, if it is right, set {key}.unit = "{unit}"'
        )
    return per_kwh


def _number(cell: Cell, mark: str | None, place: str, key: str) -> Number:
    try:
        number = parse_number(_bare(cell), mark)
    except AmbiguousNumber as error:
        raise InputError(f'{place}: {error}; set {key}.decimal_mark to "." or ","') from None
    if number is None or (number.unit and not is_money(number.unit)):
        raise InputError(f"{place}: {str(cell)[:40]!r} is not a price; write a number, or leave it empty")
    return number


def _unit(header: TableHeader, column: int, suffixes: set[str], stated: PriceUnit | None, key: str) -> PriceUnit:
    title, path = header.title(column), header.sheet.path
    units = _units(f"{title} {suffix}" for suffix in suffixes) | _units([title, *suffixes])
    if not units and stated is None:  # it may be in a title above the table, or in a column of its own
        titles = [row.text(0) for row in header.rows if len(row.cells) == 1]
        units = _units([*titles, *{text for row in header.sample for text in row.texts}])
    if stated is not None and units and stated not in units:
        raise InputError(f'{path}: {title!r} is not in {key}.unit = "{stated}"; correct one of the two')
    if stated is not None and len(suffixes - {""}) <= 1:
        return stated
    if len(units) == 1:
        return units.pop()
    if units:
        raise InputError(f"{path}: the prices are marked both {' and '.join(sorted(units))}; use one unit throughout")
    raise InputError(f"{path}: {title!r} states no unit; set {key}.unit to {_UNIT_CHOICES}")


def _units(texts: Iterable[str]) -> set[PriceUnit]:
    return {unit for text in texts for unit in units_in(text)}
