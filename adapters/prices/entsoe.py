"""Day-ahead prices from ENTSO-E's Transparency Platform."""

import logging
import re

import httpx
import numpy as np

from adapters.prices.entsoe_reply import parse, reason_in, reply_prices
from adapters.prices.server import NOT_PRICES, Server
from service.core.errors import InputError
from service.core.timegrid import STEPS_PER_HOUR
from service.core.types import Array
from service.prices.live_feed import PriceError, PriceService
from service.prices.steps import start_of
from service.site.bidding_zones import EIC_CODES
from service.site.tariffs import Tariff

_TOKEN_IN_URL = re.compile(r"(?<=securityToken=)[\w.~-]+")


def connect(tariff: Tariff, key: str) -> PriceService:
    return Entsoe(tariff, key)


class Entsoe:
    name = "ENTSO-E"

    def __init__(self, tariff: Tariff, key: str, transport: httpx.BaseTransport | None = None) -> None:
        zone = tariff.bidding_zone or ""
        self.label = f"Day-ahead prices for {zone} from the ENTSO-E Transparency Platform (transparency.entsoe.eu)"
        self._domain = EIC_CODES.get(zone, zone)
        self._server = Server("https://web-api.tp.entsoe.eu", "/api", tariff, transport)
        self._token = tariff.token.reveal(f"{key}.token") if tariff.token else ""
        if not re.fullmatch(r"[\w.~-]+", self._token, re.ASCII):
            raise InputError(f"{key}.token: a token has only letters, digits and dashes; copy it again")
        self._cures = {
            400: f"check {key}.bidding_zone",
            401: f"check {key}.token",
            403: f"check {key}.token",
            429: "this token is used too often",
        }
        for logger in ("httpx", "httpcore.http11"):  # these log the address, and the headers of a redirect
            logging.getLogger(logger).addFilter(_hide_token)

    def fetch(self, first: int, end: int) -> Array:
        status, body = self._server.get(
            {
                "securityToken": self._token,
                "documentType": "A44",
                "in_Domain": self._domain,
                "out_Domain": self._domain,
                "contract_MarketAgreement.type": "A01",
                "periodStart": f"{start_of(first):%Y%m%d%H}00",
                "periodEnd": f"{start_of(end + STEPS_PER_HOUR - 1):%Y%m%d%H}00",
            }
        )
        document = parse(body)
        reason = "" if document is None else reason_in(document).replace(self._token, "***")  # it may quote the request
        if "No matching data found" in reason:
            return np.full(end - first, np.nan)
        if status != 200 or reason:
            cure = f"; {self._cures[status]}" if status in self._cures else ""
            raise PriceError(f"HTTP {status}" + (f": {reason[:150]}" if reason else "") + cure)
        if document is None:
            raise PriceError(NOT_PRICES)
        return reply_prices(document, first, end)


def _hide_token(record: logging.LogRecord) -> bool:
    if "securityToken=" in (message := record.getMessage()):
        record.msg, record.args = _TOKEN_IN_URL.sub("***", message), ()
    return True
