"""Prices from a day-ahead service, asked for seldom and kept in memory."""

import threading
from datetime import datetime, timedelta
from typing import Protocol

import numpy as np

from service.core.clocks import SystemClock
from service.core.errors import one_line
from service.core.timegrid import STEPS_PER_DAY
from service.core.types import Array
from service.prices.prices import GUESS_STEPS, MAX_PER_KWH, NO_PRICES, Prices
from service.prices.steps import published_end, step_at

PAUSE = timedelta(minutes=10)
REQUEST_STEPS = 28 * STEPS_PER_DAY  # and the week before, for guesses
KEPT_STEPS = 400 * STEPS_PER_DAY  # on each side of now


class PriceError(Exception):
    """A service gave no usable answer. The message is for the operator, and holds no secret."""


class PriceService(Protocol):
    """What the `connect(tariff, key)` of a `hydronic.prices` entry point returns, without using the network."""

    name: str
    label: str

    def fetch(self, first: int, end: int) -> Array:
        """With one request, the price per kWh of each of these steps; NaN where there is none. Raises PriceError."""


class LiveFeed:
    def __init__(self, key: str, service: PriceService) -> None:
        self._key, self._service = key, service
        self._asked: datetime | None = None
        self._asking = threading.Lock()
        self.prices = NO_PRICES
        self._failure: str | None = None

    @property
    def label(self) -> str:
        return self._service.label

    def refresh(self, now: datetime, first: int, end: int) -> None:
        first, end = max(first, step_at(now) - KEPT_STEPS), min(end, step_at(now) + KEPT_STEPS)
        missing = first + np.flatnonzero(np.isnan(self.prices.between(first, end)))
        if not len(missing) or not self._asking.acquire(blocking=False):
            return
        try:
            if self._asked is None or not self._asked <= now < self._asked + PAUSE:  # a clock set back has waited
                self._asked = now
                self._ask(now, int(missing[0]), int(missing[-1]) + 1)
        finally:
            self._asking.release()

    def problem(self, missing_from: str | None) -> str | None:
        return missing_from and f"{self._lack(missing_from)}, so prices are guessed"

    def cannot_bill(self, missing_from: str) -> str:
        return (
            f"{self._key}.source: {self._lack(missing_from)}; download the prices and name them with {self._key}.file"
        )

    def _lack(self, missing_from: str) -> str:
        failure = self._failure
        return f"{self._service.name} has given no price for {missing_from}" + (f" ({failure})" if failure else "")

    def _ask(self, now: datetime, first: int, end: int) -> None:
        first = max(first, end - REQUEST_STEPS)  # an old gap that never closes must not crowd out the newest prices
        # A simulation of the past gets weeks at once. The book hides what its clock may not see yet.
        end = max(end, min(first + REQUEST_STEPS, published_end(SystemClock().now())))
        first -= GUESS_STEPS
        try:
            per_kwh = self._service.fetch(first, end)
            new = Prices(first, np.where(np.abs(per_kwh) <= MAX_PER_KWH, per_kwh, np.nan))
        except PriceError as error:
            self._failure = one_line(error)
        except Exception as error:  # no reply may stop control; the text of a stray error might hold a token
            self._failure = f"its reply caused a {type(error).__name__}"
        else:
            self.prices = new.over(self.prices, step_at(now) - KEPT_STEPS, step_at(now) + KEPT_STEPS).trimmed()
            self._failure = None
