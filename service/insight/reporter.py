"""Keeps one period's report up to date, working only on what is new."""

from collections.abc import Callable, Iterator
from datetime import date, timedelta

from service.core.timegrid import STEP, STEPS_PER_DAY, local_midnight
from service.insight.period_data import PeriodData
from service.insight.report import Report, summarise
from service.insight.savings import Replay
from service.model.model import Model
from service.runtime.runtime import Runtime
from service.storage import Store


class Reporter:
    def __init__(
        self, runtime: Runtime, store: Store, model: Callable[[], Model], first_day: date, last_day: date
    ) -> None:
        local = runtime.site.site.tz
        self._runtime, self._store, self._model = runtime, store, model
        self._start, self._end = local_midnight(first_day, local), local_midnight(last_day + timedelta(1), local)
        self._period: PeriodData | None = None
        self._replay: Replay | None = None
        self._final: Report | None = None

    def update(self) -> Iterator[Report | None]:
        """Yields None to give way, and the report: early, without its savings, if those will take a while."""
        if self._final:
            yield self._final
            return
        now = self._runtime.clock.now()
        period = self._period = self._period or PeriodData(self._runtime.site, self._start, self._end)
        period.departures = self._runtime.settings.snapshot().departures
        # The last quarter hour is read again, as its cycle may have been repeated since.
        for count, record in enumerate(self._store.records(period.time(max(period.rows - 1, 0)), self._end + STEP)):
            period.add(record)
            if count % 8 == 0:
                yield None
        if self._replay is None:
            if period.rows > STEPS_PER_DAY:
                yield summarise(period, None, now)
            self._replay = Replay(self._model(), period)
        yield from self._replay.catch_up()
        report = summarise(period, self._replay, now)
        if period.rows > period.steps:
            self._final, self._period, self._replay = report, None, None
        yield report
