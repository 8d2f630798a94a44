"""What goes into the filter and what comes out. Arrays have an entry for every zone."""

from dataclasses import dataclass

from service.core.types import Array
from service.site.points.values import Values, by_zone
from service.site.schema import Site


@dataclass(frozen=True)
class Observation:
    """Checked readings at one instant; NaN where there is none."""

    temperature_c: Array
    valve: Array


def observation(site: Site, values: Values) -> Observation:
    return Observation(by_zone(site, values, "temperature_c"), by_zone(site, values, "valve"))


@dataclass(frozen=True)
class Estimate:
    state: Array  # begins with the zones' air temperatures
    gain_w: Array  # heat that the model does not explain; strongly negative with an open window
    trim: Array  # see TRIMS
    covariance: Array  # of the state, the gains and, if it adapts, the trims
    surprise_k: Array  # the last reading less its prediction; NaN without a reading
    typical_surprise_k: Array  # its running RMS

    @property
    def temperature_c(self) -> Array:
        return self.state[: len(self.gain_w)]
