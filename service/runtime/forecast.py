"""The weather for a cycle: the source, else its last answer, else the outdoor sensor held."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

import numpy as np

from service.core.timegrid import STEP, STEPS_PER_DAY, STEPS_PER_HOUR, steps_between
from service.core.timeouts import TimeoutRunner
from service.ports import Weather, WeatherError, WeatherSeries
from service.records import AlarmCondition, AlarmKind, Severity

ASSUMED_OUTDOOR_C = 0.0  # with nothing known, heat for a cold day
MAX_SENSOR_OFFSET_K = 4.0  # a sensor in the sun must not move the forecast far
CONTRADICTION_K = 10.0  # between sensor and forecast: one of them is wrong
OFFSET_FADES_STEPS = 3 * STEPS_PER_HOUR

Source = Literal["live", "cached", "held"]


@dataclass
class WeatherCache:
    start: datetime | None = None  # of the source's last answer
    rows: list[list[float]] = field(default_factory=list)  # outdoor, ghi, dni, dhi
    outdoor_c: float | None = None  # the last one known
    outdoor_time: datetime | None = None


@dataclass(frozen=True)
class Forecast:
    """Row 0 is the quarter hour that has just ended, and the rest is the forecast."""

    series: WeatherSeries
    source: Source
    outdoor_c: float  # now
    problem: str | None = None
    sensor_excess_k: float = 0.0  # over the forecast, if they contradict each other. The colder one is used

    @property
    def past_is_known(self) -> bool:
        """An old forecast is a guess, and must not pass for data."""
        return self.source == "live"

    def doubts(self) -> dict[str, str]:
        if self.sensor_excess_k <= 0:
            return {}
        return {"outdoor_c": f"it is {self.sensor_excess_k:.0f} K over the forecast; check its unit, and for sun on it"}

    def conditions(self) -> list[AlarmCondition]:
        if self.sensor_excess_k < 0:
            message = f"outdoor_c is {-self.sensor_excess_k:.0f} K under the forecast and is believed; check both."
            return [AlarmCondition(AlarmKind.READING, "outdoor_c", Severity.WARNING, message)]
        if self.problem is None:
            return []
        instead = "the last one" if self.source == "cached" else "the present outdoor temperature, and no sun"
        return [
            AlarmCondition(AlarmKind.FORECAST, "", Severity.WARNING, f"No forecast ({self.problem}); using {instead}.")
        ]


class Forecaster:
    def __init__(self, weather: Weather, runner: TimeoutRunner) -> None:
        self._weather = weather
        self._runner = runner

    @property
    def label(self) -> str:
        return self._weather.label

    def forecast(self, cache: WeatherCache, time: datetime, steps: int, sensor_c: float | None) -> Forecast:
        start, problem = time - STEP, None
        source: Source = "live"
        try:
            rows = self.fetch(start, steps + 1)
            cache.start, cache.rows = start, rows.tolist()
        except WeatherError as error:
            problem = str(error)
            source, rows = _fall_back(cache, start, steps + 1, sensor_c)
        now_c = float(rows[0, :2].mean())
        excess_k = sensor_c - now_c if sensor_c is not None and abs(sensor_c - now_c) > CONTRADICTION_K else 0.0
        if excess_k:
            rows[0], now_c = rows[0] + min(excess_k, 0), now_c + min(excess_k, 0)
        elif sensor_c is not None:
            offset_k = np.clip(sensor_c - now_c, -MAX_SENSOR_OFFSET_K, MAX_SENSOR_OFFSET_K)
            rows[0, 1:] += offset_k * np.exp(-np.arange(steps) / OFFSET_FADES_STEPS)
            now_c = sensor_c
        if sensor_c is not None or source != "held":
            cache.outdoor_c, cache.outdoor_time = now_c, time
        return Forecast(WeatherSeries(start, *rows), source, now_c, problem, excess_k)

    def fetch(self, start: datetime, steps: int) -> np.ndarray:
        """Outdoor, ghi, dni and dhi as rows, checked. Raises WeatherError."""
        try:
            series = self._runner.call(lambda: self._weather.series(start, steps))
            rows = np.array([series.outdoor_c, series.ghi_w_m2, series.dni_w_m2, series.dhi_w_m2], dtype=float)
        except (WeatherError, TimeoutError) as error:
            raise WeatherError(str(error)) from error
        except Exception as error:  # a third party's source; its text might quote a key
            raise WeatherError(f"the source failed with {type(error).__name__}") from error
        if series.start != start or rows.shape != (4, steps):
            raise WeatherError("the source answered for another period")
        if not ((np.abs(rows[0]) < 70).all() and (np.abs(rows[1:]) < 2000).all()):
            raise WeatherError("the source gave missing or impossible values")
        return rows


def _fall_back(cache: WeatherCache, start: datetime, steps: int, sensor_c: float | None) -> tuple[Source, np.ndarray]:
    """Beyond what is known there is no sun, which errs on the warm side."""
    rows = np.zeros((4, steps))
    age = steps_between(cache.start, start) if cache.start else -1
    if age >= 0 and len(cache.rows[0]) - age >= 2:
        left = np.array(cache.rows)[:, age : age + steps]
        rows[0] = left[0, -1]
        rows[:, : left.shape[1]] = left
        return "cached", rows
    recent = cache.outdoor_time and abs(steps_between(cache.outdoor_time, start)) <= STEPS_PER_DAY
    last_c = cache.outdoor_c if recent and cache.outdoor_c is not None else ASSUMED_OUTDOOR_C
    rows[0] = last_c if sensor_c is None else sensor_c
    return "held", rows
