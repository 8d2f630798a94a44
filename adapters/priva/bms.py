"""The documented calls as they are, and the others as the site file spells them."""

import asyncio
from collections.abc import Mapping, Sequence
from datetime import UTC, date, datetime, timedelta
from functools import partial
from typing import Any

from adapters.deadline import usable_logs, usable_s
from adapters.priva import replies
from adapters.priva.api import Api, parse
from adapters.priva.devices import Devices
from adapters.priva.settings import Address, Options, ReadRequest, Request
from adapters.priva.templates import fill_json, fill_url
from service.ports import Bms, BmsError, Connection, OfferedPoint, Reading

_ASSETS = "/data-insight-metadata/api/v1/tenants/{tenant_id}/assets"
_VARIABLES = _ASSETS + "/{asset_id}/variables/trendable"
_HISTORY = "/data-insight-history/api/v4/data/{asset_id}"
_ASSET_KEYS = {"asset_id": ("assetid", "id")}
_VARIABLE_KEYS = {
    "device_group_id": ("devicegroupid",),
    "device_id": ("deviceid",),
    "variable_id": ("variableid", "id"),
}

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
        self._devices = Devices(connection, self._addresses, self._api, self._options.timeout_s)
        self._runner = asyncio.Runner()
        self._newest: dict[str, Reading | None] = {}

    def read(self, points: Sequence[str]) -> Mapping[str, Reading]:
        read = partial(self._read_live, self._options.read) if self._options.read else self._read_newest
        found, errors = self._runner.run(self._devices.each(points, read, usable_s(self._connection, reading=True)))
        if errors and not found:
            raise next(iter(errors.values()))
        return found | {point: Reading(None, problem=str(error)) for point, error in errors.items()}

    def why_not_writable(self, point: str) -> str | None:
        return None if self._options.write else _NO_WRITE.format(self._connection.name)

    def write(self, point: str, value: float) -> None:
        if self._options.write is None:
            raise BmsError(self.why_not_writable(point))
        number = int(value) if value == int(value) else value
        send = partial(self._fill_and_call, self._options.write, value=number, value_text=number)
        self._runner.run(self._devices.command(point, send))

    def release(self, point: str) -> bool:
        self._devices.begin_release()
        if self._options.release:
            self._runner.run(self._devices.command(point, partial(self._fill_and_call, self._options.release)))
        return self._options.release is not None

    def history(self, points: Sequence[str], start: datetime, end: datetime) -> Mapping[str, Sequence[Reading]]:
        by_time: dict[str, dict[datetime, Reading]] = {point: {} for point in points}

        async def read_log(point: str, wait_s: float) -> None:
            # Whose midnight a date means is not known, so a day is added on both sides.
            first, last = _day(start) - _DAY, _day(end) + _DAY
            while first <= last:
                page = await self._samples(point, first, min(first + _HISTORY_PAGE, last + _DAY), wait_s)
                by_time[point] |= {each.time: each for each in page if each.time and each.time <= end}
                first += _HISTORY_PAGE

        whole, errors = self._runner.run(self._devices.each(points, read_log, usable_s(self._connection)))
        logs = {point: [log[time] for time in sorted(log)] for point, log in by_time.items()}
        usable = usable_logs(self._connection, logs, whole)
        if errors and not usable:
            raise next(iter(errors.values()))
        return usable

    def offered_points(self) -> Sequence[OfferedPoint]:
        path, keys = (_VARIABLES, _VARIABLE_KEYS) if self._options.asset_id else (_ASSETS, _ASSET_KEYS)
        return replies.offered(parse(self._runner.run(self._api.call("GET", self._url(path)))), keys)

    def close(self) -> None:
        with self._runner:
            self._runner.run(self._api.close())

    async def _read_live(self, request: ReadRequest, point: str, wait_s: float) -> Reading:
        content = await self._fill_and_call(request, point, wait_s, repeat=True)
        return replies.live_reading(parse(content), request.reply)

    async def _read_newest(self, point: str, wait_s: float) -> Reading:
        """A point that is logged on change may have been still for days: look back once, then remember."""
        today = _day(self._connection.clock.now())
        samples = await self._samples(point, today - _DAY, today + 2 * _DAY, wait_s)
        if not samples and point not in self._newest:
            samples = await self._samples(point, today - _HISTORY_PAGE, today, wait_s)
        newest = self._newest[point] = samples[-1] if samples else self._newest.get(point)
        return newest or Reading(None, problem=f"Priva has no sample from the last {_HISTORY_PAGE.days} days")

    async def _samples(self, point: str, first: date, last: date, wait_s: float) -> list[Reading]:
        address = self._addresses[point]
        variable = {
            "deviceGroupId": address.device_group_id,
            "deviceId": address.device_id,
            "variableId": address.variable_id,
        }
        body = {"startTime": first.isoformat(), "endTime": last.isoformat(), "variableReferenceList": [variable]}
        content = await self._api.call("POST", self._url(_HISTORY), body, wait_s=wait_s)
        return replies.history_readings(parse(content), self._options.sample)

    async def _fill_and_call(
        self, request: Request, point: str, wait_s: float, *, repeat: bool = False, **values: Any
    ) -> bytes:
        values |= self._ids() | self._addresses[point].model_dump()
        values["time"] = self._connection.clock.now().astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
        url, body = fill_url(request.url, values), fill_json(request.body, values)
        content = await self._api.call(request.method, url, body, request.headers, repeat=repeat, wait_s=wait_s)
        if request.expect:
            replies.check_expected(parse(content), request.expect)
        return content

    def _ids(self) -> dict[str, Any]:
        return {"tenant_id": self._options.tenant_id, "asset_id": self._options.asset_id}

    def _url(self, path: str) -> str:
        return self._options.api_url.rstrip("/") + fill_url(path, self._ids())


def _day(time: datetime) -> date:
    return time.astimezone(UTC).date()
