"""The prices of one tariff, as they are known at each moment."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from datetime import datetime, tzinfo

import numpy as np
from numpy.typing import NDArray

from service.core.errors import InputError
from service.core.plugins import load_plugin
from service.core.timegrid import STEPS_PER_DAY
from service.core.types import Array
from service.ports import Clock
from service.prices.feed import Feed
from service.prices.file_feed import FileFeed
from service.prices.live_feed import LiveFeed
from service.prices.steps import MARKET_ZONE, OVERDUE_HOUR, local_steps, published_end, start_of, step_at
from service.site.tariffs import STEPS_PER_WEEK, Tariff

_FIRST_MONDAY = 4 * STEPS_PER_DAY  # 1970 began on a Thursday


@dataclass(frozen=True)
class PriceSeries:
    per_kwh: Array  # all-in, one for each quarter hour; always finite, and may be negative
    known: NDArray[np.bool_]  # False where the price is a guess
    problem: str | None  # a clause for the operator, if prices that should be known by now are missing


class PriceBook(ABC):
    @property
    @abstractmethod
    def label(self) -> str:
        """The source, and the credit that its terms ask for. A service's reply may change it."""

    @abstractmethod
    def series(self, start: datetime, steps: int) -> PriceSeries:
        """As known now, past or future. May read a file or make one request, but never raises."""

    @abstractmethod
    def cached(self, start: datetime, steps: int) -> PriceSeries:
        """The same without any I/O. Safe on another thread while `series` hangs."""

    @abstractmethod
    def billed(self, start: datetime, steps: int) -> Array:
        """The true all-in prices, published or not, for scoring a simulation. Raises InputError if any is missing."""


def open_price_book(name: str, tariff: Tariff, default_per_kwh: float, tz: tzinfo, clock: Clock) -> PriceBook:
    """`name` is the key under `[tariffs]`. Raises InputError for a bad file or secret, and uses no network."""
    key = f"tariffs.{name}"
    feed: Feed
    if tariff.file is not None:
        feed = FileFeed(key, tariff.file, tariff.format, tz)
    elif tariff.source is not None:
        feed = LiveFeed(key, load_plugin("prices", tariff.source, f"{key}.source")(tariff, key))
    else:
        return _WeeklyBook(tariff, default_per_kwh, tz)
    return _DayAheadBook(feed, tariff, default_per_kwh, tz, clock)


def _all_in(per_kwh: Array, tariff: Tariff) -> Array:
    return (per_kwh + tariff.surcharge_per_kwh) * tariff.factor


class _WeeklyBook(PriceBook):
    """Prices that are the same in every week, and so always known."""

    def __init__(self, tariff: Tariff, default_per_kwh: float, zone: tzinfo) -> None:
        self._tariff, self._zone = tariff, zone
        week = np.full(STEPS_PER_WEEK, tariff.price_per_kwh or 0, float)
        for period in tariff.periods:
            week[list(period.steps_of_week())] = period.price_per_kwh
        self._week = _all_in(week, tariff) if tariff.states_price else np.full(STEPS_PER_WEEK, default_per_kwh, float)

    @property
    def label(self) -> str:
        if self._tariff.periods:
            return "Time-of-use prices from the site file"
        return "A fixed price from the site file" if self._tariff.states_price else "The default price"

    def series(self, start: datetime, steps: int) -> PriceSeries:
        return self.cached(start, steps)

    def cached(self, start: datetime, steps: int) -> PriceSeries:
        per_kwh = self.billed(start, steps)
        return PriceSeries(per_kwh, np.ones(len(per_kwh), bool), None)

    def billed(self, start: datetime, steps: int) -> Array:
        first = step_at(start)
        return self._week[(local_steps(first, first + steps, self._zone) - _FIRST_MONDAY) % STEPS_PER_WEEK]


class _DayAheadBook(PriceBook):
    """Prices that come out a day at a time."""

    def __init__(self, feed: Feed, tariff: Tariff, default_per_kwh: float, zone: tzinfo, clock: Clock) -> None:
        self._feed, self._tariff, self._zone, self._clock = feed, tariff, zone, clock
        self._assumed_per_kwh = default_per_kwh if tariff.price_per_kwh is None else tariff.price_per_kwh

    @property
    def label(self) -> str:
        return self._feed.label

    def series(self, start: datetime, steps: int) -> PriceSeries:
        now, first = self._clock.now(), step_at(start)
        end = min(first + steps, published_end(now))
        self._feed.refresh(now, min(first, end - 1), end)  # guesses far ahead need the latest prices too
        return self.cached(start, steps)

    def cached(self, start: datetime, steps: int) -> PriceSeries:
        now, prices, first = self._clock.now(), self._feed.prices, step_at(start)
        end, hidden_from = first + steps, published_end(now)
        per_kwh = _all_in(prices.between(first, end), self._tariff)
        per_kwh[max(hidden_from - first, 0) :] = np.nan
        known = ~np.isnan(per_kwh)
        if not known.all():
            usual = prices.usual_day(before=min(end, hidden_from))
            quarters = local_steps(first, end, MARKET_ZONE)[~known] % STEPS_PER_DAY
            per_kwh[~known] = self._assumed_per_kwh if usual is None else _all_in(usual[quarters], self._tariff)
        due = known[: max(published_end(now, OVERDUE_HOUR) - first, 0)]
        return PriceSeries(per_kwh, known, self._feed.problem(self._first_missing(first, due)))

    def billed(self, start: datetime, steps: int) -> Array:
        first = step_at(start)
        self._feed.refresh(self._clock.now(), first, first + steps)
        per_kwh = self._feed.prices.between(first, first + steps)
        if missing_from := self._first_missing(first, ~np.isnan(per_kwh)):
            raise InputError(self._feed.cannot_bill(missing_from))
        return _all_in(per_kwh, self._tariff)

    def _first_missing(self, first: int, known: NDArray[np.bool_]) -> str | None:
        return None if known.all() else f"{start_of(first + int(known.argmin()), self._zone):%F %R}"
