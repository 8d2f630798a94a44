"""Runs cycles on time until it is told to stop.

The scheduler and operators only ring; the cycles run one after another in the thread that calls `serve`.
So none overlaps, and any backlog is one cycle.
"""

import logging
import queue
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from enum import Enum, auto

from apscheduler.schedulers.background import BackgroundScheduler
from apscheduler.triggers.base import BaseTrigger
from apscheduler.triggers.cron import CronTrigger

from service.bookings.feeds import BookingFeeds
from service.core.timegrid import floor_to_step
from service.core.timeouts import TimeoutRunner
from service.records import AlarmKind, Journal, Severity
from service.runtime import systemd
from service.runtime.alarms import Finding
from service.runtime.cycle import Cycle

LOOK_AT_CLOCK_S = 20.0  # the scheduler sleeps through a clock that is set back
FAILURES_TO_LET_GO = 2
_BOOKINGS_WAIT_S = 2.0
_BOOKINGS_SPAN = timedelta(days=35)

log = logging.getLogger(__name__)


class _Bell(Enum):
    TICK = auto()
    CHANGE = auto()
    STOP = auto()


def quarter_hours() -> BaseTrigger:
    return CronTrigger(minute="0,15,30,45", timezone=UTC)


class Daemon:
    def __init__(self, cycle: Cycle, journal: Journal, bookings: BookingFeeds) -> None:
        self.desk = cycle.desk
        self.chores: list[Callable[[], None]] = [self._prune, self._refresh_bookings]  # after each cycle
        self.checks: list[Callable[[], Sequence[Finding]]] = [self._booking_findings]  # for each cycle's alarms
        self._cycle, self._journal, self._bookings = cycle, journal, bookings
        self._bells: queue.SimpleQueue[_Bell] = queue.SimpleQueue()  # its `put` is safe in a signal handler
        self._bookings_lane = TimeoutRunner("calendar", _BOOKINGS_WAIT_S)
        self._last_time: datetime | None = None
        self._pruned_at: datetime | None = None
        self._failures = 0
        self.desk.on_change = lambda: self._bells.put(_Bell.CHANGE)
        cycle.more_findings = lambda: [finding for check in self.checks for finding in check()]

    def serve(self, trigger: BaseTrigger, on_tick: Callable[[], None] = lambda: None) -> None:
        """Returns after `stop`, with every point released. `on_tick` moves a clock that does not move itself."""
        scheduler = BackgroundScheduler(timezone=UTC)
        scheduler.add_job(self._bells.put, trigger, [_Bell.TICK], coalesce=True, misfire_grace_time=None)
        scheduler.start()
        systemd.notify("READY=1")
        try:
            self._refresh_bookings()
            self._run_cycle()
            while _Bell.STOP not in (bells := set(self._listen())):
                if _Bell.TICK in bells:
                    on_tick()
                if _Bell.CHANGE in bells or floor_to_step(self.desk.clock.now()) != self._last_time:
                    self._run_cycle()
                if self._failures < FAILURES_TO_LET_GO:
                    systemd.notify("WATCHDOG=1")
        finally:
            systemd.notify("STOPPING=1")
            scheduler.shutdown(wait=False)
            self._let_go()

    def stop(self) -> None:
        """From any thread or a signal handler. A cycle that is running ends first."""
        self._bells.put(_Bell.STOP)

    def _listen(self) -> Iterator[_Bell]:
        with suppress(queue.Empty):
            yield self._bells.get(timeout=min(LOOK_AT_CLOCK_S, systemd.watchdog_interval_s() or LOOK_AT_CLOCK_S))
            while True:
                yield self._bells.get_nowait()

    def _run_cycle(self) -> None:
        self._last_time = floor_to_step(self.desk.clock.now())
        self.desk.idle.clear()
        try:
            self._last_time = self._cycle.run().time
            self._failures = 0
        except Exception:
            log.exception("The cycle failed")
            self._failures += 1
            if self._failures >= FAILURES_TO_LET_GO:
                self._let_go()
        finally:
            self.desk.idle.set()
        for chore in self.chores:
            try:
                chore()
            except Exception:
                log.exception("A task between cycles failed")

    def _let_go(self) -> None:
        for point, why in self._cycle.stop().items():
            log.error("%s could not be released: %s", point, why)

    def _prune(self) -> None:
        now = self.desk.clock.now()
        if self._pruned_at is None or abs(now - self._pruned_at) >= timedelta(days=1):
            self._pruned_at = now
            self._journal.prune(now)

    def _refresh_bookings(self) -> None:
        """A slow calendar finishes in the background, and counts from a later cycle on."""

        def refresh() -> None:
            self._bookings.refresh()
            take()

        def take() -> None:
            now = self.desk.clock.now()
            self.desk.set_bookings(self._bookings.departures(now - _BOOKINGS_SPAN, now + _BOOKINGS_SPAN))

        take()
        if not self._bookings_lane.is_busy:
            with suppress(TimeoutError):
                self._bookings_lane.call(refresh)

    def _booking_findings(self) -> list[Finding]:
        problems = self._bookings.problems().items()
        return [Finding(AlarmKind.BOOKINGS, name, Severity.WARNING, f"{name}: {why}.") for name, why in problems]
