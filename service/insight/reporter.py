"""Keeps one period's report up to date, working only on what is new."""

from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future
from dataclasses import replace
from datetime import date, datetime, timedelta

from service.core.timegrid import STEP, STEPS_PER_DAY, local_midnight
from service.insight.best_curve import BestCurve
from service.insight.curve_searches import CurveSearches
from service.insight.period_data import PeriodData
from service.insight.report import Report, summarise
from service.insight.savings import Replay
from service.model.model import Model
from service.records import Mode
from service.runtime.runtime import Runtime
from service.storage import Store
from service.trial.summary import TrialSummary, summarise_trial


class Reporter:
    def __init__(
        self,
        runtime: Runtime,
        store: Store,
        model: Callable[[], Model],
        searches: CurveSearches,
        first_day: date,
        last_day: date,
    ) -> None:
        local = runtime.site.site.tz
        self._runtime, self._store, self._model = runtime, store, model
        self._start, self._end = local_midnight(first_day, local), local_midnight(last_day + timedelta(1), local)
        self._period: PeriodData | None = None
        self._replay: Replay | None = None
        self._final: Report | None = None
        self._best = _BestCurveSoFar(searches)

    def update(self) -> Iterator[Report | None]:
        """Yields None to give way, and the report: early, without its savings, if those will take a while."""
        now = self._runtime.clock.now()
        report = self._final or (yield from self._catch_up(now))
        if self._replay:
            self._best.follow(self._replay, is_final=self._final is not None)
            if self._final and self._best.is_done:
                self._period = self._replay = None
        yield replace(report, best_curve=self._best.found, best_curve_done=self._best.is_done, trial=self._trial(now))

    def _catch_up(self, now: datetime) -> Generator[Report | None, None, Report]:
        period = self._period = self._period or PeriodData(self._runtime.site, self._start, self._end)
        period.departures = self._runtime.settings.snapshot().departures
        # The last quarter hour is read again, as its cycle may have been repeated since.
        for count, record in enumerate(self._store.records(period.time(max(period.rows - 1, 0)), self._end + STEP)):
            period.add(record)
            if count % 8 == 0:
                yield None
        if self._replay is None:
            if period.rows > STEPS_PER_DAY:
                yield replace(summarise(period, None, now), best_curve_done=False, trial=self._trial(now))
            self._replay = Replay(self._model(), period)
        yield from self._replay.catch_up()
        report = summarise(period, self._replay, now)
        self._final = report if period.rows > period.steps else None
        return report

    def _trial(self, now: datetime) -> TrialSummary | None:
        runtime = self._runtime
        ran = (each for each in runtime.trial.trials if each.started < self._end and (each.ended or now) >= self._start)
        return summarise_trial(trial, now, runtime.site.site.tz) if (trial := next(ran, None)) else None


class _BestCurveSoFar:
    """It is searched for anew for each further day that has been replayed, and when the period is over."""

    def __init__(self, searches: CurveSearches) -> None:
        self.found: BestCurve | None = None
        self._searches = searches
        self._search: Future[BestCurve | None] | None = None
        self._mode: Mode | None = None  # of the last search, as the next
        self._steps = 0

    @property
    def is_done(self) -> bool:
        return self._search is None

    def follow(self, replay: Replay, is_final: bool) -> None:
        mode = replay.leading_mode
        if self._search and self._search.done():
            if self._search.cancelled():
                self._steps = 0
            else:
                self.found = self._search.result()
            self._search = None
        if mode is None:
            return
        if mode != self._mode:  # a result for shadow mode must not pass for one of control
            self.found, self._search, self._steps = None, None, 0
        more = replay.steps(mode) - self._steps
        if self._search is None and more >= (1 if is_final else STEPS_PER_DAY):
            self._search = self._searches.submit(replay.model.parameters, replay.period, replay.replayed(mode))
            self._mode, self._steps = mode, replay.steps(mode)
