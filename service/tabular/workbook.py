"""The cells of an xlsx workbook."""

import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from itertools import islice
from pathlib import Path
from typing import Any

from service.core.errors import InputError, suggest

Cell = str | float  # a number only where a workbook stores one; dates and times are ISO 8601 text
SAMPLE_ROWS = 200


def choose_worksheet(
    content: bytes, path: Path, name: str | None, expected: list[str], plain: Callable[[str], str]
) -> str:
    """The one that is named, or else the only one that is filled, or else the one with most of the expected texts."""
    with _opened(content, path) as book:
        names: list[str] = [sheet.title for sheet in book.worksheets if name or sheet.sheet_state == "visible"]
    if name is not None:
        if name not in names:
            raise InputError(f"{path}: no worksheet is named {name!r}; {suggest(name, names)}")
        return name
    tops = {name: _top(content, path, name) for name in names}
    scores = {name: sum(text in plain(top) for text in expected) for name, top in tops.items() if top}
    best = [name for name, score in scores.items() if score == max(scores.values())]
    if not best:
        raise InputError(f"{path}: the workbook is empty; export it again")
    if len(best) > 1:
        raise InputError(
            f"{path}: the table could be on any of the worksheets {', '.join(map(repr, best))}; "
            "save the right one on its own or, for a trend log, name it with `worksheet`"
        )
    return best[0]


def worksheet_rows(content: bytes, path: Path, name: str) -> Iterator[tuple[int, list[Cell]]]:
    with _opened(content, path) as book:
        book[name].reset_dimensions()  # some exporters state a wrong size
        for number, row in enumerate(book[name].iter_rows(), 1):
            yield number, [_cell(cell) for cell in row]


def _top(content: bytes, path: Path, name: str) -> str:
    rows = islice(worksheet_rows(content, path, name), SAMPLE_ROWS)
    return " ".join(str(cell) for _, cells in rows for cell in cells).strip()


@contextmanager
def _opened(content: bytes, path: Path) -> Iterator[Any]:
    import openpyxl  # slow to import, and seldom needed

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        yield book
    except Exception as error:  # openpyxl lets the errors of its parsers through
        raise InputError(f"{path}: cannot read the workbook ({error}); save it again as xlsx or as CSV") from None


def _cell(cell: Any) -> Cell:
    value = cell.value
    if isinstance(value, datetime):  # stored as a fraction of a day, so a hair off the second
        return (value + timedelta(milliseconds=500)).isoformat(" ", "seconds")
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value).strip()
    return f"{100 * value:.6f}%" if "%" in cell.number_format.replace('"%"', "").replace("\\%", "") else float(value)
