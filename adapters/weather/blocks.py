"""Serves weather from blocks that are prepared when first needed, since a simulation asks in every cycle."""

from collections.abc import Callable
from datetime import UTC, datetime
from functools import lru_cache

import numpy as np

from service.core.timegrid import STEP_S, STEPS_PER_DAY
from service.core.types import Array
from service.ports import WeatherError, WeatherSeries

BLOCK_STEPS = 32 * STEPS_PER_DAY
BLOCKS_KEPT = 16

# (start in Unix seconds, steps) -> rows of outdoor temperature, GHI, DNI and DHI, with NaN in gaps
Prepare = Callable[[int, int], Array]


class BlockWeather:
    def __init__(self, label: str, prepare: Prepare, advice: str = "") -> None:
        self.label = label
        self._advice = advice
        self._block = lru_cache(BLOCKS_KEPT)(lambda number: prepare(number * BLOCK_STEPS * STEP_S, BLOCK_STEPS))

    def series(self, start: datetime, steps: int) -> WeatherSeries:
        first = int(start.timestamp() // STEP_S)
        numbers = range(first // BLOCK_STEPS, (first + steps) // BLOCK_STEPS + 1)
        parts = [self._block(n)[:, max(first - n * BLOCK_STEPS, 0) : first + steps - n * BLOCK_STEPS] for n in numbers]
        return whole_series(start, np.concatenate(parts, axis=1), self.label, self._advice)


def whole_series(start: datetime, rows: Array, label: str, advice: str) -> WeatherSeries:
    """The rows as a series, or an error that names their first gap."""
    missing = np.isnan(rows)
    if missing.any():
        steps = np.flatnonzero(missing.any(axis=0))
        run = steps[steps - np.arange(len(steps)) == steps[0]]
        begin, end = (utc_text(start.timestamp() + STEP_S * step) for step in (run[0], run[-1] + 1))
        raise WeatherError(f"{label} has no weather from {begin} to {end} UTC; {advice}")
    return WeatherSeries(start, *rows)


def utc_text(seconds: float) -> str:
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%d %H:%M}"
