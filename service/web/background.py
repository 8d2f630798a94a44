"""Slow answers are worked out on one thread, a little at a time between cycles, and kept."""

import asyncio
import logging
import threading
import time
from collections import OrderedDict, deque
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from typing import Any

from fastapi import HTTPException

from service.insight.curve_searches import CurveSearches
from service.storage import StorageError

# Each step of the iterator is brief. It yields None to give way, and anything else as the answer so far.
Work = Callable[[], Iterator[Any]]

MAX_KEPT = 8
PATIENCE_S = 2.0
_TURN_S = 0.02  # for each pause between cycles, however brief, or cycles back to back would starve the reports

log = logging.getLogger(__name__)


@dataclass
class _Job:
    work: Work
    steps: Iterator[Any] | None = None  # while it runs
    finished_s: float = float("-inf")
    answer: Any = None
    failure: str | None = None


class Background:
    def __init__(self, idle: threading.Event) -> None:
        self._idle = idle
        self.curve_searches = CurveSearches(idle)
        self._jobs: OrderedDict[Hashable, _Job] = OrderedDict()  # only the event loop touches it
        self._running: deque[_Job] = deque()
        self._wake = threading.Event()
        self._closing = False
        self._thread = threading.Thread(target=self._serve, name="insight", daemon=True)

    async def answer(self, key: Hashable, work: Work, max_age_s: float) -> Any | None:
        """The kept answer, renewed when it is old; a renewal is awaited briefly. None while the first is not ready.

        A key keeps the `work` that it first came with, which may therefore carry on from its last run.
        """
        job = self._job(key, work)
        is_old = job.steps is None and (job.failure or time.monotonic() - job.finished_s >= max_age_s)
        if is_old:
            self._start(job)
        deadline = time.monotonic() + PATIENCE_S
        while (is_old or job.answer is None) and job.steps is not None and time.monotonic() < deadline:
            await asyncio.sleep(0.05)
        if job.answer is None and job.failure:
            raise HTTPException(503, job.failure)
        return job.answer

    def close(self) -> None:
        self._closing = True
        self.curve_searches.close()
        self._wake.set()
        if self._thread.is_alive():
            self._thread.join(PATIENCE_S)

    def _job(self, key: Hashable, work: Work) -> _Job:
        if key not in self._jobs and len(self._jobs) >= MAX_KEPT:
            resting = next((key for key, job in self._jobs.items() if job.steps is None), None)
            if resting is None:
                raise HTTPException(503, "other reports are being worked out; try again in a minute")
            del self._jobs[resting]
        job = self._jobs.setdefault(key, _Job(work))
        self._jobs.move_to_end(key)
        return job

    def _start(self, job: _Job) -> None:
        job.steps, job.failure = job.work(), None
        self._running.append(job)
        if self._thread.ident is None:
            self._thread.start()
        self._wake.set()

    def _serve(self) -> None:
        while not self._closing:
            if not self._running:
                self._wake.wait()
                self._wake.clear()
            elif self._idle.wait(0.2):
                end_s = time.monotonic() + _TURN_S
                while self._running and time.monotonic() < end_s:
                    self._step(self._running.popleft())
                    time.sleep(0.001)  # hands the interpreter to the API

    def _step(self, job: _Job) -> None:
        try:
            for answer in job.steps or ():
                job.answer = job.answer if answer is None else answer
                return self._running.append(job)
        except StorageError:
            job.answer, job.failure = None, "the database does not answer; control goes on without it"
        except Exception:
            log.exception("Cannot work out an answer for the API")
            job.answer, job.failure = None, "this could not be worked out; the daemon's log says why"
        job.finished_s, job.steps = time.monotonic(), None
        return None
