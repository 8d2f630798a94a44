"""The model's physical parameters: one vector, so that calibration changes them without rebuilding anything."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from service.core.types import Array
from service.model.layout import Layout
from service.model.routine import routine_hours
from service.site.envelope import Wall
from service.site.schema import Site
from service.site.valves import Valve

IDEAL_GAIN_PER_K = 2.0  # an ideal thermostat is modelled as a tight PI loop
IDEAL_INTEGRAL_TIME_S = 900.0

_Groups = dict[str, dict[str, float]]  # quantity -> the part that it belongs to -> value


@dataclass(frozen=True)
class Parameters:
    values: Array
    labels: tuple[str, ...]  # "quantity:part"; stored in calibrations, so never respelt
    slices: dict[str, slice]  # by quantity

    def __getitem__(self, quantity: str) -> Array:
        return self.values[self.slices[quantity]]

    def with_values(self, values: Array) -> "Parameters":
        return replace(self, values=np.asarray(values, dtype=float))

    def scaled(self, **factors: float | Array) -> "Parameters":
        values = self.values.copy()
        for quantity, factor in factors.items():
            values[self.slices[quantity]] *= factor
        return self.with_values(values)


def nominal_parameters(site: Site) -> Parameters:
    """The parameters as the site file gives them."""
    layout = Layout(site)
    groups: _Groups = {
        **_zones(site),
        **_valves(site),
        **_walls(site),
        **_radiators(site),
        "air_exchange_w_k": _air_exchange(site, layout),
        "boundary_c": {name: boundary.temperature_c for name, boundary in site.boundaries.items()},
        **_circuits(site),
        "routine_gain_w_m2": dict.fromkeys(routine_hours(site), 0.0),
        "routine_infiltration": dict.fromkeys(routine_hours(site), 1.0),
        # What the model misses in a step, for the filter: a passing push on the air, and a lasting change of gain.
        "air_noise_k": {"site": 0.03},
        "gain_noise_w_m2": {"site": 0.5},
    }
    edges = np.cumsum([0, *map(len, groups.values())]).tolist()
    return Parameters(
        values=np.array([value for parts in groups.values() for value in parts.values()], dtype=float),
        labels=tuple(f"{quantity}:{part}" for quantity, parts in groups.items() for part in parts),
        slices=dict(zip(groups, map(slice, edges, edges[1:]), strict=True)),
    )


def _circuits(site: Site) -> _Groups:
    circuits = site.plant_room.circuits
    named = {circuit.name if len(circuits) > 1 else "pump": circuit for circuit in circuits}
    pumps = {name: circuit.pump.coefficients(site.physics.water_density_kg_m3) for name, circuit in named.items()}
    return {
        "pump_head_m": {name: head_m for name, (head_m, _) in pumps.items()},
        "pump_curvature": {name: curvature for name, (_, curvature) in pumps.items()},
        "pipe_loss_w_k": {circuit.name: circuit.settings.pipe_loss_w_k for circuit in circuits},
    }


def _zones(site: Site) -> _Groups:
    zones = site.zones.items()
    air_j_k = {name: site.physics.air_capacity_j_m3k * zone.floor_area_m2 * zone.height_m for name, zone in zones}
    return {
        "zone_capacity_j_k": {name: air_j_k[name] * zone.capacity_factor for name, zone in zones},
        "infiltration_w_k": {name: air_j_k[name] * zone.air_changes_per_h / 3600 for name, zone in zones},
        "occupied_gain_w": {name: zone.occupied_gain_w_m2 * zone.floor_area_m2 for name, zone in zones},
        "base_gain_w": {name: zone.base_gain_w_m2 * zone.floor_area_m2 for name, zone in zones},
    }


def _valves(site: Site) -> _Groups:
    """An entry for every zone; one that its valve has no use for is never read."""
    valves = {name: zone.valve or Valve(kind="pi") for name, zone in site.zones.items()}
    return {
        "valve_gain_per_k": {name: _gain_per_k(valve) for name, valve in valves.items()},
        "valve_integral_time_s": {
            name: IDEAL_INTEGRAL_TIME_S if valve.kind == "ideal" else valve.integral_time_s
            for name, valve in valves.items()
        },
        "valve_setpoint_c": {name: valve.setpoint_c for name, valve in valves.items()},
        "valve_offset_k": {name: valve.offset_k for name, valve in valves.items()},
        "valve_shape": dict.fromkeys(valves, 1.0),
    }


def _gain_per_k(valve: Valve) -> float:
    if valve.kind == "on-off":  # its duty cycle; the room swings to about twice the hysteresis
        return 1 / max(2 * valve.hysteresis_k, 0.5)
    return {"pi": valve.gain_per_k, "ideal": IDEAL_GAIN_PER_K}.get(valve.kind, 1 / valve.band_k)


def _walls(site: Site) -> _Groups:
    walls = dict(zip(wall_names(site), site.walls, strict=True))
    made_of = {name: site.constructions[wall.construction] for name, wall in walls.items()}
    glass = {name: (w.window.area_m2, site.glazings[w.window.glazing]) for name, w in walls.items() if w.window}
    return {
        "wall_resistance_m2k_w": {name: _to_mid_plane(site, wall) for name, wall in walls.items()},
        "wall_capacity_j_k": {name: wall.area_m2 * made_of[name].capacity for name, wall in walls.items()},
        "wall_absorptance": {name: made_of[name].absorptance for name in walls},
        "window_conductance_w_k": {name: area * glazing.u_w_m2k for name, (area, glazing) in glass.items()},
        "window_aperture_m2": {name: area * glazing.solar_gain for name, (area, glazing) in glass.items()},
    }


def wall_names(site: Site) -> list[str]:
    """Names that survive adding, removing or reordering unlike walls."""
    seen: Counter[str] = Counter()
    names = []
    for wall in site.walls:
        facing = "" if wall.azimuth_deg is None else f"|{wall.azimuth_deg:g}"
        name = "|".join([*sorted(wall.between), wall.construction]) + facing
        seen[name] += 1
        names.append(f"{name}#{seen[name]}")
    return names


def _to_mid_plane(site: Site, wall: Wall) -> float:
    far_film = site.physics.outside_film_m2k_w if wall.is_outside else site.physics.inside_film_m2k_w
    return (site.constructions[wall.construction].resistance + site.physics.inside_film_m2k_w + far_film) / 2


def _radiators(site: Site) -> _Groups:
    radiators = [(f"{name}#{n}", r) for name, zone in site.zones.items() for n, r in enumerate(zone.emitters, 1)]
    specific_heat = site.physics.water_specific_heat_j_kgk
    return {
        "radiator_nominal_w": {name: r.nominal_w for name, r in radiators},
        "radiator_exponent": {name: r.exponent for name, r in radiators},
        "radiator_metal_j_k": {name: r.nominal_w * r.metal_j_k_per_w for name, r in radiators},
        "radiator_water_j_k": {name: r.nominal_w * r.water_j_k_per_w for name, r in radiators},
        "radiator_transfer_w_k": {name: r.nominal_w * r.transfer_w_k_per_w for name, r in radiators},
        "kv_m3_h": {name: r.kv_m3_h for name, r in radiators},
        "kv_fixed_m3_h": {name: r.kv_fixed_m3_h for name, r in radiators},
        "nominal_flow_kg_s": {name: r.nominal_w / (specific_heat * r.design_drop_k) for name, r in radiators},
    }


def _air_exchange(site: Site, layout: Layout) -> dict[str, float]:
    flow_m3_h = dict.fromkeys((frozenset(layout.zones[i] for i in pair) for pair in layout.neighbours), 0.0)
    for exchange in site.air_exchanges:
        flow_m3_h[frozenset(exchange.between)] += exchange.flow_m3_h
    return {"|".join(sorted(pair)): flow * site.physics.air_capacity_j_m3k / 3600 for pair, flow in flow_m3_h.items()}
