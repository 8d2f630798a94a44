"""Runs cycles on time until it is told to stop.

The scheduler and operators only wake it; the cycles run one after another in the thread that calls `serve`.
So none overlaps, and any backlog is one cycle.
"""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from enum import Enum, auto
from queue import Empty, SimpleQueue

from apscheduler.schedulers.background import BackgroundScheduler
from apscheduler.triggers.base import BaseTrigger
from apscheduler.triggers.cron import CronTrigger

from service.core.timegrid import floor_to_step
from service.daemon import systemd
from service.daemon.tasks import Task
from service.records import AlarmCondition
from service.runtime.cycle import ModelVersion
from service.runtime.runtime import Runtime

LOOK_AT_CLOCK_S = 5.0  # for points to send again, and since the scheduler sleeps through a clock that is set back

log = logging.getLogger(__name__)


class Wakeup(Enum):
    TICK = auto()
    CHANGE = auto()
    SAVED = auto()  # the site file
    RELOAD = auto()  # a signal asks for that
    STOP = auto()


def quarter_hours() -> BaseTrigger:
    return CronTrigger(minute="0,15,30,45", timezone=UTC)


class Daemon:
    def __init__(
        self,
        runtime: Runtime,
        wakeups: SimpleQueue[Wakeup],  # its `put` is safe in a signal handler
        tasks: Sequence[Task],
        model_version: Callable[[], ModelVersion],
        conditions: Callable[[], Sequence[AlarmCondition]] = list,
        reload: Callable[["Daemon", bool], None] = lambda *_: None,
    ) -> None:
        """`reload` is told whether a signal has asked for it, and `conditions` are its alarms."""
        self.runtime, self._wakeups, self._tasks, self._model_version = runtime, wakeups, tasks, model_version
        self._conditions, self._reload = conditions, reload
        self._last_time: datetime | None = None

    def serve(self, trigger: BaseTrigger, on_tick: Callable[[], None] = lambda: None) -> None:
        """Returns after `stop`, with every point released. `on_tick` moves a clock that does not move itself."""
        scheduler = BackgroundScheduler(timezone=UTC)
        scheduler.add_job(self.tick, trigger, coalesce=True, misfire_grace_time=None)
        scheduler.start()
        systemd.notify("READY=1")
        try:
            self._run_tasks()
            self.run_cycle()
            while Wakeup.STOP not in (wakeups := set(self._wait())):
                if Wakeup.TICK in wakeups:
                    on_tick()
                if Wakeup.CHANGE in wakeups or floor_to_step(self.runtime.clock.now()) != self._last_time:
                    self.run_cycle()
                else:
                    self.runtime.writer.resend()
                self._show_life()
                if wakeups & {Wakeup.SAVED, Wakeup.RELOAD}:  # after a cycle that is due, which must not wait for it
                    self._reload(self, Wakeup.RELOAD in wakeups)
        finally:
            systemd.notify("STOPPING=1")
            scheduler.shutdown(wait=False)
            self.runtime.stop()

    def tick(self) -> None:
        """Without waiting for the trigger."""
        self._wakeups.put(Wakeup.TICK)

    def stop(self) -> None:
        """From any thread or a signal handler. A cycle that is running ends first."""
        self._wakeups.put(Wakeup.STOP)

    def use(self, runtime: Runtime, tasks: Sequence[Task], model_version: Callable[[], ModelVersion]) -> None:
        """In place of the present ones, which release nothing. It runs their first cycle."""
        self.runtime, self._tasks, self._model_version = runtime, tasks, model_version
        self._show_life()
        self._run_tasks()
        self.run_cycle()

    def _show_life(self) -> None:
        if not self.runtime.has_given_up:
            systemd.notify("WATCHDOG=1")

    def _wait(self) -> Iterator[Wakeup]:
        with suppress(Empty):
            yield self._wakeups.get(timeout=min(LOOK_AT_CLOCK_S, systemd.watchdog_interval_s() or LOOK_AT_CLOCK_S))
            while True:
                yield self._wakeups.get_nowait()

    def run_cycle(self) -> None:
        """In the thread that serves."""
        self._last_time = floor_to_step(self.runtime.clock.now())
        try:
            conditions = [condition for task in self._tasks for condition in task.conditions()]
            self._last_time = self.runtime.run_cycle(self._model_version(), [*conditions, *self._conditions()]).time
        except Exception:
            log.exception("The cycle failed")
        self._run_tasks()

    def _run_tasks(self) -> None:
        for task in self._tasks:
            try:
                task.run_between_cycles()
            except Exception:
                log.exception("A task between cycles failed")
