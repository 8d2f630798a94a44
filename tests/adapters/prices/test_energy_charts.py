import json

import httpx
import numpy as np
import pytest

from adapters.prices.energy_charts import EnergyCharts
from service.core.clocks import ManualClock
from service.prices.live_feed import PriceError
from service.prices.steps import step_at
from tests.prices.market import book, local, tariff

KEYS = {"source": "energy-charts", "bidding_zone": "DE-LU"}
DAY = local(2025, 10, 26)


def reply(minutes, prices, **keys):
    times = [int(DAY.timestamp()) + 60 * minute for minute in minutes]
    return json.dumps({"unix_seconds": times, "price": prices, "unit": "EUR / MWh"} | keys)


def per_mwh(body, status=200, steps=4):
    transport = httpx.MockTransport(lambda _: httpx.Response(status, content=body))
    return 1000 * EnergyCharts(tariff(**KEYS), "tariffs.power", transport).fetch(step_at(DAY), step_at(DAY) + steps)


def test_a_book_gets_a_day_of_100_quarters_and_shows_the_whole_licence(stub):
    licence = "For private use only. " * 16
    stub.body = reply(range(0, 1500, 15), list(range(-50, 50)), license_info=licence)
    prices = book(ManualClock(DAY), **KEYS, url=f"{stub.url}/price")
    series = prices.series(DAY, 104)
    assert series.per_kwh[series.known] == pytest.approx(np.arange(-50, 50) / 1000)
    ((path, query),) = stub.requests
    assert (path, query["bzn"], query["start"]) == ("/price", "DE-LU", "2025-10-18")
    assert query["end"] >= "2025-10-26"
    assert "Energy-Charts.info" in prices.label and licence in prices.label


def test_hours_turn_into_quarters_and_a_null_is_unknown():
    prices = per_mwh(reply([0, 60, 120, 135, 150], [80, None, -4, None, 0], unit="No Unit"), steps=12)
    assert prices == pytest.approx([80] * 4 + [np.nan] * 4 + [-4, np.nan, 0, np.nan], nan_ok=True)


def test_empty_lists_are_no_prices():
    assert np.isnan(per_mwh(reply([], []))).all()


@pytest.mark.parametrize(
    ("status", "body", "message"),
    [
        (404, "no content available", "no prices for these days"),
        (429, "", "too often"),
        (200, reply([0], [8], unit="ct / kWh"), "not in EUR/MWh"),
        *[
            pytest.param(200, body, "not a list of prices", id=body[:20])
            for body in ("<html>", "[]", "[" * 5000, reply([0], [1, 2]), reply([0], ["dear"]), reply([15, 0], [1, 2]))
        ],
    ],
)
def test_a_bad_reply_is_named(status, body, message):
    with pytest.raises(PriceError, match=message):
        per_mwh(body, status)
