import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import numpy as np
import pytest

from service.core.clocks import ManualClock
from service.core.errors import InputError
from service.prices import book as books
from service.prices.live_feed import KEPT_STEPS, LiveFeed, PriceError
from service.prices.steps import published_end, step_at
from tests.prices.market import DEFAULT_PER_KWH, HOUR, book, local


class Service:
    name = label = "The exchange"

    def __init__(self):
        self.clock, self.requests = ManualClock(local(2024, 1, 10, 9)), []
        self.before_reply = lambda: None
        self.has_until = lambda: published_end(self.clock.now())

    def fetch(self, first, end):
        self.requests.append((first, end))
        self.before_reply()
        return np.where(np.arange(first, end) < self.has_until(), -0.02, np.nan)


@pytest.fixture
def service():
    return Service()


@pytest.fixture
def prices(service, monkeypatch):
    monkeypatch.setattr(books, "load_plugin", lambda *_: lambda *_: service)
    return book(service.clock, source="energy-charts", bidding_zone="NL")


def failing(error):
    def fail():
        raise error

    return fail


def test_a_service_on_time_is_asked_once_a_day(service, prices):
    assert not prices.cached(service.clock.now(), 4).known.any()
    assert service.requests == []
    for _ in range(2 * 96):
        series = prices.series(service.clock.now(), 192)
        assert series.per_kwh == pytest.approx(np.full(192, -0.02))
        assert series.known[:44].all() and series.problem is None
        service.clock.advance()
    assert len(service.requests) == 3


def test_a_simulation_of_the_past_sees_nothing_early_and_can_be_billed(service, prices):
    service.has_until = lambda: np.inf
    assert prices.series(service.clock.now(), 192).known.sum() == 15 * 4
    assert prices.billed(service.clock.now(), 14 * 96) == pytest.approx(np.full(14 * 96, -0.02))
    assert len(service.requests) == 1
    with pytest.raises(InputError, match=r"^tariffs.power.source: .*tariffs.power.file"):
        prices.billed(service.clock.now(), 60 * 96)


def test_a_service_that_is_down_is_asked_every_ten_minutes_until_it_is_back(service, prices):
    service.before_reply = failing(PriceError("HTTP 503"))
    for _ in range(30):
        series = prices.series(service.clock.now(), 4)
        service.clock.advance(timedelta(minutes=1))
    assert len(service.requests) == 3
    assert series.per_kwh.tolist() == [DEFAULT_PER_KWH] * 4
    assert series.problem == "The exchange has given no price for 2024-01-10 09:15 (HTTP 503), so prices are guessed"
    service.before_reply = lambda: None
    assert prices.series(service.clock.now(), 4).problem is None


def test_a_stray_error_is_survived_and_not_quoted(service, prices):
    service.before_reply = failing(RuntimeError("securityToken=hush"))
    problem = prices.series(service.clock.now(), 4).problem
    assert "RuntimeError" in problem and "hush" not in problem


def test_a_clock_that_is_set_back_does_not_stop_the_asking(service, prices):
    service.has_until = lambda: 0
    prices.series(service.clock.now(), 4)
    service.clock.advance(-5 * HOUR)
    prices.series(service.clock.now(), 4)
    assert len(service.requests) == 2


def test_the_cache_answers_while_a_request_hangs(service, prices):
    prices.series(service.clock.now(), 96)
    service.clock.advance(4 * HOUR)
    asked, released = threading.Event(), threading.Event()
    service.before_reply = lambda: (asked.set(), released.wait(30))
    with ThreadPoolExecutor(1) as pool:
        hanging = pool.submit(prices.series, service.clock.now(), 96)
        assert asked.wait(30)
        meanwhile = prices.cached(service.clock.now(), 96)
        released.set()
    assert meanwhile.known.sum() == 44
    assert hanging.result().known.all()


def test_memory_does_not_grow_with_the_years(service):
    feed = LiveFeed("tariffs.power", service)
    for _ in range(150):
        now = service.clock.now()
        feed.refresh(now, step_at(now), published_end(now))
        service.clock.advance(timedelta(days=7))
    assert KEPT_STEPS <= len(feed.prices.per_kwh) <= KEPT_STEPS + 2 * 96
