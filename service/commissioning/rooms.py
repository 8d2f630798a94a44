"""Reads the table of rooms that `hydronic init` starts from."""

import difflib
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from service.commissioning import cells
from service.commissioning.cells import BadCell
from service.core.errors import InputError
from service.site.envelope import OUTSIDE
from service.site.schema import MAX_ZONES
from service.tabular.sheet import Row, plain
from service.tabular.table import Table, read_table

T = TypeVar("T")

ROOF, ATTIC, GROUND, CELLAR, HEATED = "roof", "attic", "ground", "cellar", "heated"
_VALVES = ("pi", "proportional", "on-off", "ideal", "thermostatic", "none")
_EMITTERS = {
    **{kind: kind for kind in ("radiator", "convector", "air-heater", "underfloor")},
    **dict.fromkeys(("underfloor-heating", "floor-heating", "floor", "ufh"), "underfloor"),
    **dict.fromkeys(("unit-heater", "fan-coil"), "air-heater"),
}
_YES, _NO = ("yes", "y", "x", "true", "1", "ja"), ("no", "n", "false", "0", "none", "nein", "nee")
_COLUMNS = {
    "room": r"(?:room|zone)(?: name)?|name",
    "area": r"(?:floor )?area",
    "height": r"(?:ceiling )?height",
    "outside walls": r"(?:outside |outer |external |exterior )walls?",
    "windows": r"windows?(?: area)?",
    "radiators": r"radiators?",
    "emitter": r"emitters?",
    "valve": r"valves?|thermostat",
    "sensor": r"(?:room |temperature )?sensors?",
    "circuit": r"(?:heating )?circuits?",
    "neighbours": r"neighbou?rs?",
    "above": r"above",
    "below": r"below",
}
_REQUIRED = ("room", "area", "outside walls", "radiators")
_DEFAULT_HEIGHT_M = 2.8


@dataclass(frozen=True)
class Room:
    name: str
    place: str  # in the table, for messages
    area_m2: float
    height_m: float
    outside_m: dict[float, float]  # both by azimuth
    windows_m2: dict[float, float]
    radiators_w: list[float]
    emitter: str  # the kind of its radiators
    valve: str | None
    sensor: bool | None  # None: if it takes a setpoint
    circuit: str
    neighbours_m: dict[str, float | None]
    above: str  # a room, or ROOF, ATTIC or HEATED
    below: str  # a room, or GROUND, CELLAR, OUTSIDE or HEATED

    @property
    def is_underfloor(self) -> bool:
        return self.emitter == "underfloor"


def read_rooms(path: Path, encoding: str | None = None) -> tuple[list[Room], list[str]]:
    """The rooms, and a note on everything that was passed over or assumed."""
    table = read_table(path, lambda heading: _column(heading) is not None, encoding=encoding)
    reader = _Reader(table, _find_columns(table, path))
    rows = [row for row in table.rows if not _is_remark(row)]
    if not 0 < len(rows) <= MAX_ZONES:
        raise InputError(f"{path}: {len(rows)} rooms; give 1 to {MAX_ZONES}, one to a row")
    names = reader.names(rows)
    notes = (
        []
        if all(name.isascii() for name in names)
        else [f"read as {table.sheet.dialect}; if names are garbled, give --encoding"]
    )
    notes += [f"passed over the column {heading!r}" for heading in table.headings if heading and not _column(heading)]
    notes += [f"passed over line {row.line}, {row.text(0)!r}" for row in table.rows if _is_remark(row)]
    notes += [
        f"no column {side!r}, so a heated storey is assumed there"
        for side in ("above", "below")
        if side not in reader.columns
    ]
    circuits: dict[str, str] = {}
    return [reader.room(row, name, names, circuits) for row, name in zip(rows, names, strict=True)], notes


def _column(heading: str) -> tuple[str, str] | None:
    """The column that a heading names, and the unit after the name."""
    for column, pattern in _COLUMNS.items():
        match = re.fullmatch(rf"(?:{pattern})\b[ ,:/*]*(?:in )?(.*)", plain(re.sub("[_-]", " ", heading)))
        # Any unit in brackets counts, so that one which does not fit is refused and not passed over.
        if match and ((unit := cells.unit_of(match[1])) in ("", *cells.UNITS) or match[1].startswith(("(", "["))):
            return column, unit
    return None


def _find_columns(table: Table, path: Path) -> dict[str, tuple[int, str]]:
    columns: dict[str, tuple[int, str]] = {}
    for index, heading in enumerate(table.headings):
        if found := _column(heading):
            if found[0] in columns:
                raise InputError(f"{path}: two columns give {found[0]!r}; remove or rename one")
            columns[found[0]] = index, found[1]
    missing = [column for column in _COLUMNS if column not in columns]
    for heading in table.headings:
        first_words = re.sub(r"[ _]*[(\[].*|_\w{1,2}$", "", plain(heading))
        if not _column(heading) and (close := difflib.get_close_matches(first_words, missing, 1, 0.7)):
            raise InputError(f"{path}: the column {heading!r} is not known; did you mean {close[0]!r}?")
    if required := [column for column in _REQUIRED if column in missing]:
        raise InputError(f"{path}: no column {required[0]!r}; the header needs at least {', '.join(_REQUIRED)}")
    return columns


def _is_remark(row: Row) -> bool:
    filled = [text for text in row.texts if text]
    return not filled or plain(filled[0]).rstrip(":") in ("total", "totals", "sum") or filled[0].startswith("# ")


@dataclass(frozen=True)
class _Reader:
    table: Table
    columns: dict[str, tuple[int, str]]  # name -> its index, and the unit in its heading

    def names(self, rows: list[Row]) -> list[str]:
        names: dict[str, str] = {}
        for row in rows:
            name = self._cell(row, "room", lambda text, _: _new_name(text, names))
            names[plain(name)] = name
        return list(names.values())

    def room(self, row: Row, name: str, names: list[str], circuits: dict[str, str]) -> Room:
        if any(row.texts[len(self.table.headings) :]):
            raise InputError(f"{self.table.sheet.place(row.line)}: more cells than headings; put + inside a list")
        others = [other for other in names if other != name]
        radiators = self._cell(row, "radiators", cells.radiators_w)
        valve = self._choice(row, "valve", [*_VALVES], "pi" if radiators else "none")
        sensor = self._choice(row, "sensor", [*_YES, *_NO], "")
        return Room(
            name=name,
            place=self.table.sheet.place(row.line),
            area_m2=self._number(row, "area", cells.AREA),
            height_m=self._number(row, "height", cells.HEIGHT, _DEFAULT_HEIGHT_M),
            outside_m=self._cell(row, "outside walls", lambda text, unit: cells.by_direction(text, cells.LENGTH, unit)),
            windows_m2=self._cell(row, "windows", lambda text, unit: cells.by_direction(text, cells.AREA, unit)),
            radiators_w=radiators,
            emitter=_EMITTERS[self._choice(row, "emitter", [*_EMITTERS], "radiator")],
            valve=None if valve == "none" else valve,
            sensor=None if not sensor else sensor in _YES,
            circuit=self._cell(row, "circuit", lambda text, _: _circuit_name(text, circuits)),
            neighbours_m=self._cell(row, "neighbours", lambda text, unit: cells.neighbours(text, others, unit)),
            above=self._choice(row, "above", [ROOF, ATTIC, HEATED, *others], HEATED),
            below=self._choice(row, "below", [GROUND, CELLAR, OUTSIDE, HEATED, *others], HEATED),
        )

    def _cell(self, row: Row, column: str, read: Callable[[str, str], T]) -> T:
        if column not in self.columns:
            return read("", "")
        index, unit = self.columns[column]
        try:
            return read(row.text(index), unit)
        except BadCell as error:
            raise InputError(f"{self.table.place(row, index)}: {error}") from None

    def _choice(self, row: Row, column: str, options: list[str], default: str) -> str:
        return self._cell(row, column, lambda text, _: cells.choice(text, options, default))

    def _number(self, row: Row, column: str, quantity: cells.CellQuantity, default: float | None = None) -> float:
        def read(text: str, unit: str) -> float:
            if not text and default is not None:
                return default
            if not text:
                raise BadCell("empty; give every room one")
            number = self.table.number(row, self.columns[column][0], small=quantity.high < 1000)
            return quantity.convert(number, text, unit)

        return self._cell(row, column, read)


def _name(text: str) -> str:
    name = " ".join(text.split())
    if len(name) > 100 or not name.isprintable():
        raise BadCell(f"{name!r} is too long or holds a hidden character; type it again, in up to 100 characters")
    return name


def _new_name(text: str, taken: dict[str, str]) -> str:
    if not (name := _name(text)):
        raise BadCell("empty; give the room a name")
    if plain(name) in taken or plain(name) in (OUTSIDE, ROOF, GROUND, HEATED):
        raise BadCell(f"the name {name!r} is taken; give each room its own")
    return name


def _circuit_name(text: str, spellings: dict[str, str]) -> str:
    """As it was first spelt."""
    return "" if cells.is_nothing(text) else spellings.setdefault(plain(_name(text)), _name(text))
