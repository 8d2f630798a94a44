import logging

import httpx
import numpy as np
import pytest

from adapters.prices.entsoe import Entsoe
from service.core.clocks import ManualClock
from service.core.errors import InputError
from service.prices.live_feed import PriceError
from service.prices.steps import step_at
from tests.prices.market import HOUR, book, local, tariff

TOKEN = "made-up-0123-token"
KEYS = {"source": "entso-e", "bidding_zone": "NL", "token": {"env": "TEST_PRICE_TOKEN"}}
DAY = local(2025, 1, 15)


@pytest.fixture(autouse=True)
def token(monkeypatch):
    monkeypatch.setenv("TEST_PRICE_TOKEN", TOKEN)


def series(points, resolution="PT60M", start=DAY, hours=24, tags=""):
    interval = f"<start>{start:%FT%RZ}</start><end>{start + hours * HOUR:%FT%RZ}</end>"
    body = "".join(
        f"<Point><position>{n}</position><price.amount>{p}</price.amount></Point>" for n, p in points.items()
    )
    period = f"<Period><timeInterval>{interval}</timeInterval><resolution>{resolution}</resolution>{body}</Period>"
    return f"<TimeSeries>{tags}<curveType>A03</curveType>{period}</TimeSeries>"


def document(*parts, kind="Publication"):
    return f'<{kind}_MarketDocument xmlns="urn:iec62325.351:7:3">{"".join(parts)}</{kind}_MarketDocument>'


def refusal(text):
    return document(f"<Reason><code>999</code><text>{text}</text></Reason>", kind="Acknowledgement")


def tag(name, value):
    return f"<{name}>{value}</{name}>"


def per_mwh(body, status=200, start=DAY, steps=96):
    transport = httpx.MockTransport(lambda _: httpx.Response(status, content=body))
    return 1000 * Entsoe(tariff(**KEYS), "tariffs.power", transport).fetch(step_at(start), step_at(start) + steps)


def test_a_book_asks_as_documented_and_logs_no_token(stub, caplog):
    caplog.set_level(logging.DEBUG, "httpx")
    caplog.set_level(logging.DEBUG, "httpcore")
    stub.body = '<?xml version="1.0" encoding="utf-8"?>' + document(series({1: 80}))
    prices = book(ManualClock(DAY), **KEYS, url=stub.url, surcharge_per_kwh=0.05)
    assert stub.requests == []
    assert prices.series(DAY, 96).per_kwh == pytest.approx([0.13] * 96)
    query = {"securityToken": TOKEN, "documentType": "A44", "contract_MarketAgreement.type": "A01"}
    query |= {"in_Domain": "10YNL----------L", "out_Domain": "10YNL----------L"}
    assert stub.requests == [("/api", query | {"periodStart": "202501072300", "periodEnd": "202502112300"})]
    assert "securityToken=***" in caplog.text and TOKEN not in caplog.text
    assert "ENTSO-E" in prices.label


def test_a_price_that_is_left_out_repeats_to_the_end_of_its_period_and_no_further():
    prices = per_mwh(document(series({4: -5.5, 1: 80})), steps=98)
    assert prices == pytest.approx([80] * 12 + [-5.5] * 84 + [np.nan] * 2, nan_ok=True)


def test_a_point_with_no_price_is_unknown():
    assert per_mwh(document(series({1: 80, 2: "", 3: 60}, "PT15M")), steps=3) == pytest.approx(
        [80, np.nan, 60], nan_ok=True
    )


@pytest.mark.parametrize("order", [1, -1])
def test_quarter_hours_win_over_hours(order):
    parts = [series({1: 1, 2: 2}, "PT15M", hours=1), series({1: 80})]
    assert per_mwh(document(*parts[::order]), steps=6) == pytest.approx([1, 2, 2, 2, 80, 80])


def test_other_auctions_are_passed_over():
    second = series({1: 7}, "PT15M", tags=tag("classificationSequence_AttributeInstanceComponent.position", 2))
    intraday = series({1: 9}, "PT15M", tags=tag("contract_MarketAgreement.type", "A07"))
    assert per_mwh(document(series({1: 80}), second, intraday)) == pytest.approx([80] * 96)


@pytest.mark.parametrize(("day", "hours"), [(local(2026, 3, 29), 23), (local(2025, 10, 26), 25)])
def test_a_day_with_a_clock_change_keeps_all_its_quarters(day, hours):
    prices = per_mwh(document(series({1: 1, 4 * hours: 2}, "PT15M", day, hours)), start=day, steps=104)
    assert prices[np.isfinite(prices)] == pytest.approx([1] * (4 * hours - 1) + [2])


@pytest.mark.parametrize("status", [200, 400])
def test_no_matching_data_is_no_prices(status):
    assert np.isnan(per_mwh(refusal("No matching data found for Data item ENERGY_PRICES"), status)).all()


ENTITY = '<!DOCTYPE d [<!ENTITY p "80">]>' + document(series({1: "&p;"}))


@pytest.mark.parametrize(
    ("status", "body", "message"),
    [
        (401, refusal(f"{'x' * 140}{TOKEN} is unknown"), r"HTTP 401: x+\*\*\*.*check tariffs.power.token"),
        (200, refusal("The area is not valid"), "The area is not valid"),
        (503, "<html>Maintenance", "HTTP 503$"),
        (200, "<html><body>Log in</body></html>", "not a list of prices"),
        (200, b"\xff\xfe\x00", "not a list of prices"),
        (200, ENTITY, "not a list of prices"),
        (200, ENTITY.encode("utf-16-le"), "not a list of prices"),
        (200, document(series({1: 80}, tags=tag("currency_Unit.name", "UAH"))), "not in EUR/MWh"),
        (200, document(series({1: 80}, "P1D")), "cannot be read"),
        (200, document(series({1: "dear"})), "cannot be read"),
        (200, document(series({10**30: 80})), "cannot be read"),
    ],
)
def test_a_bad_reply_is_named(status, body, message):
    with pytest.raises(PriceError, match=message):
        per_mwh(body, status)


@pytest.mark.parametrize("value", ["", "two words"])
def test_a_missing_or_spoilt_token_is_refused_at_the_start(monkeypatch, value):
    monkeypatch.setenv("TEST_PRICE_TOKEN", value)
    with pytest.raises(InputError, match=r"^tariffs.power.token: "):
        book(**KEYS)
