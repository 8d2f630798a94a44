"""Sunlight on the quarter-hour grid: the sun's height, a clear sky, and the split into beam and diffuse."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Self

import numpy as np
import pandas as pd
import pvlib
from pvlib import solarposition

from service.core.timegrid import STEP_S
from service.core.types import Array
from service.site.schema import Place

MAX_BEAM_W_M2 = 1100.0  # above any measured at ground level


def solar_position(place: Place, start: datetime, steps: int) -> tuple[Array, Array]:
    """Spencer's zenith and compass azimuth in degrees, at the middle of each step."""
    seconds = start.timestamp() + STEP_S * (np.arange(steps) + 0.5)
    dates = seconds.astype("datetime64[s]").astype("datetime64[D]")
    day_of_year = (dates - dates.astype("datetime64[Y]")).astype(int) + 1
    solar_minutes = seconds % 86_400 / 60 + 4 * place.longitude + solarposition.equation_of_time_spencer71(day_of_year)
    hour_angle = np.radians(solar_minutes % 1440 / 4 - 180)
    latitude, declination = np.radians(place.latitude), solarposition.declination_spencer71(day_of_year)
    zenith = solarposition.solar_zenith_analytical(latitude, hour_angle, declination)
    azimuth = solarposition.solar_azimuth_analytical(latitude, hour_angle, declination, zenith)
    return np.degrees(zenith), np.degrees(azimuth)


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
