"""Heat flows through walls, windows and air, and from the sun and people."""

import casadi as ca
import numpy as np

from service.core.types import Array
from service.model.layout import Layout, face_of
from service.model.symbolic import Symbols, pick
from service.site.envelope import OUTSIDE
from service.site.schema import Site


def envelope_heat(site: Site, layout: Layout, p: Symbols, state: ca.SX, u: Symbols) -> tuple[ca.SX, ca.SX, ca.SX]:
    """Watts into each zone's air, emitters apart, into each wall, and into each emitter that is a floor."""
    air_c = pick(state, layout.air)
    conducted, direct_sun, lit_w_m2 = window_heat(site, layout, p, air_c, u)
    to_floors, to_slabs, covered_m2 = heated_floors(site, layout, state, lit_w_m2)
    walls_to_air, to_walls = _walls(site, layout, p, state, u, lit_w_m2, covered_m2)
    return air_heat(site, layout, p, air_c, u) + conducted + direct_sun + walls_to_air, to_walls + to_slabs, to_floors


def air_heat(site: Site, layout: Layout, p: Symbols, air_c: ca.SX, u: Symbols) -> ca.SX:
    """By zone: watts from people and equipment, and those that come and go with air."""
    routine_w, airing = _routine(site, p, u)
    to_air = airing * p["infiltration_w_k"] * (u["outdoor_c"] - air_c) + routine_w
    to_air += p["base_gain_w"] + p["occupied_gain_w"] * u["occupancy"] + u["gain_w"]
    for index, (first, second) in enumerate(layout.neighbours):
        carried = p["air_exchange_w_k"][index] * (air_c[first] - air_c[second])
        to_air[first] -= carried
        to_air[second] += carried
    return to_air


def heated_floors(site: Site, layout: Layout, state: ca.SX, lit_w_m2: ca.SX) -> tuple[ca.SX, ca.SX, Array]:
    """Watts into the screeds and into the slabs under them; and by wall and zone, the area that a screed covers."""
    to_floors, to_slabs = ca.SX.zeros(len(layout.radiators)), ca.SX.zeros(len(site.walls))
    covered_m2 = np.zeros((len(site.walls), len(layout.zones)))
    for index, wall in layout.slabs.items():
        floor, zone = layout.radiators[index], layout.radiator_zone[index]
        area_m2 = min(floor.area_m2 or 0, site.walls[wall].area_m2 - covered_m2[wall, zone])
        covered_m2[wall, zone] += area_m2
        lost_w = area_m2 * floor.below_w_m2k * (state[layout.metal.start + index] - state[layout.wall.start + wall])
        to_floors[index] = area_m2 * lit_w_m2[zone] - lost_w
        to_slabs[wall] += lost_w
    return to_floors, to_slabs, covered_m2


def _routine(site: Site, p: Symbols, u: Symbols) -> tuple[ca.SX, ca.SX]:
    """By zone: the hour's gain, and its factor on the infiltration. It leaves out zones that nobody uses."""
    used = np.array([zone.occupied_gain_w_m2 > 0 for zone in site.zones.values()], dtype=float)
    area_m2 = ca.DM(used * [zone.floor_area_m2 for zone in site.zones.values()])
    airing = 1 + ca.DM(used) * ca.dot(p["routine_infiltration"] - 1, u["routine"])
    return area_m2 * ca.dot(p["routine_gain_w_m2"], u["routine"]), airing


def window_heat(site: Site, layout: Layout, p: Symbols, air_c: ca.SX, u: Symbols) -> tuple[ca.SX, ca.SX, ca.SX]:
    """By zone: watts conducted to the air, watts of sun that warm it at once, and the sun on each m² of its walls."""
    conducted, direct, transmitted = (ca.SX.zeros(len(layout.zones)) for _ in range(3))
    for index, (wall, window) in enumerate((wall, wall.window) for wall in site.walls if wall.window):
        zone = next(layout.zone_index[name] for name in wall.between if name != OUTSIDE)
        sun_w = p["window_aperture_m2"][index] * u["sun_w_m2"][layout.faces.index(face_of(wall))]
        secondary = site.glazings[window.glazing].secondary_fraction
        conducted[zone] += p["window_conductance_w_k"][index] * (u["outdoor_c"] - air_c[zone])
        direct[zone] += secondary * sun_w
        transmitted[zone] += (1 - secondary) * sun_w
    return conducted, direct, transmitted / ca.DM(enclosing_area_m2(site, layout))


def _walls(
    site: Site, layout: Layout, p: Symbols, state: ca.SX, u: Symbols, lit_w_m2: ca.SX, covered_m2: Array
) -> tuple[ca.SX, ca.SX]:
    space_c = {name: state[index] for name, index in layout.zone_index.items()}
    space_c |= {name: p["boundary_c"][index] for index, name in enumerate(site.boundaries)}
    space_c[OUTSIDE] = u["outdoor_c"]
    to_air, to_walls = ca.SX.zeros(len(layout.zones)), ca.SX.zeros(len(site.walls))
    for index, wall in enumerate(site.walls):
        conductance_w_k = wall.area_m2 / p["wall_resistance_m2k_w"][index]
        for space in wall.between:
            zone = layout.zone_index.get(space)
            bare = 1.0 if zone is None else 1 - covered_m2[index, zone] / wall.area_m2
            conducted = bare * conductance_w_k * (space_c[space] - state[layout.wall.start + index])
            to_walls[index] += conducted
            if zone is not None:
                to_air[zone] -= conducted
                to_walls[index] += bare * wall.area_m2 * lit_w_m2[zone]
        if wall.is_outside:
            # Sun heats the surface, and most of it leaves through the outside film without reaching the mid-plane.
            absorbed_w_m2 = p["wall_absorptance"][index] * u["sun_w_m2"][layout.faces.index(face_of(wall))]
            to_walls[index] += conductance_w_k * site.physics.outside_film_m2k_w * absorbed_w_m2
    return to_air, to_walls


def enclosing_area_m2(site: Site, layout: Layout) -> Array:
    areas = np.zeros(len(layout.zones))
    for wall in site.walls:
        areas[[layout.zone_index[name] for name in wall.between if name in site.zones]] += wall.area_m2
    return areas
