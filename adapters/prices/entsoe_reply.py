"""Reads a reply of ENTSO-E."""

from datetime import UTC, datetime
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError, fromstring

import numpy as np
from numpy.typing import NDArray

from adapters.prices.server import NOT_PRICES
from service.core.types import Array
from service.prices.live_feed import PriceError
from service.prices.steps import step_at

_STEPS = {"PT15M": 1, "PT30M": 2, "PT60M": 4, "PT1H": 4}


class _Period(NamedTuple):
    resolution: int  # in steps
    end: int
    starts: NDArray[np.int64]
    per_mwh: Array


def parse(body: bytes) -> Element | None:
    """None unless it is plain XML. Entities are declared in a document type, which ENTSO-E never sends."""
    try:
        text = body.decode("utf-8-sig")
        return None if "<!DOCTYPE" in text or "\0" in text else fromstring(text)  # NULs would hide one in UTF-16
    except (ValueError, ParseError):
        return None


def reason_in(document: Element) -> str:
    """Why the service sent no prices, if that is what the document says."""
    return _text(document, "Reason/text") if document.tag.endswith("Acknowledgement_MarketDocument") else ""


def reply_prices(document: Element, first: int, end: int) -> Array:
    """Per kWh, for these steps; NaN where the reply has none."""
    if not document.tag.endswith("Publication_MarketDocument"):
        raise PriceError(NOT_PRICES)
    wanted = [series for series in document.iterfind("{*}TimeSeries") if _is_main_auction(series)]
    in_euros = [series for series in wanted if _is_in_eur_per_mwh(series)]
    if wanted and not in_euros:
        raise PriceError("the prices of this zone are not in EUR/MWh; use a price file")
    try:
        periods = [_period(period) for series in in_euros for period in series.iterfind("{*}Period")]
    except (KeyError, ValueError, OverflowError):
        raise PriceError("the reply has times, prices or a resolution that cannot be read") from None
    per_mwh = np.full(end - first, np.nan)
    for period in sorted(periods, key=lambda period: -period.resolution):  # the finer last, so that it wins
        if len(period.starts) and (low := max(first, period.starts[0])) < (high := min(end, period.end)):
            steps = np.arange(low, high)
            # A price that repeats is left out, so each holds until the next, or to the end of the period.
            prices = period.per_mwh[np.searchsorted(period.starts, steps, side="right") - 1]
            per_mwh[steps - first] = np.where(np.isfinite(prices), prices, per_mwh[steps - first])
    return per_mwh / 1000


def _is_main_auction(series: Element) -> bool:
    """Germany and Austria also list an earlier auction as sequence 2, and Spain its intraday auctions."""
    sequence = _text(series, "classificationSequence_AttributeInstanceComponent.position")
    return sequence in ("", "1") and _text(series, "contract_MarketAgreement.type") in ("", "A01")


def _is_in_eur_per_mwh(series: Element) -> bool:
    currency, energy = _text(series, "currency_Unit.name"), _text(series, "price_Measure_Unit.name")
    return currency in ("", "EUR") and energy.upper() in ("", "MWH")


def _period(period: Element) -> _Period:
    resolution = _STEPS[_text(period, "resolution")]
    first, end = (_step(_text(period, f"timeInterval/{side}")) for side in ("start", "end"))
    points = {
        int(_text(point, "position")): float(_text(point, "price.amount") or "nan")
        for point in period.iterfind("{*}Point")
    }
    positions = sorted(points)
    if positions and not 1 <= positions[0] <= positions[-1] <= (end - first) // resolution:
        raise ValueError("a point lies outside its period")
    starts = first + resolution * (np.array(positions, np.int64) - 1)
    return _Period(resolution, end, starts, np.array([points[position] for position in positions]))


def _step(text: str) -> int:
    moment = datetime.fromisoformat(text)
    return step_at(moment if moment.tzinfo else moment.replace(tzinfo=UTC))


def _text(element: Element, path: str) -> str:
    """In any namespace, since that names the version of the schema."""
    return element.findtext("/".join(f"{{*}}{name}" for name in path.split("/")), "").strip()
