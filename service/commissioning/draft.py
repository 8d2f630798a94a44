"""Writes a first site file."""

import json
import re
import tomllib
from dataclasses import dataclass
from importlib.resources import files
from math import sqrt

from jinja2 import Environment, StrictUndefined

from service.commissioning.enclosure import is_cold_attic, surfaces, with_attic
from service.commissioning.presets import USES, Use, period_of
from service.commissioning.rooms import Room
from service.site.envelope import Physics
from service.site.load import build_site
from service.site.schema import Place, Site

_ROOM_C = 20
_WATER_OVER_METAL_K = 4  # at the nominal output, with the model's default transfer
# A balanced system: at its design flow each branch loses this, half in the open valve and half in the rest.
_BRANCH_DROP_BAR = 0.15
_SHUTOFF_HEAD_M = 2.0
_WATER = Physics()


@dataclass(frozen=True)
class Particulars:
    """What the table of rooms does not say."""

    place: Place
    built: int
    use: Use
    supply_c: float  # the water on which the radiators give the table's outputs
    return_c: float
    holidays: str | None = None


def draft(rooms: list[Room], particulars: Particulars) -> tuple[str, Site]:
    """The file's text, and the site that it describes."""
    rooms = with_attic(rooms)
    walls = surfaces(rooms)
    drop_k = particulars.supply_c - particulars.return_c
    environment = Environment(undefined=StrictUndefined, trim_blocks=True, keep_trailing_newline=True)
    environment.filters |= {"text": _text, "key": _key, "n": _number, "kv": lambda output_w: _kv_m3_h(output_w, drop_k)}
    text = environment.from_string(files(__package__).joinpath("site.toml.j2").read_text(encoding="utf-8")).render(
        given=particulars,
        period=period_of(particulars.built),
        use=USES[particulars.use],
        rooms=rooms,
        is_cold_attic=is_cold_attic,
        walls=walls,
        used={wall.construction for wall in walls} | {wall.between[1] for wall in walls} - {r.name for r in rooms},
        nominal_difference_k=particulars.supply_c - drop_k / 2 - _ROOM_C - _WATER_OVER_METAL_K,
        shutoff_head_m=_SHUTOFF_HEAD_M,
        curvature=_curvature(sum(sum(room.radiators_w) for room in rooms), drop_k),
    )
    return text, build_site(tomllib.loads(text))


def _design_flow_kg_s(output_w: float, drop_k: float) -> float:
    return output_w / (_WATER.water_specific_heat_j_kgk * drop_k)


def _kv_m3_h(output_w: float, drop_k: float) -> float:
    return _design_flow_kg_s(output_w, drop_k) * 3600 / _WATER.water_density_kg_m3 / sqrt(_BRANCH_DROP_BAR / 2)


def _curvature(output_w: float, drop_k: float) -> float:
    """With every valve open, the pump gives every radiator its design flow."""
    design_head_m = _BRANCH_DROP_BAR * 1e5 / (_WATER.water_density_kg_m3 * 9.81)
    return (_SHUTOFF_HEAD_M - design_head_m) / _design_flow_kg_s(output_w, drop_k) ** 2 if output_w else 0.0


def _text(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _text(name)


def _number(value: float) -> str:
    return f"{float(f'{value:.4g}'):g}"
