"""One connection to a BMS, made safe to call: whatever its adapter does, a call ends in time with a result."""

import contextlib
import logging
import queue
import threading
import time
import traceback
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from pathlib import Path
from typing import Any, TypeVar

from service.core.errors import one_line
from service.ports import Bms, BmsError, Connection, InputError

T = TypeVar("T")
Connect = Callable[[Callable[[], float]], Bms]  # makes an adapter, which is told how to ask for the time left
log = logging.getLogger(__name__)

MAX_HUNG_THREADS = 3
_CLOSE_S = 2.0


def reason(error: BaseException) -> str:
    """Only errors meant for operators are quoted: any other may hold a secret."""
    if isinstance(error, BmsError | InputError):
        with contextlib.suppress(Exception):
            return one_line(error) or "no reason given"
    frames = traceback.extract_tb(error.__traceback__)
    place = f" at {Path(frames[-1].filename).name}:{frames[-1].lineno}" if frames else ""
    return f"the adapter failed with {type(error).__name__}{place}"


class _Session:
    """An adapter, made on first use and called in the caller's thread."""

    hung = False

    def __init__(self, connect: Connect) -> None:
        self._connect = connect
        self._bms: Bms | None = None
        self._end = 0.0

    def submit(self, call: Callable[[Bms], Any], end: float, future: Future[Any]) -> None:
        self._end = end
        self._run(call, future)

    def close(self, wait_s: float) -> None:
        self._close()

    def _run(self, call: Callable[[Bms], Any], future: Future[Any]) -> None:
        try:
            if self._bms is None:
                self._bms = self._connect(lambda: max(self._end - time.monotonic(), 0.0))
            future.set_result(call(self._bms))
        except BaseException as error:  # some protocol libraries raise beside Exception
            pass_on_interrupt(error)
            future.set_exception(error)

    def _close(self) -> None:
        bms, self._bms = self._bms, None
        try:
            if bms is not None:
                bms.close()
        except BaseException as error:
            pass_on_interrupt(error)


def pass_on_interrupt(error: BaseException) -> None:
    if isinstance(error, KeyboardInterrupt | SystemExit) and threading.current_thread() is threading.main_thread():
        raise error


class _ThreadSession(_Session):
    """The same on a thread of its own, which cannot hold up the process's exit."""

    def __init__(self, connect: Connect, name: str) -> None:
        super().__init__(connect)
        self._calls: queue.SimpleQueue[tuple[Callable[[Bms], Any], Future[Any]] | None] = queue.SimpleQueue()
        self._latest: Future[Any] | None = None
        self.thread = threading.Thread(target=self._serve, name=f"bms-{name}", daemon=True)
        self.thread.start()

    @property
    def hung(self) -> bool:  # type: ignore[override]
        return self._latest is not None and not self._latest.done()

    def submit(self, call: Callable[[Bms], Any], end: float, future: Future[Any]) -> None:
        self._end = end
        self._latest = future
        self._calls.put((call, future))

    def close(self, wait_s: float) -> None:
        self._calls.put(None)
        if not self.hung:
            self.thread.join(wait_s)

    def _serve(self) -> None:
        while job := self._calls.get():
            self._run(*job)
        self._close()


class GuardedConnection:
    """With `given`, `connect` makes a new adapter from that each time, so a hung one can be left behind."""

    def __init__(self, name: str, connect: Connect, *, threaded: bool, given: Connection | None = None) -> None:
        self.name, self.given = name, given
        self.outage: str | None = None
        self._connect = connect
        self._session = _ThreadSession(connect, name) if threaded else _Session(connect)
        self._abandoned: list[threading.Thread] = []

    def start(self, call: Callable[[Bms], T], end: float, *, afresh: bool = False) -> Future[T]:
        """`end` is when the caller stops waiting, on the monotonic clock."""
        if afresh:
            self.leave_hung_call()
        future: Future[T] = Future()
        if self._session.hung:
            future.set_exception(BmsError("an earlier call has not returned"))
        else:
            self._session.submit(call, end, future)
        return future

    def note(self, outage: str | None) -> None:
        if outage and not self.outage:
            log.warning("BMS %r is lost: %s", self.name, outage)
        elif self.outage and not outage:
            log.info("BMS %r is back", self.name)
        self.outage = outage

    def close(self) -> None:
        self._session.close(_CLOSE_S)

    def disconnect(self) -> None:
        """Frees its port or its place at the device for another adapter. The next call connects again."""
        if self.given:
            self.close()
            self._session = _ThreadSession(self._connect, self.name)

    def leave_hung_call(self) -> None:
        """Go on with a new adapter and thread, up to MAX_HUNG_THREADS."""
        if not (self.given and self._session.hung):
            return
        self._abandoned = [thread for thread in self._abandoned if thread.is_alive()]
        if isinstance(self._session, _ThreadSession) and len(self._abandoned) + 1 < MAX_HUNG_THREADS:
            self._abandoned.append(self._session.thread)
            self._session.close(0)
            self._session = _ThreadSession(self._connect, self.name)


def failure(future: Future[Any], end: float) -> BaseException | None:
    """Wait until `end` on the monotonic clock. None if the call has a result."""
    try:
        return future.exception(max(end - time.monotonic(), 0))
    except TimeoutError:
        return BmsError("no answer in time")


def call_all(
    calls: Mapping[GuardedConnection, Callable[[Bms], T]], end: float, afresh: bool = False
) -> tuple[dict[GuardedConnection, T], dict[GuardedConnection, str]]:
    """All at once. The answers, and why each other connection gave none."""
    futures = {connection: connection.start(call, end, afresh=afresh) for connection, call in calls.items()}
    errors = {
        connection: error for connection, future in futures.items() if (error := failure(future, end)) is not None
    }
    answers = {connection: future.result() for connection, future in futures.items() if connection not in errors}
    return answers, {connection: reason(error) for connection, error in errors.items()}
