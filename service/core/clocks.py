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
