"""Requests about points. Priva's cloud may leave those about one controller unanswered, and serve the others."""

import asyncio
import contextlib
import time
from collections import Counter, deque
from collections.abc import Awaitable, Callable, Mapping, Sequence
from typing import TypeVar

from adapters.deadline import usable_s
from adapters.priva.api import ATTEMPTS, Api, NoAnswer, Unavailable
from adapters.priva.settings import Address
from adapters.silence import Silence
from service.ports import BmsError, Connection

T = TypeVar("T")
Fetch = Callable[[str, float], Awaitable[T]]  # is given the point, and how long each request may wait

_PARALLEL_CALLS = 4
_LATE = "Priva does not answer in time"


class Devices:
    def __init__(self, connection: Connection, addresses: Mapping[str, Address], api: Api, timeout_s: float) -> None:
        self._connection, self._api, self._timeout_s = connection, api, timeout_s
        self._device = {point: f"{each.device_group_id}/{each.device_id}" for point, each in addresses.items()}
        self._silence = Silence(connection)
        self._answers: Counter[str] = Counter()

    async def each(
        self, points: Sequence[str], fetch: Fetch[T], within_s: float
    ) -> tuple[dict[str, T], dict[str, BmsError]]:
        """A few points at a time, those of silent devices last. What was fetched, and why each other point was not."""
        found: dict[str, T] = {}
        errors: dict[str, BmsError] = {}
        waiting = deque(sorted(points, key=lambda point: self._silence.turn(self._device[point], ("read", point))))
        end, attempts = time.monotonic() + within_s, Counter[str]()

        async def work() -> None:
            while waiting:
                point = waiting.popleft()
                attempts[point] += 1
                others = {self._device[other] for other in waiting} - {self._device[point]}
                hopeful = sum(not self._silence.is_silent(other) for other in others)
                wait_s = self._silence.wait_s(self._timeout_s, end - time.monotonic(), hopeful)
                try:
                    found[point] = await self._ask(point, "read", fetch, wait_s)
                except BmsError as error:
                    errors[point] = error
                    if isinstance(error, NoAnswer) and attempts[point] < ATTEMPTS:
                        waiting.append(point)  # asked again only if its device answers for other points
                    while waiting and isinstance(error, Unavailable):
                        errors[waiting.pop()] = error

        self._silence.try_again()
        try:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(within_s):
                    await self._api.token()
                    await asyncio.gather(*(work() for _ in range(_PARALLEL_CALLS)))
        finally:
            self._silence.try_again()  # writes go to another service, which may well answer
        return found, {point: errors.get(point) or BmsError(_LATE) for point in points if point not in found}

    async def command(self, point: str, send: Fetch[object]) -> None:
        """A write or a release."""
        device, left_s = self._device[point], usable_s(self._connection)
        if self._silence.skips(device, ("write", point)):
            raise NoAnswer(_LATE)
        others = {self._device[other] for other in self._connection.written} - {device}
        wait_s = self._silence.wait_s(self._timeout_s, left_s, sum(not self._silence.skips(each) for each in others))
        try:
            async with asyncio.timeout(left_s):
                await self._ask(point, "write", send, wait_s)
        except TimeoutError:
            raise NoAnswer(_LATE) from None

    def begin_release(self) -> None:
        self._silence.try_again_in_a_new_call()

    async def _ask(self, point: str, kind: str, fetch: Fetch[T], wait_s: float) -> T:
        device = self._device[point]
        if self._silence.skips(device):
            raise NoAnswer(_LATE)
        answers = self._answers[device]
        try:
            result = await fetch(point, wait_s)
        except NoAnswer:
            self._silence.missed(device, (kind, point), alive=self._answers[device] > answers)
            raise
        self._answers[device] += 1
        self._silence.answered(device, (kind, point))
        return result
