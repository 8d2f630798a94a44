"""Sun on each face of the building: Spencer's solar position and an isotropic sky, from pvlib."""

from datetime import datetime

import numpy as np
from numpy.typing import ArrayLike
from pvlib import irradiance, solarposition

from service.model.layout import faces
from service.model.routine import routine
from service.model.signals import Array, Conditions
from service.ports import WeatherSeries
from service.site.schema import Place, Site
from service.timegrid import STEP_S


def solar_position(place: Place, start: datetime, steps: int) -> tuple[Array, Array]:
    """Zenith and compass azimuth in degrees, at the middle of each step."""
    seconds = start.timestamp() + STEP_S * (np.arange(steps) + 0.5)
    dates = seconds.astype("datetime64[s]").astype("datetime64[D]")
    day_of_year = (dates - dates.astype("datetime64[Y]")).astype(int) + 1
    solar_minutes = seconds % 86_400 / 60 + 4 * place.longitude + solarposition.equation_of_time_spencer71(day_of_year)
    hour_angle = np.radians(solar_minutes % 1440 / 4 - 180)
    latitude, declination = np.radians(place.latitude), solarposition.declination_spencer71(day_of_year)
    zenith = solarposition.solar_zenith_analytical(latitude, hour_angle, declination)
    azimuth = solarposition.solar_azimuth_analytical(latitude, hour_angle, declination, zenith)
    return np.degrees(zenith), np.degrees(azimuth)


def sun_on_faces(site: Site, weather: WeatherSeries) -> Array:
    zenith, azimuth = solar_position(site.site, weather.start, len(weather.outdoor_c))
    tilt, facing = np.reshape(faces(site), (-1, 2)).T
    beam = irradiance.beam_component(
        tilt, facing, zenith[:, None], azimuth[:, None], (weather.dni_w_m2 * (zenith < 90))[:, None]
    )
    sky = irradiance.isotropic(tilt, weather.dhi_w_m2[:, None])
    ground = irradiance.get_ground_diffuse(tilt, weather.ghi_w_m2[:, None], site.site.ground_reflectance)
    return np.asarray(beam + sky + ground)


def conditions(site: Site, weather: WeatherSeries, occupancy: ArrayLike) -> Conditions:
    """`occupancy` has a row for each step; more rows are ignored."""
    steps = len(weather.outdoor_c)
    people = np.asarray(occupancy, dtype=float)[:steps]
    return Conditions(weather.outdoor_c, people, sun_on_faces(site, weather), routine(site, weather.start, steps))
