"""The table of everything that the controller moves. The optimiser, the limiter, the writer and the record read it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from service.core.timegrid import STEPS_PER_HOUR
from service.site.circuits import Circuit
from service.site.mapping import zone_point
from service.site.points.specs import PointSpec, plant_specs
from service.site.schema import Site

FROST_MARGIN_K = 4.0
_ODD_OFFSET_K = 10.0  # beyond its range
SUPPLY_CHANGE_PER_K2 = 4e-5  # for each zone, so that it keeps its weight in a building of any size
HEAT_PUMP_CHANGE_PER_K2 = 2e-3  # a heat pump works best when it runs steadily
OPENING_CHANGE = 0.05

Kind = Literal["supply", "room", "switch"]


@dataclass(frozen=True)
class Actuator:
    """A supply's value is its temperature less a baseline: 0 for a setpoint, and otherwise the BMS's own curve."""

    point: str
    kind: Kind
    index: int  # of its zone for a room, and of its circuit for a supply
    zones: tuple[int, ...]  # those that it heats. For each kind, a higher value is a warmer one
    low: float
    high: float
    frost: float  # the least value while one of its zones is in danger of frost
    rise: float = math.inf  # in one cycle
    fall: float = math.inf
    move_weight: float = 0.0  # the plan's cost of a squared change: of the supply in K, or of a room's valve opening
    least_credible: float = -math.inf  # a point that only ever shows less is some other quantity, such as an offset
    most_credible: float = math.inf
    safe: float | None = None  # written on release, where the protocol has no release
    spec: PointSpec | None = None  # None if the site has no such point to write


class Actuators:
    def __init__(self, rows: Sequence[Actuator]) -> None:
        self._rows = {row.point: row for row in rows}
        self.supplies, self.rooms, self.switches = (
            [row for row in rows if row.kind == kind] for kind in ("supply", "room", "switch")
        )
        self.kept = [row for row in self.rooms if row.spec and row.spec.keeps_value]  # no watchdog takes these back

    def __iter__(self) -> Iterator[Actuator]:
        return iter(self._rows.values())

    def __contains__(self, point: str) -> bool:
        return point in self._rows

    def __getitem__(self, point: str) -> Actuator:
        return self._rows[point]


def actuator_table(site: Site, specs: Mapping[str, PointSpec] | None = None) -> Actuators:
    """`specs` are the points that exist; by default all that a simulated plant has."""
    specs = plant_specs(site) if specs is None else specs
    return Actuators([_on_device(row, specs.get(row.point)) for row in _rows(site)])


def _rows(site: Site) -> Iterator[Actuator]:
    control, operation, every_zone = site.control, site.operation, tuple(range(len(site.zones)))
    yield from (_supply(site, circuit) for circuit in site.plant_room.circuits)
    for index, (name, zone) in enumerate(site.zones.items()):
        if zone.controlled:
            yield Actuator(
                zone_point(name, "setpoint_c"),
                "room",
                index=index,
                zones=(index,),
                low=min(max(control.setpoint_min_c, operation.frost_c), control.setpoint_max_c),
                high=control.setpoint_max_c,
                frost=operation.frost_c + FROST_MARGIN_K,
                rise=operation.max_setpoint_move_k,
                fall=operation.max_setpoint_move_k,
                move_weight=OPENING_CHANGE,
                least_credible=4.0,
            )
    yield Actuator("heat_enable", "switch", index=0, zones=every_zone, low=0.0, high=1.0, frost=1.0)


def _supply(site: Site, circuit: Circuit) -> Actuator:
    settings, unheated = circuit.settings, [i for i, zone in enumerate(site.zones.values()) if not zone.radiators]
    is_heat_pump = site.plant_room.source(circuit.sources[0]).kind == "heat-pump"
    row = Actuator(
        circuit.steering_point,
        "supply",
        index=circuit.index,
        zones=tuple(sorted([*circuit.zones, *unheated])),  # a room without a radiator lives on its neighbours' heat
        low=circuit.supply_min_c,
        high=circuit.supply_max_c,
        frost=circuit.frost_c,
        rise=(settings.max_rise_k_per_h or math.inf) / STEPS_PER_HOUR,
        fall=(settings.max_fall_k_per_h or math.inf) / STEPS_PER_HOUR,
        move_weight=(HEAT_PUMP_CHANGE_PER_K2 if is_heat_pump else SUPPLY_CHANGE_PER_K2)
        * max(len(circuit.watched_zones), 1),
        least_credible=15.0,
    )
    if circuit.steering == "setpoint":
        return row
    low, high = settings.offset_k or (0.0, 0.0)
    least, most = low - _ODD_OFFSET_K, high + _ODD_OFFSET_K
    return replace(row, low=low, high=high, frost=high, least_credible=least, most_credible=most)


def _on_device(row: Actuator, spec: PointSpec | None) -> Actuator:
    """The device's range outranks ours."""
    if spec is None or not spec.written:
        return row
    low, high = (min(max(limit, spec.low), spec.high) for limit in (row.low, row.high))
    least, most = min(row.least_credible, spec.low), max(row.most_credible, spec.high)
    return replace(row, low=low, high=high, least_credible=least, most_credible=most, safe=spec.safe_value, spec=spec)
