"""HTTP with a token that renews itself, bounded retries and respect for rate limits."""

import asyncio
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from email.utils import parsedate_to_datetime
from typing import Any

import httpx

from adapters.priva.settings import Options, is_loopback
from service.ports import BmsError, Connection

MAX_REPLY_BYTES = 20_000_000
ATTEMPTS = 3
FIRST_PAUSE_S = 0.5
_LONGEST_PAUSE_S = 5.0  # a longer Retry-After fails the call, and later ones until it has passed
_LONGEST_BAN = timedelta(hours=1)
_ASSUMED_TOKEN_LIFE_S = 300.0
_HINTS = {
    403: "; ask the administrator whether the subscription covers this call",
    404: "; check the ids",
}


class Unavailable(BmsError):
    """Priva as a whole cannot be used now, so other points need not be tried."""


class NoAnswer(BmsError):
    """A request about one device timed out."""


@dataclass(frozen=True)
class _Reply:
    status: int
    retry_after: str | None
    content: bytes


class Api:
    def __init__(self, options: Options, connection: Connection) -> None:
        self._options, self._clock, place = options, connection.clock, f"bms.{connection.name}"
        self._credentials = {
            key: getattr(options, key).reveal(f"{place}.{key}") for key in ("client_id", "client_secret")
        }
        self._headers = {
            name: secret.reveal(f"{place}.secret_headers.{name}") for name, secret in options.secret_headers.items()
        }
        for name, value in self._headers.items():
            if not (value.isascii() and value.isprintable()):
                raise connection.bad_option(f"secret_headers.{name}", "the secret must be one line of plain ASCII")
        self._client = httpx.AsyncClient(timeout=options.timeout_s, trust_env=not is_loopback(options.api_url))
        self._token_lock = asyncio.Lock()
        self._token: str | None = None
        self._renew_at = self._banned_until = datetime.min.replace(tzinfo=UTC)

    async def call(
        self,
        method: str,
        url: str,
        body: Any = None,
        headers: Mapping[str, str] | None = None,
        *,
        repeat: bool = True,
        wait_s: float | None = None,
    ) -> bytes:
        """Without `repeat`, only a request that was surely not carried out is sent again.

        With `wait_s`, the first time-out raises NoAnswer: the caller knows whether another is worth its time.
        """
        for renewed in (False, True):
            token = await self.token()
            own = {**self._headers, **(headers or {}), "Authorization": f"Bearer {token}"}
            reply = await self._send(self._client.build_request(method, url, json=body, headers=own), repeat, wait_s)
            if reply.status != 401:
                break
            if self._token == token:
                self._token = None
            if renewed:
                raise Unavailable("Priva refuses a fresh token (HTTP 401); check the scope and the subscription")
        if not 200 <= reply.status < 300:  # the body stays out of the message, since it may echo a credential
            raise BmsError(f"Priva answers HTTP {reply.status}{_HINTS.get(reply.status, '')}")
        return reply.content

    async def token(self) -> str:
        async with self._token_lock:
            if self._token is None or self._clock.now() >= self._renew_at:
                self._token = await self._fetch_token()
            return self._token

    async def close(self) -> None:
        await self._client.aclose()

    async def _fetch_token(self) -> str:
        form = {"grant_type": "client_credentials", **self._credentials, "scope": self._options.scope}
        reply = await self._send(self._client.build_request("POST", self._options.token_url, data=form), True)
        if reply.status != 200:
            hint = "; check client_id and client_secret" if reply.status in (400, 401) else ""
            raise Unavailable(f"Priva gives no token (HTTP {reply.status}){hint}")
        try:
            grant = parse(reply.content)
            token, life_s = grant["access_token"], float(grant.get("expires_in", _ASSUMED_TOKEN_LIFE_S))
            if not (token.isascii() and token.isprintable() and token.strip() == token != ""):
                raise ValueError
            self._renew_at = self._clock.now() + timedelta(seconds=0.9 * min(life_s, 86_400))
        except (BmsError, KeyError, TypeError, ValueError, AttributeError, OverflowError):
            raise Unavailable("Priva's token reply holds no usable access_token and expires_in") from None
        return str(token)

    async def _send(self, request: httpx.Request, repeat: bool, wait_s: float | None = None) -> _Reply:
        for attempt in range(ATTEMPTS):
            last, pause_s = attempt == ATTEMPTS - 1, FIRST_PAUSE_S * 2**attempt
            self._mind_ban()
            try:
                reply = await self._exchange(request, self._options.timeout_s if wait_s is None else wait_s)
            except (httpx.HTTPError, TimeoutError) as error:
                if wait_s is not None and isinstance(error, TimeoutError | httpx.ReadTimeout):
                    raise NoAnswer("Priva does not answer in time") from None
                if last or not repeat:
                    raise _failure(error, request.url.host) from None
            else:
                if reply.status == 429 or (reply.status == 503 and reply.retry_after):
                    pause_s = self._pause_or_ban(reply, pause_s, last)
                elif reply.status < 500 or last or not repeat:
                    break
            await asyncio.sleep(pause_s)
        return reply

    async def _exchange(self, request: httpx.Request, wait_s: float) -> _Reply:
        # httpx times each read alone, so a reply that drips would never end.
        async with asyncio.timeout(wait_s):
            response = await self._client.send(request, stream=True)
            try:
                content = bytearray()
                async for chunk in response.aiter_bytes():
                    content += chunk
                    if len(content) > MAX_REPLY_BYTES:
                        raise BmsError(f"Priva's reply is larger than {MAX_REPLY_BYTES // 1_000_000} MB")
            finally:
                await response.aclose()
        return _Reply(response.status_code, response.headers.get("Retry-After"), bytes(content))

    def _pause_or_ban(self, reply: _Reply, usual_s: float, last: bool) -> float:
        asked_s = _seconds(reply.retry_after, self._clock.now())
        pause_s = usual_s if asked_s is None else min(asked_s, _LONGEST_BAN.total_seconds())
        if last or pause_s > _LONGEST_PAUSE_S:
            self._banned_until = self._clock.now() + timedelta(seconds=pause_s)
            raise Unavailable(f"Priva asks for a pause of {pause_s:.0f} s (HTTP {reply.status})")
        return pause_s

    def _mind_ban(self) -> None:
        left = self._banned_until - self._clock.now()
        if timedelta(0) < left <= _LONGEST_BAN:  # more is left only if the clock was set back
            raise Unavailable(f"Priva asked for a pause, which lasts another {left.total_seconds():.0f} s")


def parse(content: bytes) -> Any:
    """None for an empty reply."""
    try:
        return json.loads(content) if content.strip() else None
    except (ValueError, RecursionError):
        raise BmsError("Priva's reply is not JSON") from None


def _failure(error: Exception, host: str) -> BmsError:
    if isinstance(error, httpx.ConnectError | httpx.ConnectTimeout | httpx.ProxyError):
        certificate = "CERTIFICATE_VERIFY_FAILED" in str(error)
        return Unavailable(f"the certificate of {host} is not trusted" if certificate else f"no connection to {host}")
    timed_out = isinstance(error, TimeoutError | httpx.TimeoutException)
    return BmsError(f"{host} does not answer in time" if timed_out else f"{host} broke off its reply")


def _seconds(retry_after: str | None, now: datetime) -> float | None:
    """The header holds seconds or a date."""
    try:
        text = retry_after or ""
        seconds = float(text) if "," not in text else (parsedate_to_datetime(text) - now).total_seconds()
    except (ValueError, TypeError):
        return None
    return max(seconds, 0) if math.isfinite(seconds) else None
