"""Made-up weather for demonstrations: a function of the seed, the place and the time, and of nothing else."""

from functools import partial

import numpy as np

from adapters.weather.blocks import BlockWeather
from service.core.timegrid import DAY_S, STEP_S
from service.core.types import Array
from service.ports import Clock, Weather
from service.site.schema import Place, Site
from service.weather.solar import Sky

YEAR_DAYS = 365.2425
COLDEST_DAY = 20  # of the year, north of the equator
WARMEST_SOLAR_HOUR = 15
WAVES = 24


def connect(site: Site, clock: Clock) -> Weather:
    seed = site.weather.seed
    prepare = partial(_invent, seed, site.site)
    return BlockWeather(f"Synthetic weather (seed {seed}): made up, not measured", prepare)


def _invent(seed: int, place: Place, start_s: int, steps: int) -> Array:
    latitude, longitude = place.latitude, place.longitude
    days = (start_s + STEP_S * (np.arange(steps) + 0.5)) / DAY_S
    random = np.random.default_rng(seed)
    winter = np.cos(2 * np.pi * (days - COLDEST_DAY) / YEAR_DAYS) * np.sign(latitude)
    clearness = 0.6 - 0.08 * winter + 0.32 * np.tanh(1.2 * _wander(random, days, 0.4, 8))
    climate_c = 27 - 0.0063 * latitude**2 - 0.15 * abs(latitude) * winter
    afternoon = np.cos(2 * np.pi * (days + longitude / 360 - WARMEST_SOLAR_HOUR / 24))
    spells_k = (1 + abs(latitude) / 30) * _wander(random, days, 2, 20)
    outdoor_c = climate_c + spells_k + (5.5 - 2 * winter) * clearness * afternoon
    sky = Sky.over(place, start_s, steps)
    ghi = clearness * sky.clear_ghi_w_m2()
    return np.array([outdoor_c, ghi, *sky.split(ghi)])


def _wander(random: np.random.Generator, days: Array, shortest_days: float, longest_days: float) -> Array:
    """Smooth noise of unit variance. As a sum of waves it can be worked out for any time on its own."""
    periods = np.exp(random.uniform(np.log(shortest_days), np.log(longest_days), WAVES))
    return np.sin(2 * np.pi * (days[:, None] / periods + random.random(WAVES))).sum(axis=1) * np.sqrt(2 / WAVES)
