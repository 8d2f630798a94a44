"""Writes and releases, which the service asks for one point at a time."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Mapping
from typing import Any

from bacpypes3.primitivedata import Null

from adapters.bacnet.network import Network, Properties, Refused, Silent
from adapters.bacnet.status import has_priorities, is_absent, is_held
from adapters.deadline import usable_s
from adapters.silence import Silence
from service.ports import Connection

_STATE = ("status-flags", "priority-array")
# Of the time left: a third for a silent device, a third of the rest to find the others, and the rest for the healthy.
_SHARE_AMONG_DEVICES = 1 / 3


class Commands:
    def __init__(
        self, connection: Connection, targets: Mapping[str, tuple[str, str]], priority: int, silence: Silence
    ) -> None:
        """`targets` has each point's device and object."""
        self._connection, self._targets, self._priority, self._silence = connection, targets, priority, silence
        self._probed_objects = dict(targets[point] for point in sorted(connection.written))
        self._commandable: set[str] = set()

    def note(self, point: str, found: Properties) -> None:
        """An object with priorities protects an operator's value by itself, so a write needs no look at its flags."""
        if has_priorities(found):
            self._commandable.add(point)
        else:
            self._commandable.discard(point)

    async def write(self, network: Network, point: str, value: float) -> None:
        async with self._turn(network, point):
            if point not in self._commandable:
                found = await self._state(network, point)
                if is_held(found) and not has_priorities(found):
                    return
            await self._command(network, point, value)

    async def release(self, network: Network, point: str) -> bool:
        self._silence.try_again_in_a_new_call()
        async with self._turn(network, point):
            found = await self._state(network, point)
            if is_absent(found.get("priority-array")):
                return is_held(found)  # it keeps its value, so it needs the safe one unless an operator has it
            await self._command(network, point, Null(()))
            return True

    async def _state(self, network: Network, point: str) -> Properties:
        device, objid = self._targets[point]
        found: dict[str, Properties] = {}
        await network.read_many(device, {objid: _STATE}, found)
        self.note(point, found[objid])
        return found[objid]

    async def _command(self, network: Network, point: str, value: Any) -> None:
        await network.write(*self._targets[point], value, self._priority)

    @contextlib.asynccontextmanager
    async def _turn(self, network: Network, point: str) -> AsyncIterator[None]:
        device = self._targets[point][0]
        if not self._silence.skips(device, point):
            try:
                async with asyncio.timeout(self._wait_s()):
                    yield
            except (Silent, TimeoutError):
                self._silence.missed(device, point)
                # Devices often fall silent together. Side by side, all the others cost one time-out at most.
                others = [other for other in self._probed_objects if other != device and not self._silence.skips(other)]
                await asyncio.gather(*(self._probe(network, other) for other in others))
            else:
                self._silence.answered(device, point)
                return
        raise Silent(f"device {device} does not answer")

    async def _probe(self, network: Network, device: str) -> None:
        try:
            async with asyncio.timeout(self._wait_s()):
                with contextlib.suppress(Refused):
                    await network.read(device, self._probed_objects[device], "present-value")
        except (Silent, TimeoutError):
            self._silence.missed(device)
        else:
            self._silence.answered(device)

    def _wait_s(self) -> float:
        return usable_s(self._connection) * (_SHARE_AMONG_DEVICES if len(self._probed_objects) > 1 else 1)
