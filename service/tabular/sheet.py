"""The rows of a CSV file or a worksheet, whatever its dialect."""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from service.core.errors import InputError
from service.tabular.text import find_encoding, is_packed, read_content
from service.tabular.workbook import Cell, choose_worksheet, worksheet_rows

SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
SAMPLE_LINES = 400
_PADDING = " \t\r\n\xa0\u202f\u200b\ufeff\x1a\0"


class Row(NamedTuple):
    line: int
    cells: list[Cell]  # trimmed, and without the empty ones at the end

    def cell(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""

    def text(self, column: int) -> str:
        cell = self.cell(column)
        return cell if isinstance(cell, str) else f"{cell:.15g}"

    @property
    def texts(self) -> list[str]:
        return [self.text(column) for column in range(len(self.cells))]


@dataclass(frozen=True)
class Sheet:
    path: Path
    dialect: str  # in words, for reports
    separator: str | None  # None in a workbook
    _read: Callable[[], Iterable[tuple[int, list[Cell]]]]

    def rows(self) -> Iterator[Row]:
        """Every row that is not empty, from the top; read as it is asked for."""
        for line, cells in self._read():
            while cells and cells[-1] == "":
                cells.pop()
            if cells:
                yield Row(line, cells)

    def count_lines(self) -> int:
        """Quickly, of those with a digit; 0 if that cannot be told."""
        return 0

    def count_texts(self, columns: list[int], after_line: int) -> dict[int, Counter[str]]:
        """How often each text stands in each of these columns."""
        return _tally((row.texts for row in self.rows() if row.line > after_line), columns)

    def place(self, line: int) -> str:
        return f"{self.path}, {'line' if self.separator else 'row'} {line}"


@dataclass(frozen=True)
class _TextSheet(Sheet):
    """Counts without making rows, which is several times faster."""

    content: bytes
    encoding: str

    def count_lines(self) -> int:
        return sum(1 for _ in re.finditer(rb"[0-9][^\r\n]*", self.content))

    def count_texts(self, columns: list[int], after_line: int) -> dict[int, Counter[str]]:
        reader = csv.reader(_lines(self.content, self.encoding), delimiter=self.separator or ",", skipinitialspace=True)
        try:
            while reader.line_num < after_line:
                next(reader)
            return _tally(reader, columns)
        except csv.Error:  # the rows say where
            return super().count_texts(columns, after_line)


def _tally(rows: Iterator[list[str]], columns: list[int]) -> dict[int, Counter[str]]:
    """Without rows of fewer than three cells, such as footers."""
    raw: dict[int, Counter[str]] = {column: Counter() for column in columns}
    while columns and (some := list(islice(rows, 200))):
        for column, counts in raw.items():
            least = max(column, 2)
            counts.update([row[column] for row in some if len(row) > least])
    trimmed: dict[int, Counter[str]] = {column: Counter() for column in columns}
    for column, counts in raw.items():
        for text, count in counts.items():
            trimmed[column][text.strip(_PADDING)] += count
    return trimmed


def open_sheet(
    path: Path, *, worksheet: str | None = None, encoding: str | None = None, expected: Iterable[str] = ()
) -> Sheet:
    """`expected` are names that the file should hold: they tell its code page, or which worksheet is meant."""
    content = read_content(path)
    if is_packed(content):
        name = choose_worksheet(content, path, worksheet, [plain(text) for text in expected], plain)
        return Sheet(path, f"worksheet {name!r}", None, partial(worksheet_rows, content, path, name))
    encoding = encoding or find_encoding(content, expected)
    sample = list(islice(_lines(content, encoding), SAMPLE_LINES))
    if not any(line.strip(_PADDING) for line in sample):
        raise InputError(f"{path}: the file is empty; export it again")
    if any("\0" in line.rstrip("\0") for line in sample):
        raise InputError(f"{path}: this is not a table; give a CSV or xlsx file")
    separator = _find_separator(sample)
    dialect = f"{encoding.removesuffix('-sig')}, {SEPARATORS[separator]}"
    rows = partial(_text_rows, content, encoding, separator, path)
    return _TextSheet(path, dialect, separator, rows, content, encoding)


@lru_cache(10_000)
def plain(text: str) -> str:
    """A name as it is compared: case, spacing and the way that accents are coded make no difference."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def _lines(content: bytes, encoding: str) -> Iterator[str]:
    return io.TextIOWrapper(io.BytesIO(content), encoding, errors="replace")


def _text_rows(content: bytes, encoding: str, separator: str, path: Path) -> Iterator[tuple[int, list[Cell]]]:
    reader = csv.reader(_lines(content, encoding), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num - line > 20:
                raise csv.Error("a cell runs on over many lines")
            yield line, [cell.strip(_PADDING) for cell in cells]
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: {error}; look for a quotation mark that is not closed") from None


def _find_separator(lines: list[str]) -> str:
    if declared := re.fullmatch(r'"?sep=([\t;|,])"?\s*', lines[0], re.IGNORECASE):
        return declared[1]
    bare = re.sub(r'"[^"]{0,200}"', "", "".join(lines)).splitlines()
    shapes = {separator: _usual_shape(bare, separator) for separator in "\t;|,"}
    comma_lines, comma_count = shapes.pop(",")
    rival = max(shapes, key=lambda separator: shapes[separator])
    rival_lines, rival_count = shapes[rival]
    if not rival_lines:
        return "," if comma_lines else " "
    # Commas are also decimal marks and punctuation, so they must beat the others clearly.
    commas_win = comma_lines > 2 * rival_lines or (comma_lines > rival_lines and comma_count > rival_count)
    return "," if commas_win else rival


def _usual_shape(lines: list[str], separator: str) -> tuple[int, int]:
    """How many lines hold the separator equally often, and how often that is."""
    counts = Counter(line.count(separator) for line in lines if separator in line)
    return max(((lines, count) for count, lines in counts.items()), default=(0, 0))
