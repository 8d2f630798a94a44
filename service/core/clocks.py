"""The three clocks: the real one, the demo's and a simulation's."""

import time
from datetime import UTC, datetime, timedelta

from service.core.timegrid import STEP


class SystemClock:
    def now(self) -> datetime:
        return datetime.now(UTC)


class ManualClock:
    """Stands still until it is advanced."""

    def __init__(self, start: datetime) -> None:
        self._now = start

    def now(self) -> datetime:
        return self._now

    def advance(self, span: timedelta = STEP) -> None:
        self._now += span


class DemoClock(ManualClock):
    """Over `fast_span`, the demo advances it as soon as a cycle ends."""

    def __init__(self, start: datetime, fast_span: tuple[datetime, datetime]) -> None:
        super().__init__(start)
        self._fast_from, self.fast_until = fast_span

    @property
    def fast_share(self) -> float | None:
        """How much of that span has passed. None once it is over."""
        now, until = self._now, self.fast_until
        if until <= max(now, self._fast_from):
            return None
        return max((now - self._fast_from) / (until - self._fast_from), 0)

    def slow_down(self) -> None:
        self.fast_until = self._fast_from


class Stopwatch:
    """Times the stages of a cycle, on a clock that cannot jump."""

    def __init__(self) -> None:
        self._start = self._last = time.perf_counter()
        self._laps_ms: dict[str, float] = {}

    def lap(self, stage: str) -> None:
        now = time.perf_counter()
        self._laps_ms[stage] = round(1e3 * (now - self._last), 3)
        self._last = now

    @property
    def elapsed_s(self) -> float:
        return time.perf_counter() - self._start

    def timings_ms(self) -> dict[str, float]:
        return {**self._laps_ms, "total": round(1e3 * self.elapsed_s, 3)}
