"""The plant room of a first site file: sources from the command's flags, and circuits from the table of rooms."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, get_args

from service.commissioning.rooms import Room
from service.core.errors import InputError, suggest
from service.site.circuits import CircuitSettings
from service.site.section import SectionT, parse_section
from service.site.sources import Source, SourceKind

PumpMode = Literal["fixed-speed", "constant-pressure", "proportional-pressure"]

_LEAST_KW = 0.5
_NUMBER = r"([-+−]?\d+(?:\.\d+)?)"


@dataclass(frozen=True)
class PlantFlags:
    sources: dict[str, Source]  # in merit order; none stands for one boiler
    pump: PumpMode = "fixed-speed"
    bms_curve: Sequence[tuple[float, float]] = ()  # with it, every circuit is steered by an offset
    hot_water: bool = False


def parse_plant(
    sources: Sequence[str], ratings: Sequence[str], pump: PumpMode, curve: str | None, hot_water: bool
) -> PlantFlags:
    tables = [_source_table(text, ratings) for text in sources]
    kinds, seen, named = Counter(table["kind"] for table in tables), Counter[str](), {}
    if ratings and not kinds["heat-pump"]:
        raise InputError("--rating: there is no heat pump; add --source heat-pump")
    for text, table in zip(sources, tables, strict=True):
        seen[kind := table["kind"]] += 1
        named[f"{kind}-{seen[kind]}" if kinds[kind] > 1 else kind] = _checked(Source, table, f"--source {text}")
    return PlantFlags(named, pump, _curve(curve) if curve else (), hot_water)


def _source_table(text: str, ratings: Sequence[str]) -> dict[str, Any]:
    kind, _, output = text.partition("=")
    if kind not in get_args(SourceKind):
        raise InputError(f"--source {text}: no source is of kind {kind!r}; {suggest(kind, get_args(SourceKind))}")
    if kind == "heat-pump":
        if output or len(ratings) < 2:
            raise InputError(f"--source {text}: describe it by two or more of --rating, like --rating A7/W35,3.7,18")
        return {"kind": kind, "ratings": [*map(_rating, ratings)]}
    output = output.lower().removesuffix("kw").strip()
    if output and not (re.fullmatch(_NUMBER, output) and _number(output) >= _LEAST_KW):
        raise InputError(f"--source {text}: after =, give its output in kW, like {kind}=70")
    return {"kind": kind} | ({"output_w": 1000 * _number(output)} if output else {})


def _rating(text: str) -> dict[str, float]:
    match = re.fullmatch(rf"A{_NUMBER}/?W{_NUMBER},{_NUMBER},{_NUMBER}", text.upper().replace(" ", ""))
    if not match:
        raise InputError(
            f"--rating {text}: give the air and water temperatures, the COP and the kW, like A7/W35,3.7,18"
        )
    outdoor_c, supply_c, cop, output_kw = map(_number, match.groups())
    return {"outdoor_c": outdoor_c, "supply_c": supply_c, "cop": cop, "output_w": 1000 * output_kw}


def _curve(text: str) -> list[tuple[float, float]]:
    matches = [re.fullmatch(f"{_NUMBER}:{_NUMBER}", part) for part in text.replace(" ", "").split(",")]
    points = [(_number(match[1]), _number(match[2])) for match in matches if match]
    if len(points) < len(matches):
        raise InputError(f"--bms-curve {text}: give points of outdoor:supply in °C, like --bms-curve=-10:68,18:38")
    table = {
        "access": "read",
        "bms_curve": [{"outdoor_c": outdoor_c, "supply_c": supply_c} for outdoor_c, supply_c in points],
    }
    _checked(CircuitSettings, table, f"--bms-curve {text}")
    return points


def _checked(kind: type[SectionT], table: dict[str, Any], flag: str) -> SectionT:
    try:
        return parse_section(kind, table)
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None


def _number(text: str) -> float:
    return float(text.replace("−", "-"))


def with_circuits(rooms: list[Room]) -> tuple[list[Room], list[str]]:
    """The rooms with a circuit in each heated one, unless all are on the only one; and a note on what was assumed."""
    heated = [room for room in rooms if room.radiators_w]
    if not any(room.circuit for room in heated):
        if len({room.is_underfloor for room in heated}) < 2:
            return rooms, []
        named = [replace(room, circuit="floor" if room.is_underfloor else "radiators") for room in rooms]
        return named, ["no circuit is named, so the heated floors are taken to have one of their own"]
    for room in heated:
        if not room.circuit:
            raise InputError(f"{room.place}: no circuit is given, though other rooms have one; fill it in")
        if any(other.circuit == room.circuit and other.is_underfloor for other in heated) and not room.is_underfloor:
            raise InputError(
                f"{room.place}: the circuit {room.circuit!r} also feeds a heated floor, which needs far cooler water; "
                "give the floor a circuit of its own"
            )
    return rooms, []
