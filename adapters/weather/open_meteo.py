"""Open-Meteo's forecast and archive."""

import json
import threading
import time
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

import httpx
import numpy as np

from adapters.weather.blocks import whole_series
from adapters.weather.open_meteo_reply import VARIABLES, reply_rows
from service.core.errors import InputError
from service.core.timegrid import DAY_S, STEP_S
from service.core.types import Array
from service.ports import Clock, Weather, WeatherError, WeatherSeries
from service.site.schema import Site

RECENT_DAYS = 7  # the archive is five days behind, so these come with the forecast
FORECAST_DAYS = 6  # with the days before it, this stays within the two weeks that count as one call
MAX_FORECAST_DAYS = 16
ARCHIVE_BLOCK_DAYS = 84
ARCHIVE_BLOCKS_KEPT = 16
FRESH_S = 1700  # every other cycle asks anew
RETRY_S = 60
MAX_REPLY_BYTES = 5_000_000
_CURES = {
    400: "check the site's position and weather.api_key",
    401: "set weather.api_key",
    403: "the plan of weather.api_key does not include this service",
    429: "the quota of this address or key is used up",
}


def connect(site: Site, clock: Clock) -> Weather:
    return OpenMeteo(site, clock)


class OpenMeteo:
    label = "Weather data by Open-Meteo.com (https://open-meteo.com, CC BY 4.0)"

    def __init__(self, site: Site, clock: Clock, real_time_s: Callable[[], float] = time.time) -> None:
        self._place, self._settings = site.site, site.weather
        self._clock, self._real_time_s = clock, real_time_s
        self._headers = {"X-Api-Key": _key(site)} if site.weather.api_key else {}  # not in the URL, which gets logged
        self._lock = threading.Lock()
        self._archive: dict[int, Array] = {}  # by first day
        self._forecast: tuple[int, Array] | None = None  # its first day, and its rows
        self._fresh_s = FRESH_S
        self._failure: str | None = None
        self._asked = (0.0, 0.0)  # on the service's clock, and in real time

    def series(self, start: datetime, steps: int) -> WeatherSeries:
        first_s = int(start.timestamp())
        today = int(self._real_time_s() // DAY_S)  # the service's clock may be a simulation's
        days = range(first_s // DAY_S, (first_s + steps * STEP_S - 1) // DAY_S + 1)
        with self._lock:
            rows = np.concatenate([np.empty((4, 0)), *(self._day(day, today, days[-1]) for day in days)], axis=1)
            try:
                return whole_series(start, rows[:, first_s % DAY_S // STEP_S :][:, :steps], "Open-Meteo", "try later")
            except WeatherError:
                self._fresh_s = RETRY_S  # nulls pass, so do not sit on them
                raise

    def endpoint(self, service: str) -> str:
        """Of `forecast` or `archive`."""
        host = f"{'customer-' * bool(self._headers)}{'archive-' * (service == 'archive')}api.open-meteo.com"
        return f"{str(self._settings.url or f'https://{host}').rstrip('/')}/v1/{service}"

    def _day(self, day: int, today: int, last_day: int) -> Array:
        if last_day >= today + MAX_FORECAST_DAYS - 1:
            raise WeatherError(f"Open-Meteo looks at most {MAX_FORECAST_DAYS - 1} days ahead; choose an earlier period")
        old = day < today - RECENT_DAYS
        first_day, rows = self._archived(day, today) if old else self._recent(today, last_day)
        return _day_of(rows, day - first_day)

    def _archived(self, day: int, today: int) -> tuple[int, Array]:
        first = day - day % ARCHIVE_BLOCK_DAYS
        if not _day_of(self._archive.get(first, np.empty((4, 0))), day - first).size:
            days = min(ARCHIVE_BLOCK_DAYS, today - RECENT_DAYS - first)
            if len(self._archive) >= ARCHIVE_BLOCKS_KEPT:
                self._archive.clear()
            query = {"start_date": _date(first), "end_date": _date(first + days)}  # a day's last hour ends in the next
            self._archive[first] = self._ask("archive", query, first, days)
        return first, self._archive[first]

    def _recent(self, today: int, last_day: int) -> tuple[int, Array]:
        first, rows = self._forecast or (0, np.empty((4, 0)))
        if not _day_of(rows, last_day - first).size or self._has_waited(self._fresh_s):
            ahead = max(FORECAST_DAYS, last_day - today + 2)
            query = {"minutely_15": VARIABLES, "past_days": RECENT_DAYS, "forecast_days": ahead}
            first = today - RECENT_DAYS
            rows = self._ask("forecast", query, first, RECENT_DAYS + ahead - 1)
            self._forecast, self._fresh_s = (first, rows), FRESH_S
        return first, rows

    def _has_waited(self, wait_s: float) -> bool:
        """A fast clock must not use up the public quota. A clock that was set back has waited."""
        on_clock_s, real_s = self._clock.now().timestamp() - self._asked[0], self._real_time_s() - self._asked[1]
        return not 0 <= on_clock_s < wait_s and (self._settings.url is not None or not 0 <= real_s < RETRY_S)

    def _ask(self, service: str, query: dict[str, Any], first_day: int, days: int) -> Array:
        if self._failure and not self._has_waited(RETRY_S):
            raise WeatherError(self._failure)
        self._asked, self._failure = (self._clock.now().timestamp(), self._real_time_s()), None
        position = {"latitude": self._place.latitude, "longitude": self._place.longitude}
        try:
            reply = self._get(service, {**position, "hourly": VARIABLES, "timeformat": "unixtime", **query})
            return reply_rows(reply, self._place, first_day * DAY_S, days * DAY_S // STEP_S)
        except WeatherError as error:
            self._failure = f"Open-Meteo's {service}: {error}".replace(self._headers.get("X-Api-Key", "\0"), "***")
            raise WeatherError(self._failure) from None

    def _get(self, service: str, query: dict[str, Any]) -> Any:
        timeout_s = self._settings.timeout_s
        deadline, body = time.monotonic() + timeout_s, bytearray()
        try:
            with httpx.stream(
                "GET", self.endpoint(service), params=query, headers=self._headers, timeout=timeout_s
            ) as reply:
                for chunk in reply.iter_bytes():
                    body += chunk
                    if time.monotonic() > deadline or len(body) > MAX_REPLY_BYTES:
                        raise WeatherError("the reply is too slow or too long")
        except httpx.TimeoutException:
            raise WeatherError(f"no reply within {timeout_s:g} s") from None
        except httpx.HTTPError as error:
            raise WeatherError(f"cannot connect ({error}); check the network") from None
        return _decoded(reply.status_code, bytes(body))


def _decoded(status: int, body: bytes) -> Any:
    try:
        reply = json.loads(body)
    except (ValueError, RecursionError):
        reply = None
    reason = f" ({str(reply['reason'])[:200]})" if isinstance(reply, dict) and "reason" in reply else ""
    if status != 200 or reason:
        raise WeatherError(f"HTTP {status}{reason}" + (f"; {_CURES[status]}" if status in _CURES else ""))
    return reply


def _key(site: Site) -> str:
    key = site.weather.api_key.reveal("weather.api_key") if site.weather.api_key else ""
    if not (key.isascii() and key.isprintable()):
        raise InputError("weather.api_key: the key must be one line of plain characters; copy it again")
    return key


def _day_of(rows: Array, day: int) -> Array:
    return rows[:, day * DAY_S // STEP_S : (day + 1) * DAY_S // STEP_S] if day >= 0 else rows[:, :0]


def _date(day: int) -> str:
    return datetime.fromtimestamp(day * DAY_S, UTC).date().isoformat()
