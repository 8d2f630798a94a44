"""One request to a price service, within limits of time, size and rate."""

import time
from collections.abc import Mapping

import httpx

from service.prices.live_feed import PriceError
from service.site.tariffs import Tariff

MAX_REPLY_BYTES = 5_000_000
PUBLIC_PAUSE_S = 30
NOT_PRICES = "the reply is not a list of prices; is a proxy or a log-in page in the way?"


class Server:
    def __init__(self, public_url: str, path: str, tariff: Tariff, transport: httpx.BaseTransport | None) -> None:
        self._url = str(tariff.url or public_url).rstrip("/").removesuffix(path) + path
        self._timeout_s, self._transport = tariff.timeout_s, transport
        # In real time, since a simulation's fast clock must not flood a public service.
        self._pause_s = PUBLIC_PAUSE_S if tariff.url is None else 0
        self._next_s = float("-inf")

    def get(self, query: Mapping[str, str]) -> tuple[int, bytes]:
        """The status and the body. Errors never quote httpx, whose texts may hold the address."""
        if time.monotonic() < self._next_s:
            raise PriceError(f"it is asked at most once in {self._pause_s} s")
        self._next_s = time.monotonic() + self._pause_s
        try:
            return self._download(query)
        except httpx.TimeoutException:
            raise PriceError(f"no reply within {self._timeout_s:g} s") from None
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise PriceError(f"the request failed with {type(error).__name__}; check the network") from None

    def _download(self, query: Mapping[str, str]) -> tuple[int, bytes]:
        deadline_s, body = time.monotonic() + self._timeout_s, bytearray()
        with (
            httpx.Client(timeout=self._timeout_s, transport=self._transport) as client,
            client.stream("GET", self._url, params=query) as reply,
        ):
            if "," in reply.headers.get("Content-Encoding", ""):  # packed twice, one chunk could fill the memory
                raise PriceError(NOT_PRICES)
            for chunk in reply.iter_bytes():
                body += chunk
                if len(body) > MAX_REPLY_BYTES:
                    raise PriceError(f"the reply is longer than {MAX_REPLY_BYTES // 1_000_000} MB")
                if time.monotonic() > deadline_s:
                    raise PriceError(f"no whole reply within {self._timeout_s:g} s")
        return reply.status_code, bytes(body)
