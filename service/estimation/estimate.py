"""What goes into the filter and what comes out. Arrays have an entry for every zone, unless they say otherwise."""

from dataclasses import dataclass, field

import numpy as np

from service.core.types import Array
from service.site.points.values import Values, by_circuit, by_zone
from service.site.schema import Site

_STEADY_SUPPLY_K = 3.0


@dataclass(frozen=True)
class Observation:
    """Checked readings at one instant; NaN where there is none."""

    temperature_c: Array
    valve: Array
    return_c: Array | float = np.nan  # by circuit, as the next
    flow_kg_s: Array | float = np.nan


def observation(site: Site, values: Values) -> Observation:
    rooms = by_zone(site, values, "temperature_c"), by_zone(site, values, "valve")
    return Observation(*rooms, by_circuit(site, values, "return_c"), kg_s(site, by_circuit(site, values, "flow_m3_h")))


def kg_s(site: Site, flow_m3_h: Array) -> Array:
    return flow_m3_h * site.physics.water_density_kg_m3 / 3600


def is_return_telling(before_c: Array, after_c: Array) -> np.ndarray:
    """From the supply at both ends of a step. The model has no transport delay, so it must have been fairly steady."""
    return np.asarray(~(np.abs(after_c - before_c) > _STEADY_SUPPLY_K) & np.isfinite(after_c))


@dataclass(frozen=True)
class Estimate:
    state: Array  # begins with the zones' air temperatures
    gain_w: Array  # heat that the model does not explain; strongly negative with an open window
    trim: Array  # see TRIMS
    covariance: Array  # of the state, the gains, the trims if it adapts, and the water's biases
    surprise_k: Array  # the last reading less its prediction; NaN without a reading
    typical_surprise_k: Array  # its running RMS
    water_bias: Array = field(
        default_factory=lambda: np.zeros(0)
    )  # by circuit: the return's in K, then the flow's share

    @property
    def temperature_c(self) -> Array:
        return self.state[: len(self.gain_w)]
