"""Rooms without a sensor that must be warmer than the measured rooms like them, as during an event of their own."""

import numpy as np
from numpy.typing import NDArray

from service.control.grid import Grid
from service.site.bands import Bands
from service.site.schema import Site


def singled_out(site: Site, bands: Bands, grid: Grid) -> NDArray[np.bool_]:
    """By interval and zone. No measured room then preheats for such a room, so it must count for itself."""
    low_c = np.maximum.reduceat(bands.low_c[: grid.edges[-1] + 1], grid.edges[1:], axis=0)
    zones, found = list(site.zones.values()), np.zeros(low_c.shape, dtype=bool)
    for group in site.plant_room.peer_groups:
        measured = [index for index in group if zones[index].has_sensor]
        found[:, group] = low_c[:, group] > low_c[:, measured].max(axis=1, keepdims=True)
    return found
