"""Present values with their status, and commands at one priority."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable, Mapping, Sequence
from datetime import datetime
from typing import TypeVar

from adapters.bacnet.browse import browse
from adapters.bacnet.commands import Commands
from adapters.bacnet.network import Network, Properties, Silent
from adapters.bacnet.settings import Address, Options
from adapters.bacnet.status import reading_of
from adapters.bacnet.trend_logs import read_trend_log
from adapters.bacnet.writable import why_not_writable, why_too_few_states
from adapters.deadline import usable_logs, usable_s
from adapters.silence import Silence
from service.ports import Bms, BmsError, Connection, OfferedPoint, Reading

T = TypeVar("T")

_SENSED = ("present-value", "status-flags", "reliability")
_COMMANDED = (*_SENSED, "priority-array")


class BacnetBms(Bms):
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._options = connection.parse_options(Options)
        self._addresses = connection.parse_addresses(Address)
        self._refuse_shared_objects()
        self._silence = Silence(connection)
        targets = {point: self._target(point) for point in self._addresses}
        self._commands = Commands(connection, targets, self._options.priority, self._silence)
        self._runner = asyncio.Runner()
        self._network: Network | None = None

    def read(self, points: Sequence[str]) -> Mapping[str, Reading]:
        found: dict[str, dict[str, Properties]] = {self._device(point): {} for point in points}
        self._silence.try_again()
        self._run(lambda network: self._read_devices(network, points, found))
        if found and not any(found.values()):
            raise BmsError(f"no answer from {', '.join(found)}")
        return {point: self._reading(point, found[self._device(point)]) for point in points}

    def why_not_writable(self, point: str) -> str | None:
        return why_not_writable(self._connection, point, self._addresses[point].type)

    def write(self, point: str, value: float) -> None:
        if refusal := self.why_not_writable(point):
            raise BmsError(refusal)
        number = float(value) if "analog" in self._addresses[point].type else round(value)
        self._run(lambda network: self._commands.write(network, point, number))

    def release(self, point: str) -> bool:
        return self._run(lambda network: self._commands.release(network, point))

    def history(self, points: Sequence[str], start: datetime, end: datetime) -> Mapping[str, Sequence[Reading]]:
        instances = {point: log for point in points if (log := self._addresses[point].trend_log) is not None}
        logs: dict[str, list[Reading]] = {point: [] for point in instances}
        whole, errors, zone = set(), [], self._connection.timezone

        async def read_device(network: Network, device: str) -> None:
            for point in (point for point in instances if self._device(point) == device):
                try:
                    await read_trend_log(network, device, instances[point], (start, end), zone, logs[point])
                    whole.add(point)
                except BmsError as error:
                    errors.append(f"trend log {instances[point]} of {point}: {error}")
                    if isinstance(error, Silent):
                        return

        async def read_devices(network: Network) -> None:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(usable_s(self._connection)):
                    await asyncio.gather(*(read_device(network, each) for each in set(map(self._device, instances))))

        self._run(read_devices)
        usable = usable_logs(self._connection, logs, whole)
        if logs and not usable:
            raise BmsError(errors[0] if errors else "no trend log could be read in time")
        return usable

    def offered_points(self) -> Sequence[OfferedPoint]:
        devices = list(dict.fromkeys([self._options.device, *map(self._device, self._addresses)]))
        return self._run(lambda network: browse(network, devices, usable_s(self._connection)))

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
            try:
                return await work(self._network)
            finally:
                self._network.drop_requests()

        return self._runner.run(with_network())

    async def _read_devices(
        self, network: Network, points: Sequence[str], found: dict[str, dict[str, Properties]]
    ) -> None:
        wanted: dict[str, dict[str, Sequence[str]]] = {device: {} for device in found}
        for point in sorted(points, key=self._connection.written.__contains__):
            device, objid = self._target(point)
            wanted[device][objid] = self._properties(point)

        async def read_device(device: str) -> None:
            with contextlib.suppress(Silent, TimeoutError):
                async with asyncio.timeout(usable_s(self._connection, reading=True)):
                    await network.read_many(device, wanted[device], found[device])
            if found[device]:
                self._silence.answered(device)
            else:
                self._silence.missed(device)

        await asyncio.gather(*map(read_device, wanted))

    def _properties(self, point: str) -> Sequence[str]:
        if point not in self._connection.written:
            return _SENSED
        # The heartbeat goes to both ends of its range; a setpoint may never need to.
        counts_states = point == "heartbeat" and self._addresses[point].type.startswith("multi-state")
        return (*_COMMANDED, "number-of-states") if counts_states else _COMMANDED

    def _reading(self, point: str, objects: dict[str, Properties]) -> Reading:
        device, objid = self._target(point)
        if objid not in objects:
            return Reading(None, problem=f"device {device} does not answer in time")
        if point not in self._connection.written:
            return reading_of(objid, objects[objid], None, is_valve=point.endswith(".valve"))
        self._commands.note(point, objects[objid])
        if problem := why_too_few_states(self._connection, point, objects[objid].get("number-of-states")):
            return Reading(None, problem=problem)
        return reading_of(objid, objects[objid], self._options.priority, is_valve=False)
