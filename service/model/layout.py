"""Where each part of the building sits in the model's vectors."""

import numpy as np

from service.site.envelope import Wall
from service.site.schema import Site
from service.site.zones import Zone

_LIGHT_J_K_PER_W = 10.0


class Layout:
    """The state is [air, walls, emitters' metal or screed, emitters' water, valve integrals]."""

    def __init__(self, site: Site) -> None:
        zones = list(site.zones.values())
        self.zones = list(site.zones)
        self.zone_index = {name: index for index, name in enumerate(self.zones)}
        self.controlled = np.flatnonzero([zone.controlled for zone in zones])
        self.integral_zone = np.flatnonzero([zone.valve is not None and zone.valve.has_integral for zone in zones])
        self.ideal = np.array([_holds_at_once(zone) for zone in zones])
        self.radiators = [radiator for zone in zones for radiator in zone.emitters]
        self.nominal_w = sum(radiator.nominal_w for radiator in self.radiators)
        self.circuits = len(site.plant_room.circuits)
        self.radiator_circuit = np.array(site.plant_room.emitter_circuits)
        self.floors = np.flatnonzero([radiator.is_floor for radiator in self.radiators])
        self.radiator_zone = np.repeat(np.arange(len(zones)), [len(zone.radiators) for zone in zones])
        in_zone = self.radiator_zone == np.arange(len(zones))[:, None]
        self.radiator_mean = in_zone / np.maximum(in_zone.sum(axis=1, keepdims=True), 1)  # zones × radiators
        self.slabs = self._slabs(site)
        self.windows = [index for index, wall in enumerate(site.walls) if wall.window]
        self.faces = faces(site)
        self.neighbours = self._neighbours(site)

        sizes = [len(zones), len(site.walls), len(self.radiators), len(self.radiators), len(self.integral_zone)]
        edges = np.cumsum([0, *sizes]).tolist()
        self.air, self.wall, self.metal, self.water, self.integral = map(slice, edges, edges[1:])
        self.states: int = edges[-1]
        self.inputs = self.circuits + len(self.controlled)

    def _slabs(self, site: Site) -> dict[int, int]:
        """By heated floor that names the space below it, the largest wall between its zone and that space.

        Of those to the outside, it is the one that faces down most.
        """
        slabs = {}
        for index, (zone, emitter) in enumerate(zip(self.radiator_zone, self.radiators, strict=True)):
            under = [i for i, wall in enumerate(site.walls) if set(wall.between) == {self.zones[zone], emitter.below}]
            if under:
                slabs[index] = max(
                    under, key=lambda i: (site.walls[i].is_outside * site.walls[i].tilt_deg, site.walls[i].area_m2)
                )
        return slabs

    def _neighbours(self, site: Site) -> list[tuple[int, int]]:
        """Pairs of zones that share a wall or exchange air."""
        pairs = [wall.between for wall in site.walls] + [exchange.between for exchange in site.air_exchanges]
        indices = [sorted(self.zone_index[name] for name in pair) for pair in pairs if set(pair) <= site.zones.keys()]
        return sorted({(first, second) for first, second in indices})


def _holds_at_once(zone: Zone) -> bool:
    light = all(r.metal_j_k_per_w + r.water_j_k_per_w <= _LIGHT_J_K_PER_W for r in zone.emitters)
    return light and zone.controlled and zone.valve is not None and zone.valve.kind == "ideal"


def face_of(wall: Wall) -> tuple[float, float]:
    """Tilt and azimuth."""
    return wall.tilt_deg, (wall.azimuth_deg or 0.0) % 360


def faces(site: Site) -> list[tuple[float, float]]:
    return sorted({face_of(wall) for wall in site.walls if wall.is_outside})
