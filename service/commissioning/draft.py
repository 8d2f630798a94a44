"""Writes a first site file."""

import json
import re
import tomllib
from dataclasses import dataclass, field
from math import inf, sqrt

from jinja2 import Environment, PackageLoader, StrictUndefined

from service.commissioning.enclosure import is_cold_attic, space_below, surfaces, with_attic
from service.commissioning.plant_room import PlantFlags
from service.commissioning.presets import USES, Use, period_of
from service.commissioning.rooms import Room
from service.site.emitters import Radiator
from service.site.envelope import Physics
from service.site.load import build_site
from service.site.plant_room import ONLY_CIRCUIT
from service.site.schema import Place, Site

_ROOM_C = 20
_WATER_OVER_METAL_K = 4  # at the nominal output, with the model's default transfer
# A balanced system: at its design flow each branch loses this, half in the open valve and half in the rest.
_BRANCH_DROP_BAR = 0.15
_SHUTOFF_HEAD_M = 2.0
_WATER = Physics()
_DESIGN_HEAD_M = _BRANCH_DROP_BAR * 1e5 / (_WATER.water_density_kg_m3 * 9.81)
_FLOOR_DROP_K = Radiator(kind="underfloor", nominal_w=1).design_drop_k


@dataclass(frozen=True)
class Particulars:
    """What the table of rooms does not say."""

    place: Place
    built: int
    use: Use
    supply_c: float  # the water on which the radiators give the table's outputs
    return_c: float
    holidays: str | None = None
    plant: PlantFlags = field(default_factory=lambda: PlantFlags({}))


@dataclass(frozen=True)
class _Circuit:
    name: str
    is_underfloor: bool
    flow_kg_s: float  # with every emitter at its design flow

    @property
    def flow_m3_h(self) -> float:
        return self.flow_kg_s * 3600 / _WATER.water_density_kg_m3

    @property
    def curvature(self) -> float:
        """With every valve open, a fixed-speed pump gives every emitter its design flow."""
        return (_SHUTOFF_HEAD_M - _DESIGN_HEAD_M) / self.flow_kg_s**2 if self.flow_kg_s else 0.0


def draft(rooms: list[Room], particulars: Particulars) -> tuple[str, Site]:
    """The file's text, and the site that it describes."""
    rooms = with_attic(rooms)
    walls = surfaces(rooms)
    drop_k = particulars.supply_c - particulars.return_c
    circuits, plant = _circuits(rooms, drop_k), particulars.plant
    environment = Environment(
        loader=PackageLoader(__package__, ""), undefined=StrictUndefined, trim_blocks=True, keep_trailing_newline=True
    )
    environment.filters |= {"text": _text, "key": _key, "n": _number, "kv": lambda output_w: _kv_m3_h(output_w, drop_k)}
    text = environment.get_template("site.toml.j2").render(
        given=particulars,
        period=period_of(particulars.built),
        use=USES[particulars.use],
        rooms=rooms,
        is_cold_attic=is_cold_attic,
        walls=walls,
        used={wall.construction for wall in walls} | {wall.between[1] for wall in walls} - {r.name for r in rooms},
        nominal_difference_k=particulars.supply_c - drop_k / 2 - _ROOM_C - _WATER_OVER_METAL_K,
        shutoff_head_m=_SHUTOFF_HEAD_M,
        design_head_m=_DESIGN_HEAD_M,
        plant=plant,
        circuits=circuits,
        is_simple=plant == PlantFlags({})
        and [(each.name, each.is_underfloor) for each in circuits] == [(ONLY_CIRCUIT, False)],
        hottest_c=min(
            particulars.supply_c, *([each.hottest_c or inf for each in plant.sources.values()][-1:] or [inf])
        ),
        below=lambda room: space_below(room, walls),
    )
    return text, build_site(tomllib.loads(text))


def _design_flow_kg_s(output_w: float, drop_k: float) -> float:
    return output_w / (_WATER.water_specific_heat_j_kgk * drop_k)


def _kv_m3_h(output_w: float, drop_k: float) -> float:
    return _design_flow_kg_s(output_w, drop_k) * 3600 / _WATER.water_density_kg_m3 / sqrt(_BRANCH_DROP_BAR / 2)


def _circuits(rooms: list[Room], drop_k: float) -> list[_Circuit]:
    on: dict[str, list[Room]] = {}
    for room in [room for room in rooms if room.radiators_w] or rooms:
        on.setdefault(room.circuit or ONLY_CIRCUIT, []).append(room)
    circuits = []
    for name, own in on.items():
        output_w, is_floor = sum(sum(room.radiators_w) for room in own), own[0].is_underfloor
        circuits.append(_Circuit(name, is_floor, _design_flow_kg_s(output_w, _FLOOR_DROP_K if is_floor else drop_k)))
    return circuits


def _text(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _text(name)


def _number(value: float) -> str:
    return f"{float(f'{value:.4g}'):g}"
