"""Turns rooms into walls, floors and roofs."""

from dataclasses import dataclass, replace
from math import sqrt

from service.commissioning.rooms import ATTIC, CELLAR, GROUND, HEATED, ROOF, Room
from service.core.errors import InputError
from service.site.envelope import OUTSIDE

_PITCHED_ROOF_PER_FLOOR_M2 = 1.2
_ATTIC_HEIGHT_M = 1.5
_LENGTHS_AGREE = 0.8  # the least ratio of two rooms' figures for the wall that they share
_LEAST_M2 = 0.1


@dataclass(frozen=True)
class Surface:
    between: tuple[str, str]
    construction: str
    area_m2: float
    azimuth_deg: float | None = None
    tilt_deg: float | None = None
    window_m2: float = 0


def with_attic(rooms: list[Room]) -> list[Room]:
    """Adds one unheated attic over the rooms that ask for it, unless the table has a room of that name."""
    under = [room for room in rooms if room.above == ATTIC]
    if not under or any(room.name == ATTIC for room in rooms):
        return rooms
    bare = replace(
        under[0], outside_m={}, windows_m2={}, radiators_w=[], valve=None, sensor=None, neighbours_m={}, below=HEATED
    )
    area_m2 = sum(room.area_m2 for room in under)
    return [*rooms, replace(bare, name=ATTIC, area_m2=area_m2, height_m=_ATTIC_HEIGHT_M, above=ROOF)]


def is_cold_attic(room: Room) -> bool:
    return room.name == ATTIC and not room.radiators_w


def surfaces(rooms: list[Room]) -> list[Surface]:
    named = {room.name: room for room in rooms}
    between_storeys = _between_storeys(named)
    facades = [facade for room in rooms for facade in _facades(room)]
    rest = [surface for room in rooms for surface in _floor_and_roof(room, named, between_storeys)]
    return [*facades, *_partitions(named), *between_storeys, *rest]


def space_below(room: Room, walls: list[Surface]) -> str | None:
    """Beyond the largest part of its floor."""
    floors = {w.between[0]: w.area_m2 for w in walls if w.between[1] == room.name and w.construction != "partition"}
    floors |= {w.between[1]: w.area_m2 for w in walls if w.between == (room.name, room.below) and w.azimuth_deg is None}
    return max(floors, key=floors.__getitem__, default=None)


def _facades(room: Room) -> list[Surface]:
    for azimuth, window_m2 in room.windows_m2.items():
        wall_m2 = room.outside_m.get(azimuth, 0) * room.height_m
        if window_m2 > wall_m2:
            raise InputError(
                f"{room.place}: {window_m2:g} m² of window faces {azimuth:g}°, where the room has {wall_m2:.1f} m² of "
                "outside wall; give walls as lengths and windows as areas, with the same directions"
            )
    glass = {azimuth: room.windows_m2.get(azimuth, 0) for azimuth in room.outside_m}
    opaque = {azimuth: max(room.outside_m[azimuth] * room.height_m - glass[azimuth], _LEAST_M2) for azimuth in glass}
    return [
        Surface((room.name, OUTSIDE), "facade", opaque[azimuth], azimuth, None, glass[azimuth]) for azimuth in glass
    ]


def _partitions(named: dict[str, Room]) -> list[Surface]:
    """One for each pair, whichever of the two names the other."""
    walls: dict[frozenset[str], Surface] = {}
    for room in named.values():
        for other in map(named.__getitem__, room.neighbours_m):
            area_m2 = _shared_length_m(room, other) * min(room.height_m, other.height_m)
            pair = room.name, other.name
            walls.setdefault(frozenset(pair), Surface(pair, "partition", area_m2))
    return list(walls.values())


def _shared_length_m(room: Room, other: Room) -> float:
    given = [length for length in (room.neighbours_m[other.name], other.neighbours_m.get(room.name)) if length]
    if not given:
        return sqrt(min(room.area_m2, other.area_m2))
    if min(given) < _LENGTHS_AGREE * max(given):
        raise InputError(
            f"{room.place}: the wall to {other.name!r} is {given[0]:g} m here and {given[1]:g} m in that room's row; "
            "give it once"
        )
    return sum(given) / len(given)


def _between_storeys(named: dict[str, Room]) -> list[Surface]:
    """Each lies between a lower room and an upper one, in that order."""
    pairs = [(room.name, room.above) for room in named.values() if room.above in named]
    pairs += [(room.below, room.name) for room in named.values() if room.below in named]
    for lower, upper in pairs:
        if (upper, lower) in pairs:
            raise InputError(f"{named[lower].place}: {upper!r} is both above and below this room; mend one of the two")
    return [
        Surface(
            (lower, upper),
            "attic-floor" if is_cold_attic(named[upper]) else "floor",
            min(named[lower].area_m2, named[upper].area_m2),
        )
        for lower, upper in dict.fromkeys(pairs)
    ]


def _floor_and_roof(room: Room, named: dict[str, Room], between_storeys: list[Surface]) -> list[Surface]:
    """The parts of a room's floor and ceiling that no other room covers."""
    ceiling_m2, floor_m2 = (
        room.area_m2 - sum(surface.area_m2 for surface in between_storeys if surface.between[side] == room.name)
        for side in (0, 1)
    )
    if is_cold_attic(room):
        top = Surface((room.name, OUTSIDE), "bare-roof", ceiling_m2 * _PITCHED_ROOF_PER_FLOOR_M2, tilt_deg=0)
    elif room.above == ROOF:
        top = Surface((room.name, OUTSIDE), "roof", ceiling_m2, tilt_deg=0)
    else:
        top = Surface((room.name, HEATED), "floor", ceiling_m2)
    below = HEATED if room.below in named else room.below
    construction = {GROUND: "slab", CELLAR: "cold-floor", OUTSIDE: "cold-floor", HEATED: "floor"}[below]
    bottom = Surface((room.name, below), construction, floor_m2, tilt_deg=180 if below == OUTSIDE else None)
    return [surface for surface in (top, bottom) if surface.area_m2 >= _LEAST_M2]
