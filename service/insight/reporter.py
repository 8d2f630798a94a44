"""Keeps one period's report up to date, working only on what is new."""

from collections.abc import Callable, Iterator
from datetime import date, timedelta

from service.insight.logbook import Logbook
from service.insight.report import Report, summarise
from service.insight.savings import Replay
from service.model.model import Model
from service.runtime.desk import Desk
from service.storage import Store
from service.timegrid import STEP, STEPS_PER_DAY, local_midnight


class Reporter:
    def __init__(self, desk: Desk, store: Store, model: Callable[[], Model], first_day: date, last_day: date) -> None:
        local = desk.site.site.tz
        self._desk, self._store, self._model = desk, store, model
        self._start, self._end = local_midnight(first_day, local), local_midnight(last_day + timedelta(1), local)
        self._book: Logbook | None = None
        self._replay: Replay | None = None
        self._final: Report | None = None

    def update(self) -> Iterator[Report | None]:
        """Yields None to give way, and the report: early, without its savings, if those will take a while."""
        if self._final:
            yield self._final
            return
        now = self._desk.clock.now()
        book = self._book = self._book or Logbook(self._desk.site, self._start, self._end)
        book.departures = self._desk.departures()
        # The last quarter hour is read again, as its cycle may have been repeated since.
        for count, record in enumerate(self._store.records(book.time(max(book.rows - 1, 0)), self._end + STEP)):
            book.add(record)
            if count % 8 == 0:
                yield None
        if self._replay is None:
            if book.rows > STEPS_PER_DAY:
                yield summarise(book, None, now)
            self._replay = Replay(self._model(), book)
        yield from self._replay.catch_up()
        report = summarise(book, self._replay, now)
        if book.rows > book.steps:
            self._final, self._book, self._replay = report, None, None
        yield report
