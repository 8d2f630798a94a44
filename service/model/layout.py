"""Where each part of the building sits in the model's vectors."""

import numpy as np

from service.site.envelope import Wall
from service.site.schema import Site
from service.site.zones import Zone

_LIGHT_J_K_PER_W = 10.0


class Layout:
    """The state is [air, walls, radiator metal, radiator water, valve integrals]."""

    def __init__(self, site: Site) -> None:
        zones = list(site.zones.values())
        self.zones = list(site.zones)
        self.zone_index = {name: index for index, name in enumerate(self.zones)}
        self.controlled = np.flatnonzero([zone.controlled for zone in zones])
        self.integral_zone = np.flatnonzero([zone.valve is not None and zone.valve.has_integral for zone in zones])
        self.ideal = np.array([_holds_at_once(zone) for zone in zones])
        self.radiators = [radiator for zone in zones for radiator in zone.radiators]
        self.radiator_zone = np.repeat(np.arange(len(zones)), [len(zone.radiators) for zone in zones])
        in_zone = self.radiator_zone == np.arange(len(zones))[:, None]
        self.radiator_mean = in_zone / np.maximum(in_zone.sum(axis=1, keepdims=True), 1)  # zones × radiators
        self.windows = [index for index, wall in enumerate(site.walls) if wall.window]
        self.faces = faces(site)
        self.neighbours = self._neighbours(site)

        sizes = [len(zones), len(site.walls), len(self.radiators), len(self.radiators), len(self.integral_zone)]
        edges = np.cumsum([0, *sizes]).tolist()
        self.air, self.wall, self.metal, self.water, self.integral = map(slice, edges, edges[1:])
        self.states: int = edges[-1]
        self.inputs = 1 + len(self.controlled)

    def _neighbours(self, site: Site) -> list[tuple[int, int]]:
        """Pairs of zones that share a wall or exchange air."""
        pairs = [wall.between for wall in site.walls] + [exchange.between for exchange in site.air_exchanges]
        indices = [sorted(self.zone_index[name] for name in pair) for pair in pairs if set(pair) <= site.zones.keys()]
        return sorted({(first, second) for first, second in indices})


def _holds_at_once(zone: Zone) -> bool:
    light = all(r.metal_j_k_per_w + r.water_j_k_per_w <= _LIGHT_J_K_PER_W for r in zone.radiators)
    return light and zone.valve is not None and zone.valve.kind == "ideal"


def face_of(wall: Wall) -> tuple[float, float]:
    """Tilt and azimuth."""
    return wall.tilt_deg, (wall.azimuth_deg or 0.0) % 360


def faces(site: Site) -> list[tuple[float, float]]:
    return sorted({face_of(wall) for wall in site.walls if wall.is_outside})
