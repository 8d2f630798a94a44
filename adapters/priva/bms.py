"""The documented calls as they are, and the others as the site file spells them."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable, Mapping, Sequence
from datetime import UTC, date, datetime, timedelta
from functools import partial
from typing import Any, TypeVar

from adapters.priva import replies
from adapters.priva.api import Api, Unavailable, parse
from adapters.priva.settings import Address, Options, ReadRequest, Request
from adapters.priva.templates import fill_json, fill_url
from service.ports import Bms, BmsError, Connection, OfferedPoint, Reading

T = TypeVar("T")

_ASSETS = "/data-insight-metadata/api/v1/tenants/{tenant_id}/assets"
_VARIABLES = _ASSETS + "/{asset_id}/variables/trendable"
_HISTORY = "/data-insight-history/api/v4/data/{asset_id}"
_ASSET_KEYS = {"asset_id": ("assetid", "id")}
_VARIABLE_KEYS = {
    "device_group_id": ("devicegroupid",),
    "device_id": ("deviceid",),
    "variable_id": ("variableid", "id"),
}

_PARALLEL_CALLS = 4
_SHARE_OF_DEADLINE = 0.9
_DAY = timedelta(days=1)
_HISTORY_PAGE = timedelta(days=7)
_NO_WRITE = (
    "there is no way to write, since Priva does not publish that call; "
    "copy it from the customer's portal into [bms.{}.write], or map the point to BACnet or Modbus"
)


class PrivaBms(Bms):
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._options = connection.parse_options(Options)
        self._addresses = connection.parse_addresses(Address)
        if self._addresses and self._options.asset_id is None:
            raise connection.bad_option(
                "asset_id", "missing; `hydronic points` lists buildings while no point is mapped"
            )
        self._api = Api(self._options, connection)
        self._runner = asyncio.Runner()
        self._newest: dict[str, Reading | None] = {}

    def read(self, points: Sequence[str]) -> Mapping[str, Reading]:
        read = partial(self._read_live, self._options.read) if self._options.read else self._read_newest
        found, errors = self._runner.run(self._each(points, read, _SHARE_OF_DEADLINE * self._connection.deadline_s))
        return found | {point: Reading(None, problem=str(error)) for point, error in errors.items()}

    def why_not_writable(self, point: str) -> str | None:
        return None if self._options.write else _NO_WRITE.format(self._connection.name)

    def write(self, point: str, value: float) -> None:
        if self._options.write is None:
            raise BmsError(self.why_not_writable(point))
        number = int(value) if value == int(value) else value
        self._runner.run(self._fill_and_call(self._options.write, point, value=number, value_text=number))

    def release(self, point: str) -> bool:
        if self._options.release:
            self._runner.run(self._fill_and_call(self._options.release, point))
        return self._options.release is not None

    def history(self, points: Sequence[str], start: datetime, end: datetime) -> Mapping[str, Sequence[Reading]]:
        async def read_log(point: str) -> list[Reading]:
            # Whose midnight a date means is not known, so a day is added on both sides.
            first, last = _day(start) - _DAY, _day(end) + _DAY
            by_time: dict[datetime, Reading] = {}
            while first <= last:
                page = await self._samples(point, first, min(first + _HISTORY_PAGE, last + _DAY))
                by_time |= {each.time: each for each in page if each.time and each.time <= end}
                first += _HISTORY_PAGE
            return [by_time[time] for time in sorted(by_time)]

        return self._runner.run(self._each(points, read_log, None))[0]

    def offered_points(self) -> Sequence[OfferedPoint]:
        path, keys = (_VARIABLES, _VARIABLE_KEYS) if self._options.asset_id else (_ASSETS, _ASSET_KEYS)
        return replies.offered(parse(self._runner.run(self._api.call("GET", self._url(path)))), keys)

    def close(self) -> None:
        with self._runner:
            self._runner.run(self._api.close())

    async def _each(
        self, points: Sequence[str], fetch: Callable[[str], Awaitable[T]], deadline_s: float | None
    ) -> tuple[dict[str, T], dict[str, BmsError]]:
        """A few calls at a time. Raises if no point got through."""
        found: dict[str, T] = {}
        errors: dict[str, BmsError] = {}
        waiting = list(reversed(points))

        async def work() -> None:
            while waiting:
                point = waiting.pop()
                try:
                    found[point] = await fetch(point)
                except BmsError as error:
                    errors[point] = error
                    while waiting and isinstance(error, Unavailable):
                        errors[waiting.pop()] = error

        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(deadline_s):
                await self._api.token()
                await asyncio.gather(*(work() for _ in range(_PARALLEL_CALLS)))
        late = BmsError("Priva does not answer in time")
        errors |= {point: late for point in points if point not in found and point not in errors}
        if errors and not found:
            raise next(iter(errors.values()))
        return found, errors

    async def _read_live(self, request: ReadRequest, point: str) -> Reading:
        return replies.live_reading(parse(await self._fill_and_call(request, point, repeat=True)), request.reply)

    async def _read_newest(self, point: str) -> Reading:
        """A point that is logged on change may have been still for days: look back once, then remember."""
        today = _day(self._connection.clock.now())
        samples = await self._samples(point, today - _DAY, today + 2 * _DAY)
        if not samples and point not in self._newest:
            samples = await self._samples(point, today - _HISTORY_PAGE, today)
        newest = self._newest[point] = samples[-1] if samples else self._newest.get(point)
        return newest or Reading(None, problem=f"Priva has no sample from the last {_HISTORY_PAGE.days} days")

    async def _samples(self, point: str, first: date, last: date) -> list[Reading]:
        address = self._addresses[point]
        variable = {
            "deviceGroupId": address.device_group_id,
            "deviceId": address.device_id,
            "variableId": address.variable_id,
        }
        body = {"startTime": first.isoformat(), "endTime": last.isoformat(), "variableReferenceList": [variable]}
        content = await self._api.call("POST", self._url(_HISTORY), body)
        return replies.history_readings(parse(content), self._options.sample)

    async def _fill_and_call(self, request: Request, point: str, *, repeat: bool = False, **values: Any) -> bytes:
        values |= self._ids() | self._addresses[point].model_dump()
        values["time"] = self._connection.clock.now().astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
        url, body = fill_url(request.url, values), fill_json(request.body, values)
        content = await self._api.call(request.method, url, body, request.headers, repeat=repeat)
        if request.expect:
            replies.check_expected(parse(content), request.expect)
        return content

    def _ids(self) -> dict[str, Any]:
        return {"tenant_id": self._options.tenant_id, "asset_id": self._options.asset_id}

    def _url(self, path: str) -> str:
        return self._options.api_url.rstrip("/") + fill_url(path, self._ids())


def _day(time: datetime) -> date:
    return time.astimezone(UTC).date()
