"""A run of market prices on the quarter-hour grid."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from service.core.timegrid import STEPS_PER_DAY, STEPS_PER_HOUR
from service.core.types import Array
from service.prices.steps import MARKET_ZONE, local_steps

GUESS_STEPS = 7 * STEPS_PER_DAY
MAX_PER_KWH = 1000  # in any currency, more is a fault or a marker for "no value"


@dataclass(frozen=True, eq=False)
class Prices:
    """Never changed once made, so threads may share it."""

    first: int  # a step
    per_kwh: Array  # before surcharge and factor; NaN where there is none

    @property
    def end(self) -> int:
        return self.first + len(self.per_kwh)

    def between(self, first: int, end: int) -> Array:
        per_kwh = np.full(max(end - first, 0), np.nan)
        low, high = max(first, self.first), min(end, self.end)
        if low < high:
            per_kwh[low - first : high - first] = self.per_kwh[low - self.first : high - self.first]
        return per_kwh

    def over(self, older: "Prices", first: int, end: int) -> "Prices":
        """These prices, and the older ones where these have none."""
        per_kwh = self.between(first, end)
        return Prices(first, np.where(np.isnan(per_kwh), older.between(first, end), per_kwh))

    def trimmed(self) -> "Prices":
        """From the first price to the last."""
        if not len(self._priced):
            return NO_PRICES
        first = int(self._priced[0])
        return Prices(first, self.between(first, int(self._priced[-1]) + 1))

    def usual_day(self, before: int) -> Array | None:
        """The mean at each quarter hour of the market's day, over the last week with prices before that step."""
        count = int(np.searchsorted(self._priced, before))
        return _usual_day(self, int(self._priced[count - 1]) + 1) if count else None

    @cached_property
    def _priced(self) -> NDArray[np.int64]:
        return self.first + np.flatnonzero(~np.isnan(self.per_kwh))


NO_PRICES = Prices(0, np.empty(0))


@lru_cache(8)  # it changes once a day, and is asked for in every cycle
def _usual_day(prices: Prices, end: int) -> Array:
    per_kwh = prices.between(end - GUESS_STEPS, end)
    priced = ~np.isnan(per_kwh)
    quarters = local_steps(end - GUESS_STEPS, end, MARKET_ZONE)[priced] % STEPS_PER_DAY
    sums = np.bincount(quarters, per_kwh[priced], STEPS_PER_DAY)
    counts = np.bincount(quarters, minlength=STEPS_PER_DAY)
    return np.where(counts > 0, sums / np.maximum(counts, 1), sums.sum() / counts.sum())


def spread(starts: NDArray[np.int64], per_kwh: Array, first: int, end: int) -> Array:
    """Onto the grid, from prices that state only the step at which they begin. `starts` must rise."""
    if not len(starts):
        return np.full(end - first, np.nan)
    steps = np.arange(first, end)
    row = np.searchsorted(starts, steps, side="right") - 1
    return np.where((row >= 0) & (steps < (starts + _lengths(starts))[row]), per_kwh[row], np.nan)


def _lengths(starts: NDArray[np.int64]) -> NDArray[np.int64]:
    """A price lasts until the next, but no longer than those beside it do: a gap is not an hourly price."""
    gaps = np.diff(starts)
    until_next = np.append(gaps, STEPS_PER_HOUR)
    previous = np.append(STEPS_PER_HOUR, gaps)
    following = np.append(gaps, [STEPS_PER_HOUR, 0])[1:]
    return np.minimum(np.minimum(until_next, np.maximum(previous, following)), STEPS_PER_HOUR)
