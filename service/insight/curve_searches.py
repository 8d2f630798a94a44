"""Searches for the best curve on a thread of their own, so that reports need not wait for them."""

import logging
import threading
import time
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor

from service.insight.best_curve import BestCurve, best_curve
from service.insight.period_data import PeriodData
from service.insight.savings import Replayed
from service.model.model import Model
from service.model.parameters import Parameters

MOST_WAITING = 4
_REST = 1.0  # of the time worked, so that a search takes half of a core at most

log = logging.getLogger(__name__)


class CurveSearches:
    """One at a time, and never during a cycle."""

    def __init__(self, idle: threading.Event) -> None:
        self._idle, self._closing = idle, threading.Event()
        self._thread = ThreadPoolExecutor(1, "best-curve")
        self._open: list[Future[BestCurve | None]] = []
        self._model: Model | None = None  # its buffers are this thread's alone
        self._resumed_s = 0.0

    def submit(self, parameters: Parameters, period: PeriodData, replayed: Replayed) -> Future[BestCurve | None]:
        """From one thread. If too many wait, the one that has waited longest is cancelled. None is a failure."""
        self._open = [future for future in self._open if not future.done()]
        if len(self._open) > MOST_WAITING:
            self._open[1].cancel()
        self._open.append(self._thread.submit(self._search, parameters, period, replayed))
        return self._open[-1]

    def close(self) -> None:
        self._closing.set()
        self._thread.shutdown(wait=False, cancel_futures=True)

    def _search(self, parameters: Parameters, period: PeriodData, replayed: Replayed) -> BestCurve | None:
        try:
            self._resumed_s = time.monotonic()
            self._give_way()
            self._model = self._model or Model(period.site)
            return best_curve(self._model.with_parameters(parameters), period, replayed, self._give_way)
        except CancelledError:
            return None
        except Exception:
            log.exception("The search for the best curve failed")
            return None

    def _give_way(self) -> None:
        is_closing = self._closing.wait(_REST * min(time.monotonic() - self._resumed_s, 1))
        while not (is_closing or self._idle.wait(0.2)):
            is_closing = self._closing.is_set()
        if is_closing:
            raise CancelledError
        self._resumed_s = time.monotonic()
