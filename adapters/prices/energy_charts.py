"""Day-ahead prices from Energy-Charts, a service of Fraunhofer ISE."""

import json
from typing import Any

import httpx
import numpy as np

from adapters.prices.server import NOT_PRICES, Server
from service.core.errors import printable
from service.core.timegrid import STEP_S, STEPS_PER_DAY
from service.core.types import Array
from service.prices.live_feed import PriceError, PriceService
from service.prices.prices import spread
from service.prices.steps import start_of
from service.site.tariffs import Tariff

_EUR_PER_MWH = ("eur/mwh", "eur/megawatt_hour", "nounit")  # the service has sent "No Unit" with such prices
_MAX_UNIX_S = 1e10
_MAX_LICENCE_CHARS = 1000


def connect(tariff: Tariff, key: str) -> PriceService:
    return EnergyCharts(tariff, key)


class EnergyCharts:
    name = "Energy-Charts"

    def __init__(self, tariff: Tariff, key: str, transport: httpx.BaseTransport | None = None) -> None:
        self._zone = tariff.bidding_zone or ""
        self._credit = f"Day-ahead prices for {self._zone} from Energy-Charts.info (Fraunhofer ISE)"
        self.label = self._credit
        self._server = Server("https://api.energy-charts.info", "/price", tariff, transport)
        self._cures = {
            400: f"check {key}.bidding_zone",
            404: "it has no prices for these days",
            422: f"check {key}.bidding_zone",
            429: "it is asked too often from this address",
        }

    def fetch(self, first: int, end: int) -> Array:
        # Its days are local ones, which begin up to three hours before UTC's.
        days = {"start": f"{start_of(first):%F}", "end": f"{start_of(end + STEPS_PER_DAY // 8):%F}"}
        status, body = self._server.get({"bzn": self._zone, **days})
        if status != 200:
            raise PriceError(f"HTTP {status}" + (f"; {self._cures[status]}" if status in self._cures else ""))
        try:
            reply = json.loads(body)
            time_s, per_mwh = _columns(reply)
        except (KeyError, TypeError, ValueError, OverflowError, RecursionError):
            raise PriceError(NOT_PRICES) from None
        if (unit := reply.get("unit")) and str(unit).lower().replace(" ", "") not in _EUR_PER_MWH:
            raise PriceError(f"the prices are in {str(unit)[:30]!r}, not in EUR/MWh")
        if licence := reply.get("license_info"):
            self.label = f"{self._credit}. Licence: {printable(str(licence)[:_MAX_LICENCE_CHARS])}"
        return spread((time_s // STEP_S).astype(np.int64), per_mwh / 1000, first, end)


def _columns(reply: Any) -> tuple[Array, Array]:
    """A price of null becomes NaN."""
    time_s, per_mwh = np.array(reply["unix_seconds"], float), np.array(reply["price"], float)
    if time_s.ndim != 1 or time_s.shape != per_mwh.shape:
        raise ValueError("the columns do not fit together")
    if not ((time_s >= 0) & (time_s < _MAX_UNIX_S)).all() or (time_s % STEP_S).any() or (np.diff(time_s) <= 0).any():
        raise ValueError("the times are not rising quarter hours")
    return time_s, per_mwh
