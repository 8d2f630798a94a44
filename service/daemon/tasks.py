"""Work that the daemon does between cycles."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Protocol

from service.bookings.feeds import BookingFeeds
from service.core.timeouts import TimeoutRunner
from service.ports import Clock
from service.records import AlarmCondition, AlarmKind, Journal, Severity
from service.runtime.operator import OperatorSettings

_BOOKINGS_WAIT_S = 2.0
_BOOKINGS_SPAN = timedelta(days=35)


class Task(Protocol):
    def run_between_cycles(self) -> None: ...

    def conditions(self) -> Sequence[AlarmCondition]: ...


class PruningTask:
    def __init__(self, journal: Journal, clock: Clock) -> None:
        self._journal, self._clock = journal, clock
        self._pruned_at: datetime | None = None

    def run_between_cycles(self) -> None:
        now = self._clock.now()
        if self._pruned_at is None or abs(now - self._pruned_at) >= timedelta(days=1):
            self._pruned_at = now
            self._journal.prune(now)

    def conditions(self) -> Sequence[AlarmCondition]:
        return ()


class BookingsTask:
    """A slow calendar finishes in the background, and counts from a later cycle on."""

    def __init__(self, feeds: BookingFeeds, settings: OperatorSettings, clock: Clock) -> None:
        self._feeds, self._settings, self._clock = feeds, settings, clock
        self._runner = TimeoutRunner("calendar", _BOOKINGS_WAIT_S)

    def run_between_cycles(self) -> None:
        self._pass_on()
        if not self._runner.is_busy:
            with suppress(TimeoutError):
                self._runner.call(self._refresh)

    def conditions(self) -> Sequence[AlarmCondition]:
        problems = self._feeds.problems().items()
        return [AlarmCondition(AlarmKind.BOOKINGS, name, Severity.WARNING, f"{name}: {why}.") for name, why in problems]

    def _refresh(self) -> None:
        self._feeds.refresh()
        self._pass_on()

    def _pass_on(self) -> None:
        now = self._clock.now()
        self._settings.set_bookings(self._feeds.departures(now - _BOOKINGS_SPAN, now + _BOOKINGS_SPAN))
