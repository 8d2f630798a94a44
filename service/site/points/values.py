"""Values by point name."""

from collections.abc import Mapping

import numpy as np

from service.core.types import Array
from service.site.mapping import zone_point
from service.site.schema import Site

Values = Mapping[str, float]


def by_zone(site: Site, values: Values, role: str) -> Array:
    """NaN where a zone has no such value."""
    return np.array([values.get(zone_point(zone, role), np.nan) for zone in site.zones])


def by_circuit(site: Site, values: Values, role: str) -> Array:
    """NaN where a circuit has no such value."""
    return np.array([values.get(circuit.point(role), np.nan) for circuit in site.plant_room.circuits])
