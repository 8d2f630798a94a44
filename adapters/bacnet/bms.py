"""Present values with their status, and commands at one priority."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable, Mapping, Sequence
from datetime import datetime
from typing import Any, TypeVar

from bacpypes3.primitivedata import Null

from adapters.bacnet.browse import browse
from adapters.bacnet.network import Network, Properties, Refused, Silent
from adapters.bacnet.settings import Address, Options
from adapters.bacnet.status import is_absent, reading_of
from adapters.bacnet.trend_logs import read_trend_log
from service.ports import Bms, BmsError, Connection, OfferedPoint, Reading

T = TypeVar("T")

_SENSED = ("present-value", "status-flags", "reliability")
_COMMANDED = (*_SENSED, "priority-array")
_SHARE_OF_DEADLINE = 0.9


class BacnetBms(Bms):
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._options = connection.parse_options(Options)
        self._addresses = connection.parse_addresses(Address)
        self._refuse_shared_objects()
        self._runner = asyncio.Runner()
        self._network: Network | None = None

    def read(self, points: Sequence[str]) -> Mapping[str, Reading]:
        found: dict[str, dict[str, Properties]] = {self._device(point): {} for point in points}
        self._run(lambda network: self._read_devices(network, points, found))
        if found and not any(found.values()):
            raise BmsError(f"no answer from {', '.join(found)}")
        return {point: self._reading(point, found[self._device(point)]) for point in points}

    def why_not_writable(self, point: str) -> str | None:
        if self._addresses[point].type.endswith(("-output", "-value")):
            return None
        return "an input object cannot be written; map a value or an output object"

    def write(self, point: str, value: float) -> None:
        if refusal := self.why_not_writable(point):
            raise BmsError(refusal)
        self._command(point, float(value) if "analog" in self._addresses[point].type else round(value))

    def release(self, point: str) -> bool:
        try:
            self._run(lambda network: network.read(*self._target(point), "priority-array"))
        except Refused as error:
            if is_absent(error):
                return False  # not commandable: it keeps the last value written
        self._command(point, Null(()))
        return True

    def history(self, points: Sequence[str], start: datetime, end: datetime) -> Mapping[str, Sequence[Reading]]:
        async def read_logs(network: Network) -> dict[str, list[Reading]]:
            logs, errors, silent = {}, [], set()
            for point in points:
                if (log := self._addresses[point].trend_log) is None or (device := self._device(point)) in silent:
                    continue
                try:
                    logs[point] = await read_trend_log(network, device, log, (start, end), self._connection.timezone)
                except BmsError as error:
                    errors.append(f"trend log {log} of {point}: {error}")
                    silent |= {device} if isinstance(error, Silent) else set()
            if errors and not logs:
                raise BmsError(errors[0])
            return logs

        return self._run(read_logs)

    def offered_points(self) -> Sequence[OfferedPoint]:
        devices = list(dict.fromkeys([self._options.device, *map(self._device, self._addresses)]))
        return self._run(lambda network: browse(network, devices))

    def close(self) -> None:
        if self._network:
            self._network.close()
            self._network = None
        self._runner.close()

    def _device(self, point: str) -> str:
        return self._addresses[point].device or self._options.device

    def _target(self, point: str) -> tuple[str, str]:
        return self._device(point), self._addresses[point].object

    def _refuse_shared_objects(self) -> None:
        owners: dict[tuple[str, str], str] = {}
        for point in sorted(self._connection.written):
            if (other := owners.setdefault(self._target(point), point)) != point:
                raise self._connection.bad_address(point, f"{other} is written to this object too; give each its own")

    def _run(self, work: Callable[[Network], Awaitable[T]]) -> T:
        async def with_network() -> T:
            self._network = self._network or Network(self._options)
            return await work(self._network)

        return self._runner.run(with_network())

    def _command(self, point: str, value: Any) -> None:
        self._run(lambda network: network.write(*self._target(point), value, self._options.priority))

    async def _read_devices(
        self, network: Network, points: Sequence[str], found: dict[str, dict[str, Properties]]
    ) -> None:
        wanted: dict[str, dict[str, Sequence[str]]] = {device: {} for device in found}
        for point in sorted(points, key=self._connection.written.__contains__):
            device, objid = self._target(point)
            wanted[device][objid] = _COMMANDED if point in self._connection.written else _SENSED

        async def read_device(device: str) -> None:
            with contextlib.suppress(Silent, TimeoutError):
                async with asyncio.timeout(_SHARE_OF_DEADLINE * self._connection.deadline_s):
                    await network.read_many(device, wanted[device], found[device])

        await asyncio.gather(*map(read_device, wanted))

    def _reading(self, point: str, objects: dict[str, Properties]) -> Reading:
        device, objid = self._target(point)
        if objid not in objects:
            return Reading(None, problem=f"device {device} does not answer in time")
        priority = self._options.priority if point in self._connection.written else None
        return reading_of(objid, objects[objid], priority, is_valve=point.endswith(".valve"))
