"""A short table with named columns, such as a list of rooms."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from service.core.errors import InputError
from service.tabular.numbers import AmbiguousNumber, Number, find_decimal_mark, parse_number
from service.tabular.sheet import Row, Sheet, open_sheet

MAX_ROWS = 10_000
MAX_TITLE_ROWS = 50


@dataclass(frozen=True)
class Table:
    sheet: Sheet
    headings: list[str]  # as written; those of several header rows joined by a space
    rows: list[Row]
    decimal_mark: str | None

    def place(self, row: Row, column: int) -> str:
        return f"{self.sheet.place(row.line)}, column {self.headings[column]!r}"

    def number(self, row: Row, column: int, *, small: bool = False) -> Number | None:
        """None if the cell is empty. A `small` quantity is always under 1000, so `1.250` needs no asking."""
        cell = row.cell(column)
        try:
            number = parse_number(cell, self.decimal_mark, small=small)
        except AmbiguousNumber as error:
            raise InputError(f"{self.place(row, column)}: {error}; write the one that is meant") from None
        if number is None and cell != "":
            raise InputError(f"{self.place(row, column)}: {cell!r} is not a number; write one, or leave it empty")
        return number


def read_table(
    path: Path, is_heading: Callable[[str], bool], *, encoding: str | None = None, expected: Iterable[str] = ()
) -> Table:
    """The header is the row with most cells that `is_heading` knows. Titles above it are passed over."""
    sheet = open_sheet(path, encoding=encoding, expected=expected)
    rows = list(islice(sheet.rows(), MAX_ROWS + 1))
    if len(rows) > MAX_ROWS:
        raise InputError(f"{path}: more than {MAX_ROWS} rows; is this the right file?")
    if not rows:
        raise InputError(f"{path}: every cell is empty; fill in the table")
    header = max(rows[:MAX_TITLE_ROWS], key=lambda row: (sum(map(is_heading, row.texts)), len(row.cells) > 1))
    body = [row for row in rows if row.line > header.line and row.cells != header.cells]
    headings = header.texts
    while body and _holds_units(body[0]):
        units = body.pop(0)
        headings = [f"{heading} {units.text(column)}".strip() for column, heading in enumerate(headings)]
    mark = find_decimal_mark((cell for row in body for cell in row.cells), sheet.separator)
    return Table(sheet, headings, body, mark)


def _holds_units(row: Row) -> bool:
    return row.text(0).strip("-[]()") == "" and not any(parse_number(cell, small=True) for cell in row.cells)
