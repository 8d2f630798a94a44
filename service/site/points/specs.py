"""A site's points with every default filled in, in our own units."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from service.core.timegrid import STEP_S
from service.site.mapping import CircuitPoints, Point, point_key, zone_point
from service.site.points.traits import PointTraits, with_traits
from service.site.schema import Site
from service.site.units import OUR_UNIT, Quantity, unit_line

DEFAULT_MAX_AGE_S = 3600.0
_FINEST_DEFAULT_STEP = 0.1
_ROOM_SETPOINTS_C = (5.0, 35.0)


@dataclass(frozen=True)
class Role:
    quantity: Quantity
    plausible: tuple[float, float]
    is_command: bool = False  # we write it, or the BMS does


ROLES = {
    "supply_c": Role("temperature", (1, 120)),
    "supply_setpoint_c": Role("temperature", (0, 120), is_command=True),
    "supply_offset_k": Role("difference", (-50, 50), is_command=True),
    "return_c": Role("temperature", (1, 120)),
    "flow_m3_h": Role("flow", (0, 10_000)),
    "hot_water": Role("number", (0, 1)),
    "outdoor_c": Role("temperature", (-60, 60)),
    "heat_enable": Role("number", (0, 1), is_command=True),
    "heartbeat": Role("number", (0, 65_535), is_command=True),
    "heat_meter_kwh": Role("energy", (0, math.inf)),
    "gas_meter_kwh": Role("energy", (0, math.inf)),
    "electricity_meter_kwh": Role("energy", (0, math.inf)),
    "temperature_c": Role("temperature", (-10, 60)),
    "valve": Role("fraction", (0, 1)),
    "setpoint_c": Role("temperature", (0, 50), is_command=True),
    "external_sensor_c": Role("temperature", (0, 50), is_command=True),
}


@dataclass(frozen=True)
class PointSpec:
    """All that the service knows of one point."""

    name: str
    role: str  # a key of ROLES
    written: bool
    bms: str | None
    address: Any
    gain: float  # ours = gain × the BMS's number + shift
    shift: float
    low: float  # a sensor's plausible range, or the range of writes
    high: float
    max_age_s: float
    step: float | None
    step_origin: float  # a device in °F or K counts its steps from its own zero
    safe_value: float | None
    read_back: bool
    resend_s: float | None
    echo_s: float
    min_interval_s: float
    writes_per_day: float
    keeps_value: bool  # no watchdog takes it back

    @property
    def is_rationed(self) -> bool:
        """Whether the plan cannot move it freely in every cycle."""
        return self.keeps_value or self.min_interval_s > STEP_S or math.isfinite(self.writes_per_day)

    @property
    def quantity(self) -> Quantity:
        return ROLES[self.role].quantity

    @property
    def plausible(self) -> tuple[float, float]:
        """An operator may set a written point beyond what we would write."""
        low, high = ROLES[self.role].plausible
        return (min(low, self.low), max(high, self.high)) if self.written else (self.low, self.high)

    def from_bms(self, number: float) -> float:
        return self.gain * number + self.shift

    def to_bms(self, value: float) -> float:
        return round((value - self.shift) / self.gain, 6)

    def nearest(self, value: float, low: float = -math.inf, high: float = math.inf) -> float:
        """The nearest value that the device takes; between `low` and `high` too, if it takes one there."""
        value = min(max(min(max(value, low), high), self.low), self.high)
        if self.step is None:
            return value
        first, last = self.steps_within(max(low, self.low), min(high, self.high))
        if first > last:
            first, last = self.steps_within(self.low, self.high)
        count = min(max(round((value - self.step_origin) / self.step), first), last)
        return min(max(round(self.step_origin + count * self.step, 9), self.low), self.high)

    def steps_within(self, low: float, high: float) -> tuple[int, int]:
        """The first and the last count of steps that lie in a range."""
        step, (low, high) = self.step or 1.0, (min(low, self.high + 1), max(high, self.low - 1))
        return math.ceil((low - self.step_origin) / step - 1e-9), math.floor((high - self.step_origin) / step + 1e-9)

    def show(self, value: float) -> str:
        return f"{round(value, 2):.10g} {OUR_UNIT[self.quantity]}".rstrip()


def mapped_points(site: Site) -> Iterator[tuple[str, Point]]:
    yield from ((role, point) for role, point in site.points if point)
    for circuit in site.plant_room.circuits:
        yield from ((circuit.point(role), point) for role, point in circuit.settings.points if point)
    for name, zone in site.zones.items():
        yield from ((zone_point(name, role), point) for role, point in zone.points if point)


def mapping_key(site: Site, name: str) -> str:
    """Where the site file maps a point: those of an only circuit may stand in two places."""
    only = site.plant_room.circuits[0]
    is_own = name in CircuitPoints.model_fields and getattr(only.settings.points, name)
    return point_key(f"circuits.{only.name}.{name}" if is_own else name)


def mapped_specs(site: Site, traits: Mapping[str, PointTraits] | None = None) -> dict[str, PointSpec]:
    """The points that the site file maps. `traits` are what their adapters know of them."""
    known = traits or {}
    return {
        name: _spec(site, name, with_traits(point, known[name]) if name in known else point)
        for name, point in mapped_points(site)
    }


def plant_specs(site: Site) -> dict[str, PointSpec]:
    """The points of a simulated plant. It speaks our units, but keeps the ranges and steps of a mapping."""
    mapped = dict(mapped_points(site))
    specs = (_spec(site, name, mapped.get(name)) for name in _plant_points(site))
    return {spec.name: replace(spec, bms=None, gain=1.0, shift=0.0) for spec in specs}


def _plant_points(site: Site) -> Iterator[str]:
    for circuit in site.plant_room.circuits:
        yield circuit.point("supply_c")
        if circuit.steering != "watched":
            yield circuit.steering_point
        yield from (circuit.point("return_c"), circuit.point("flow_m3_h"))
    yield from (role for role in type(site.points).model_fields if role not in CircuitPoints.model_fields)
    for name, zone in site.zones.items():
        if zone.has_sensor:
            yield zone_point(name, "temperature_c")
        if zone.valve and zone.valve.position_feedback and (zone.controlled or zone.points.valve):
            yield zone_point(name, "valve")
        if zone.shows_setpoint:
            yield zone_point(name, "setpoint_c")


def is_written(site: Site, name: str) -> bool:
    zone, _, role = name.rpartition(".")
    if role in CircuitPoints.model_fields:
        return any(name == each.steering_point and each.steering != "watched" for each in site.plant_room.circuits)
    return ROLES[role].is_command and (not zone or site.zones[zone].controlled)


def _spec(site: Site, name: str, mapping: Point | None) -> PointSpec:
    role, written = name.rpartition(".")[2], is_written(site, name)
    point, kind = mapping or Point(), ROLES[role]
    gain, shift = unit_line(kind.quantity, point.unit)
    gain *= point.kwh_per_m3 or 1
    low, high, safe_value = _written_limits(site, name) if written else (*kind.plausible, None)
    step = point.step or _default_step(kind, mapping)
    logged_on_change = kind.is_command or kind.quantity in ("energy", "number")
    return PointSpec(
        name=name,
        role=role,
        written=written,
        bms=point.bms or next(iter(site.bms), None),
        address=point.address,
        gain=gain * point.scale,
        shift=gain * point.offset + shift,
        low=low if point.min is None else gain * point.min + shift,
        high=high if point.max is None else gain * point.max + shift,
        max_age_s=point.max_age_s or (math.inf if logged_on_change else DEFAULT_MAX_AGE_S),
        step=step * gain if step else None,
        step_origin=gain * point.offset + shift,
        safe_value=safe_value if point.safe_value is None else gain * point.safe_value + shift,
        read_back=point.read_back and role != "external_sensor_c",
        resend_s=point.resend_s,
        echo_s=point.echo_s,
        min_interval_s=point.min_interval_s,
        writes_per_day=point.writes_per_day or math.inf,
        keeps_value=point.keeps_value,
    )


def _default_step(kind: Role, mapping: Point | None) -> float | None:
    if kind.quantity == "number":
        return 1.0
    if kind.is_command and mapping and mapping.address is not None:
        return max(_FINEST_DEFAULT_STEP, abs(mapping.scale) if abs(mapping.scale) != 1 else 0)
    return None


def _written_limits(site: Site, name: str) -> tuple[float, float, float | None]:
    """Lowest, highest and safe value. The safe ones err on the warm side."""
    zone, _, role = name.rpartition(".")
    for circuit in site.plant_room.circuits:
        if name == circuit.steering_point:
            offset_k = circuit.settings.offset_k
            return (*offset_k, 0.0) if offset_k else (circuit.supply_min_c, circuit.supply_max_c, circuit.safe_c)
    if role == "setpoint_c":
        return *_ROOM_SETPOINTS_C, site.schedule_of(zone).occupied_c[0] + site.zones[zone].thermostat_offset_k
    return *ROLES[role].plausible, 1.0 if role == "heat_enable" else None
