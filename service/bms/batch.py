"""Writes to one connection: every point in turn, then the failures again, and nothing after the deadline."""

import time
from collections.abc import Callable, Sequence

from service.bms.connection import pass_on_interrupt, reason
from service.ports import Bms

ATTEMPTS = 3


class Batch:
    """Runs on the connection's thread. What it has done so far can be read even if it hangs."""

    def __init__(self, points: Sequence[str], act: Callable[[Bms, str], None], end: float) -> None:
        self.points = points
        self.tried: set[str] = set()
        self.done: set[str] = set()
        self.problems: dict[str, str] = {}
        self._act, self._end = act, end

    def __call__(self, bms: Bms) -> None:
        for point in [*self.points] * ATTEMPTS:
            if point in self.done or time.monotonic() >= self._end:
                continue
            self.tried.add(point)
            try:
                self._act(bms, point)
                self.done.add(point)
            except BaseException as error:
                pass_on_interrupt(error)
                self.problems[point] = reason(error)
