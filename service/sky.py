"""Sunlight on the quarter-hour grid: the sun's height, a clear sky, and the split into beam and diffuse."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Self

import numpy as np
import pandas as pd
import pvlib

from service.model.signals import Array
from service.model.sun import solar_position
from service.site.schema import Place
from service.timegrid import STEP_S

MAX_BEAM_W_M2 = 1100.0  # above any measured at ground level


@dataclass(frozen=True)
class Sky:
    """Where the sun stands in the middle of consecutive quarter hours."""

    zenith_deg: Array
    day_of_year: Array

    @classmethod
    def over(cls, place: Place, start_s: float, steps: int) -> Self:
        zenith_deg, _ = solar_position(place, datetime.fromtimestamp(start_s, UTC), steps)
        times = pd.to_datetime(start_s + STEP_S * np.arange(steps), unit="s")
        return cls(zenith_deg, times.day_of_year.to_numpy(float))

    @property
    def height(self) -> Array:
        """The cosine of the zenith angle; zero at night."""
        return np.maximum(np.cos(np.radians(self.zenith_deg)), 0.0)

    def clear_ghi_w_m2(self) -> Array:
        """Haurwitz's cloudless sky, which needs nothing but the sun's height."""
        return pvlib.clearsky.haurwitz(pd.Series(self.zenith_deg))["ghi"].to_numpy()

    def split(self, ghi_w_m2: Array) -> tuple[Array, Array]:
        """Direct normal and diffuse irradiance by Erbs's correlation. Together they give the global one again."""
        beam = np.minimum(pvlib.irradiance.erbs(ghi_w_m2, self.zenith_deg, self.day_of_year)["dni"], MAX_BEAM_W_M2)
        return beam, np.maximum(ghi_w_m2 - beam * self.height, 0.0)
