"""Numbers as people write them: decimal commas, thousands separators and units."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from service.tabular.workbook import Cell

_NUMBER = re.compile(r"([-+−–]?)\s*([0-9][0-9.,'’ \xa0\u202f\u2009]*|[.,][0-9]+)([eE][-+]?[0-9]{1,2})?\s*(.*)", re.S)
_UNIT = re.compile(r"(?:[^\W\d]|[°%℃℉\ufffd{(\[])[^\d]*(?:[23][^\d]*)?(?:@ ?\w+)?|")
_SPACERS = re.compile(r"(?<=[0-9])['’ \xa0\u202f\u2009](?=[0-9]{3}(?![0-9]))")
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．，－％", "0123456789.,-%")
_BOOKKEEPERS_MINUS = re.compile(r"\(([0-9.,]+)\)|([0-9.,]+)-")
_EITHER = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_WELL_FORMED = {
    ".": re.compile(r"(?:[0-9]*|[1-9][0-9]{0,2}(?:,[0-9]{2,3})*,[0-9]{3})(?:\.[0-9]*)?"),
    ",": re.compile(r"(?:[0-9]*|[1-9][0-9]{0,2}(?:\.[0-9]{3})+)(?:,[0-9]*)?"),
}


class Number(NamedTuple):
    value: float
    unit: str  # the text after it


class AmbiguousNumber(ValueError):
    def __init__(self, cell: str, digits: str) -> None:
        super().__init__(f"{cell!r} could be {float(digits.replace(',', '.')):g} or {digits[:-4]}{digits[-3:]}")


def find_decimal_mark(cells: Iterable[Cell], separator: str | None = None) -> str | None:
    """The mark that these cells show; None if they show none or both."""
    shown: Counter[str] = Counter()
    for cell in cells:
        if isinstance(cell, str) and (parts := _parts(cell)) and len(marks := _possible_marks(parts[1])) == 1:
            shown[marks[0]] += 1
    if len(shown) == 1:
        return next(iter(shown))
    return "." if not shown and separator == "," else None


def parse_number(cell: Cell, decimal_mark: str | None = None, *, small: bool = False) -> Number | None:
    """None if the cell is no number. `1.234` needs the mark, unless the quantity is `small`: always under 1000."""
    if not isinstance(cell, str):
        return Number(cell, "")
    if not (parts := _parts(cell)) or not (marks := _possible_marks(parts[1])):
        return None
    sign, digits, exponent, unit = parts
    mark = marks[0]
    if _EITHER.fullmatch(digits):
        if not (small or exponent or decimal_mark):
            raise AmbiguousNumber(cell, digits)
        mark = decimal_mark if decimal_mark and not (small or exponent) else digits[-4]
    digits = digits.replace("," if mark == "." else ".", "").replace(",", ".")
    return Number(float(("-" if sign not in ("", "+") else "") + digits + exponent), unit)


def _parts(cell: str) -> tuple[str, str, str, str] | None:
    text = cell.removeprefix("=").strip("\"'").translate(_FULL_WIDTH)
    if negative := _BOOKKEEPERS_MINUS.fullmatch(text):
        text = f"-{negative[1] or negative[2]}"
    match = _NUMBER.fullmatch(text) if len(text) < 100 else None
    if not match or not _UNIT.fullmatch(match[4]):
        return None
    return match[1], _SPACERS.sub("", match[2].strip()), match[3] or "", match[4]


def _possible_marks(digits: str) -> list[str]:
    return [mark for mark, form in _WELL_FORMED.items() if form.fullmatch(digits)]
