"""Remembers which devices of a connection do not answer, so that each costs one time-out and not one a point."""

import itertools
import math
from collections.abc import Hashable, Iterable
from datetime import datetime, timedelta

from service.ports import Connection

_GIVEN_UP_FOR = timedelta(minutes=2)  # from a cycle's read to its write, and never into the next cycle


class Silence:
    """A `request` names one thing that is asked of a device in every cycle, such as the write of one point."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._numbers = itertools.count(1)
        # Devices and requests whose last try got no answer, each with the number of that miss.
        self._misses: dict[Hashable, int] = {}
        self._given_up: dict[Hashable, datetime] = {}
        self._given_up_with_s = math.inf  # the time that the call had left
        self._misses_in_call = 0
        self._excused: set[Hashable] = set()  # devices whose latest miss in this call was blamed on the request

    def skips(self, device: Hashable, request: Hashable = None) -> bool:
        """Whether to fail at once, without asking."""
        now = self._connection.clock.now()
        times = (self._given_up.get(key) for key in (device, (device, request)))
        return any(time is not None and abs(now - time) < _GIVEN_UP_FOR for time in times)

    def is_silent(self, device: Hashable) -> bool:
        return device in self._misses

    def turn(self, device: Hashable, request: Hashable = None) -> tuple[int, int]:
        """A sort key: what answered last time comes first, then what has waited longest for another try."""
        return self._misses.get(device, 0), self._misses.get((device, request), 0)

    def wait_s(self, timeout_s: float, left_s: float, others: int) -> float:
        """How long to wait for one device while `others` have yet to be asked.

        The more have proved silent in this call, the more time is kept back, so that the last one still has a turn.
        """
        return min(timeout_s, left_s / (1 + min(others, 2 * self._misses_in_call + 1)))

    def answered(self, device: Hashable, request: Hashable = None) -> None:
        self._excused.discard(device)
        for key in (device, (device, request)):
            self._misses.pop(key, None)
            self._given_up.pop(key, None)

    def missed(self, device: Hashable, request: Hashable = None, *, alive: bool = False) -> None:
        """Gives up on the device, or only on the request if the device is known to be `alive`.

        Some devices ignore one request and answer the others. That shows when it is missed again after an answer.
        """
        own = (device, request)
        if request is not None and own in self._misses and not (self.is_silent(device) or device in self._excused):
            self._excused.add(device)
            alive = True
        self._misses_in_call += 1
        for key in (own,) if alive else (own, device):
            self._misses[key] = next(self._numbers)
            self._give_up(key)

    def try_again(self) -> None:
        self._given_up.clear()
        self._excused.clear()
        self._given_up_with_s, self._misses_in_call = math.inf, 0

    def try_again_in_a_new_call(self) -> None:
        """For a release, which may be the last chance. Within one call of the service, the time left only falls."""
        if self._connection.time_left_s() > self._given_up_with_s:
            self.try_again()

    def end_read(self, devices: Iterable[Hashable]) -> None:
        """The writes that follow skip the silent ones, also those that the read had no time to try again."""
        for device in filter(self.is_silent, devices):
            self._give_up(device)
        self._excused.clear()
        self._misses_in_call = 0

    def _give_up(self, key: Hashable) -> None:
        self._given_up[key] = self._connection.clock.now()
        self._given_up_with_s = self._connection.time_left_s()
