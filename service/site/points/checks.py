"""Checks of the point mapping that span the site file's tables."""

from collections.abc import Iterable

from service.core.errors import InputError, suggest
from service.site.mapping import SIMULATED, CircuitPoints, Point, point_key, zone_point
from service.site.points.specs import ROLES, PointSpec, is_written, mapped_points, mapped_specs, mapping_key
from service.site.schema import Site
from service.site.units import unit_line

# With the roles that take each; none stands for all.
_WRITE_SETTINGS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("step", "safe_value", "read_back", "resend_s", "echo_s"), ()),
    **dict.fromkeys(("writes_per_day", "keeps_value"), ("setpoint_c",)),
    "min_interval_s": ("setpoint_c", "external_sensor_c"),
}


def check_points(site: Site) -> None:
    _check_circuit_points(site)
    points = dict(mapped_points(site))
    for name, point in points.items():
        _check_connection(site, mapping_key(site, name), point)
        _check_role(site, name, point)
        _check_write_settings(site, name, point)
    specs = mapped_specs(site)
    for name, spec in specs.items():
        _check_limits(mapping_key(site, name), spec, points[name])
    _check_supplies(site, specs)
    _check_written_once(site, [spec for spec in specs.values() if spec.written and spec.address is not None])


def unmapped_sensors(site: Site) -> list[str]:
    """What a real site must map before the daemon can run. It still loads without, for `points` to list them."""
    return _unmapped(site, (zone_point(name, "temperature_c") for name, zone in site.zones.items() if zone.has_sensor))


def unmapped_setpoints(site: Site) -> list[str]:
    """What it must also map before it can control."""
    setpoints = [zone_point(name, "setpoint_c") for name in site.controlled_zones]
    supplies = [circuit.steering_point for circuit in site.plant_room.circuits if circuit.steering != "watched"]
    return _unmapped(site, [*supplies, *setpoints])


def _unmapped(site: Site, needed: Iterable[str]) -> list[str]:
    mapped = dict(mapped_points(site))
    return [] if site.is_simulated else [point_key(name) for name in needed if name not in mapped]


def _check_circuit_points(site: Site) -> None:
    circuits = site.plant_room.circuits
    for role in [role for role in CircuitPoints.model_fields if getattr(site.points, role)]:
        if len(circuits) > 1:
            raise _refusal(f"points.{role}", "there are several circuits; move it to [circuits.<name>.points]")
        if getattr(circuits[0].settings.points, role):
            raise _refusal(f"points.{role}", "it is mapped under the circuit too; remove one of the two")
    mapped = dict(mapped_points(site))
    for circuit in circuits:
        if (name := circuit.point("supply_offset_k")) in mapped and circuit.steering != "offset":
            raise _refusal(
                mapping_key(site, name), "this circuit is not steered by an offset; give it bms_curve and offset_k"
            )


def _check_connection(site: Site, key: str, point: Point) -> None:
    if point.bms is not None and point.bms not in site.bms:
        raise _refusal(f"{key}.bms", f"no [bms] table is named {point.bms!r}; {suggest(point.bms, site.bms)}")
    if point.bms is None and len(site.bms) > 1:
        raise _refusal(f"{key}.bms", f"missing, and there are several; use one of {', '.join(site.bms)}")
    if not site.bms:
        if point.address is not None:
            raise _refusal(f"{key}.address", 'no BMS is named; add a table such as [bms.main] with adapter = "bacnet"')
    elif point.address is None and site.bms[point.bms or next(iter(site.bms))].adapter != SIMULATED:
        raise _refusal(f"{key}.address", "missing; add it")


def _check_role(site: Site, name: str, point: Point) -> None:
    (zone, _, role), key = name.rpartition("."), mapping_key(site, name)
    try:
        unit_line(ROLES[role].quantity, point.unit)
    except ValueError as error:
        raise _refusal(f"{key}.unit", str(error)) from None
    if point.kwh_per_m3 is not None and role != "gas_meter_kwh":
        raise _refusal(f"{key}.unit", "m³ is for the gas meter; give this meter's unit of energy")
    if role == "external_sensor_c" and not (site.zones[zone].controlled and site.zones[zone].has_sensor):
        raise _refusal(key, "it needs a zone that takes a setpoint and has a sensor; remove the point")
    if role in ("setpoint_c", "valve") and site.zones[zone].valve is None:
        raise _refusal(key, "this zone has no valve; remove the point or add the valve")
    if role == "setpoint_c" and not site.zones[zone].shows_setpoint:
        raise _refusal(key, 'this zone\'s valve takes no setpoint; remove the point, or set valve.access = "read"')
    if role == "temperature_c" and not site.zones[zone].has_sensor:
        raise _refusal(key, "the zone has sensor = false; remove one of the two")


def _check_write_settings(site: Site, name: str, point: Point) -> None:
    role, key = name.rpartition(".")[2], mapping_key(site, name)
    for setting in sorted(point.model_fields_set & _WRITE_SETTINGS.keys()):
        if not is_written(site, name):
            raise _refusal(f"{key}.{setting}", "this point is never written; remove it")
        if (roles := _WRITE_SETTINGS[setting]) and role not in roles:
            raise _refusal(f"{key}.{setting}", f"it is only for a zone's {' or '.join(roles)}; remove it")
    if role == "heartbeat" and point.resend_s:
        raise _refusal(f"{key}.resend_s", "the heartbeat is sent in every cycle; remove it")
    if role == "setpoint_c" and point.resend_s and (point.keeps_value or point.writes_per_day or point.min_interval_s):
        raise _refusal(f"{key}.resend_s", "a device that forgets its value cannot do with few writes; remove one")


def _check_limits(key: str, spec: PointSpec, point: Point) -> None:
    span = f"{spec.show(spec.low)} to {spec.show(spec.high)}"
    if spec.low >= spec.high:
        raise _refusal(f"{key}.min", f"the range {span} is empty; min lies below max, both in the point's unit")
    if not spec.written:
        return
    lowest, highest = ROLES[spec.role].plausible
    if spec.low < lowest or spec.high > highest:
        raise _refusal(
            f"{key}.{'min' if spec.low < lowest else 'max'}",
            f"the range {span} goes beyond {spec.show(lowest)} to {spec.show(highest)}; check the point's unit",
        )
    first, last = spec.steps_within(spec.low, spec.high)
    if spec.step is not None and first >= last:
        raise _refusal(f"{key}.step", f"leaves no choice from {span}; give a smaller step")
    if point.safe_value is not None and not spec.low - 1e-6 <= (spec.safe_value or 0) <= spec.high + 1e-6:
        raise _refusal(f"{key}.safe_value", f"lies outside {span}; give it in the point's unit, or widen min and max")


def _check_supplies(site: Site, specs: dict[str, PointSpec]) -> None:
    """A device's range and safe value outrank the circuit's."""
    emitters = [emitter for zone in site.zones.values() for emitter in zone.radiators]
    floors = {on for on, emitter in zip(site.plant_room.emitter_circuits, emitters, strict=True) if emitter.is_floor}
    for circuit in site.plant_room.circuits:
        if (spec := specs.get(circuit.steering_point)) is None or not spec.written:
            continue
        key = mapping_key(site, spec.name)
        if circuit.steering == "offset":
            if not spec.low <= 0 <= spec.high:
                raise _refusal(f"{key}.{'min' if spec.low > 0 else 'max'}", "the range must hold 0; widen it")
        elif circuit.index in floors:
            for setting, value_c in (("min", spec.low), ("safe_value", spec.safe_value or 0)):
                if value_c > circuit.supply_max_c:
                    cure = f"the heated floor takes no more than {spec.show(circuit.supply_max_c)}; lower it"
                    raise _refusal(f"{key}.{setting}", cure)


def _check_written_once(site: Site, specs: list[PointSpec]) -> None:
    seen: dict[str, str] = {}
    for spec in specs:
        address = sorted(spec.address.items()) if isinstance(spec.address, dict) else spec.address
        if (other := seen.setdefault(repr((spec.bms, address)), spec.name)) != spec.name:
            cure = "give each its own, or merge zones that share a thermostat"
            raise _refusal(f"{mapping_key(site, spec.name)}.address", f"{other} is written to this address too; {cure}")


def _refusal(key: str, cure: str) -> InputError:
    return InputError(f"{key}: {cure}")
