"""Forecasts whose errors grow with their lead time."""

from datetime import datetime

import numpy as np

from service.core.timegrid import STEP_S
from service.ports import Clock, Weather, WeatherSeries

OUTDOOR_ERROR_K = (0.3, 1.5)  # standard deviations: now, and a day ahead
SUN_ERROR = (0.1, 0.4)  # of the logarithm
_WAVES = 24
_PERIODS_H = (6, 72)


class FallibleForecast:
    """The error is a smooth function of the time forecast, so that it shrinks as that time comes near."""

    def __init__(self, truth: Weather, clock: Clock, seed: int) -> None:
        self._truth, self._clock = truth, clock
        self.label = f"{truth.label}, with simulated forecast errors"
        random = np.random.default_rng([seed, 5])
        self._rates = 2 * np.pi / random.uniform(*_PERIODS_H, (2, _WAVES, 1))
        self._phases = random.uniform(0, 2 * np.pi, (2, _WAVES, 1))

    def series(self, start: datetime, steps: int) -> WeatherSeries:
        true = self._truth.series(start, steps)
        hours = (start.timestamp() + STEP_S * np.arange(steps)) / 3600
        growth = np.sqrt(np.maximum(hours - self._clock.now().timestamp() / 3600, 0) / 24)
        outdoor, sun = np.sin(self._rates * hours + self._phases).sum(axis=1) * np.sqrt(2 / _WAVES)
        outdoor_k, sun_spread = (now + (day - now) * growth for now, day in (OUTDOOR_ERROR_K, SUN_ERROR))
        factor = np.exp(sun * sun_spread - sun_spread**2 / 2)
        irradiance = (part * factor for part in (true.ghi_w_m2, true.dni_w_m2, true.dhi_w_m2))
        return WeatherSeries(start, true.outdoor_c + outdoor * outdoor_k, *irradiance)
