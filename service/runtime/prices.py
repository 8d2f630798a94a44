"""The prices for a cycle, as far as they are published."""

from dataclasses import dataclass
from datetime import datetime
from functools import partial

from service.core.timegrid import STEP
from service.core.timeouts import TimeoutRunner
from service.core.types import Array
from service.ports import Clock
from service.prices.book import PriceBook, PriceSeries, open_price_book
from service.records import AlarmCondition, AlarmKind, Severity
from service.site.schema import Site


@dataclass(frozen=True)
class Prices:
    """By tariff. Entry 0 is the quarter hour that has just ended."""

    series: dict[str, PriceSeries]
    labels: dict[str, str]

    def ahead(self) -> dict[str, Array]:
        return {name: series.per_kwh[1:] for name, series in self.series.items()}

    def conditions(self) -> list[AlarmCondition]:
        problems = {name: series.problem for name, series in self.series.items() if series.problem}
        return [
            AlarmCondition(AlarmKind.PRICES, name, Severity.NOTICE, f"For the tariff {name}, {problem}.")
            for name, problem in problems.items()
        ]


def open_price_books(site: Site, clock: Clock) -> dict[str, PriceBook]:
    return {
        each.name: open_price_book(each.name, each.tariff, each.assumed_per_kwh, site.site.tz, clock)
        for each in site.plant_room.purchases
    }


class PriceForecaster:
    def __init__(self, books: dict[str, PriceBook], runner: TimeoutRunner) -> None:
        self._books, self._runner = books, runner

    def forecast(self, time: datetime, steps: int) -> Prices:
        start, books = time - STEP, self._books
        try:
            series = self._runner.call(partial(_fetch, books, start, steps + 1))
        except TimeoutError:
            series = {name: book.cached(start, steps + 1) for name, book in books.items()}
        return Prices(series, {name: book.label for name, book in books.items()})


def _fetch(books: dict[str, PriceBook], start: datetime, steps: int) -> dict[str, PriceSeries]:
    return {name: book.series(start, steps) for name, book in books.items()}
