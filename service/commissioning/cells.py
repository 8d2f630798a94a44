"""What a cell of the table of rooms may hold: a quantity, or a list such as `S 27.7 + E 5` or `2x1700 + 900`."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from service.core.errors import suggest
from service.tabular.numbers import Number, parse_number
from service.tabular.sheet import plain

_FOOT_M = 0.3048
_POINTS = "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw".split()  # noqa: SIM905
_SEPARATOR = r"[+;|\n]|,(?!\d)|(?<!\d),"
_NOTHING = ("", "-", "–", "—", "0", "none", "n/a")
_MAX_RADIATORS = 100


class BadCell(ValueError):
    """The message gives the cure; the caller adds the place."""


@dataclass(frozen=True)
class CellQuantity:
    units: Mapping[str, float]  # the factor to our unit, which comes first
    low: float
    high: float

    def convert(self, number: Number | None, text: str, heading_unit: str) -> float:
        unit = unit_of(number.unit if number else "") or heading_unit
        if number is None:
            raise BadCell(f"{text!r} is not a number; write one, and put + between several")
        if unit and unit not in self.units:
            raise BadCell(f"the unit {unit!r} does not fit here; {suggest(unit, self.units)}")
        value = number.value * self.units.get(unit, 1)
        if not self.low <= value <= self.high:
            ours = next(iter(self.units))
            raise BadCell(
                f"{text!r} is not between {self.low:g} and {self.high:g} {ours}; check the value and its unit"
            )
        return value

    def read(self, text: str, heading_unit: str) -> float:
        number = parse_number(text.strip(), small=True)
        if number and self is POWER and (unit_of(number.unit) or heading_unit) != "kw":
            # No radiator gives 1.706 W, so here the mark groups thousands.
            number = parse_number(re.sub(r"(?<=\d)[.,](?=\d{3}(?!\d))", "", text.strip()), small=True)
        return self.convert(number, text.strip(), heading_unit)


LENGTH = CellQuantity({"m": 1, "ft": _FOOT_M}, 0.1, 500)
HEIGHT = CellQuantity({"m": 1, "ft": _FOOT_M}, 0.5, 30)
AREA = CellQuantity({"m2": 1, "sqm": 1, "ft2": _FOOT_M**2, "sqft": _FOOT_M**2}, 0.1, 20_000)
POWER = CellQuantity({"W": 1, "w": 1, "kw": 1000, "btu/h": 0.29307}, 50, 100_000)
UNITS = {*LENGTH.units, *AREA.units, *POWER.units}


def unit_of(text: str) -> str:
    """A unit that both the heading and a row of units give counts once."""
    return "".join(dict.fromkeys(re.sub(r"[()\[\]^.]", "", plain(text)).split()))


def is_nothing(text: str) -> bool:
    return plain(text) in _NOTHING


def _items(text: str) -> list[str]:
    return [] if is_nothing(text) else [item.strip() for item in re.split(_SEPARATOR, text) if item.strip()]


def by_direction(text: str, quantity: CellQuantity, heading_unit: str) -> dict[float, float]:
    """Azimuth -> the sum of the amounts that face it."""
    amounts: dict[float, float] = {}
    for item in _items(text):
        match = re.fullmatch(r"(\d{1,3}(?:[.,]\d+)? ?(?:°|deg)|[a-z][a-z -]*?)[ :=]*([\d.,].*)", plain(item))
        if not match:
            raise BadCell(f"cannot read {item!r}; write a direction and then a number, like S 12 + E 4.5")
        azimuth = _azimuth_deg(match[1])
        amounts[azimuth] = amounts.get(azimuth, 0) + quantity.read(match[2], heading_unit)
    return amounts


def _azimuth_deg(direction: str) -> float:
    if degrees := re.match(r"[\d.,]+", direction):
        if (azimuth := float(degrees[0].replace(",", "."))) <= 360:
            return azimuth % 360
    elif (letters := re.sub(r"orth|outh|ast|est|[ -]", "", direction)) in _POINTS:
        return _POINTS.index(letters) * 22.5
    raise BadCell(f"{direction!r} is not a direction; use N, NE, E and so on, or compass degrees like 135°")


def radiators_w(text: str, heading_unit: str) -> list[float]:
    outputs: list[float] = []
    for item in _items(text):
        match = re.fullmatch(r"(\d{1,6}) ?[x×*] ?(.+)", plain(item))
        count, output = (int(match[1]), match[2]) if match else (1, item)
        if not 0 < count <= _MAX_RADIATORS:
            raise BadCell(f"cannot read {item!r}; write the count first, up to {_MAX_RADIATORS}, like 2x1700")
        outputs += [POWER.read(output, heading_unit)] * count
    return outputs


def neighbours(text: str, rooms: Collection[str], heading_unit: str) -> dict[str, float | None]:
    """Room -> the length of the shared wall, if given. Names are matched first, since they may hold anything."""
    names = {plain(room): room for room in rooms}
    known = "|".join(re.escape(name) for name in sorted(names, key=len, reverse=True))
    entry = re.compile(rf"({known})(?:[ :=]+(\d[\d.,]*?(?: ?(?:m|ft))?))? ?(?:(?:{_SEPARATOR}) ?|$)")
    found: dict[str, float | None] = {}
    rest = "" if is_nothing(text) and plain(text) not in names else plain(text.strip().replace("\n", "+"))
    while rest:
        if not (match := entry.match(rest)):
            name = re.sub(r"[ :=]+[\d.,]+ ?(m|ft)?$", "", (_items(rest) or [rest])[0])
            raise BadCell(f"no room is named {name!r}; {suggest(name, rooms)}")
        found[names[match[1]]] = LENGTH.read(match[2], heading_unit) if match[2] else None
        rest = rest[match.end() :]
    return found


def choice(text: str, options: Collection[str], default: str) -> str:
    spelled = {plain(option): option for option in options}
    for key in (plain(text), re.sub("[ /_]", "-", plain(text)), plain(text).removesuffix("s")):
        if key in spelled:
            return spelled[key]
    if is_nothing(text):
        return default
    raise BadCell(f"{text!r} is not known here; {suggest(text, options)}")
