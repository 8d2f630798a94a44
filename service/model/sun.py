"""Sun on each face of the building: an isotropic sky, from pvlib."""

import numpy as np
from numpy.typing import ArrayLike
from pvlib import irradiance

from service.core.types import Array
from service.model.layout import faces
from service.model.routine import routine
from service.model.signals import Conditions
from service.ports import WeatherSeries
from service.site.schema import Site
from service.weather.solar import solar_position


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
