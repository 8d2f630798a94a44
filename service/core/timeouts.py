"""Calls to the outside that the cycle stops waiting for."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

ResultT = TypeVar("ResultT")


class TimeoutRunner:
    """Runs one call at a time, so a service that hangs costs one thread, however long it hangs.

    With no time-out the call runs in the caller's thread, as simulations want.
    """

    def __init__(self, name: str, timeout_s: float | None) -> None:
        self._name = name
        self.timeout_s = timeout_s
        self._free = threading.Lock()

    def call(self, function: Callable[[], ResultT]) -> ResultT:
        """Raises TimeoutError, or what the function raises."""
        if self.timeout_s is None:
            return function()
        deadline = time.monotonic() + self.timeout_s
        if not self._free.acquire(timeout=self.timeout_s):
            raise TimeoutError(f"an earlier call to the {self._name} has not returned")
        result: Future[ResultT] = Future()
        threading.Thread(target=self._run, args=(function, result), name=self._name, daemon=True).start()
        try:
            return result.result(max(deadline - time.monotonic(), 0))
        except TimeoutError:
            raise TimeoutError(f"the {self._name} gave no answer within {self.timeout_s:g} s") from None

    @property
    def is_busy(self) -> bool:
        return self._free.locked()

    def _run(self, function: Callable[[], ResultT], result: Future[ResultT]) -> None:
        try:
            result.set_result(function())
        except Exception as error:
            result.set_exception(error)
        except BaseException as error:  # some protocol libraries raise these
            result.set_exception(RuntimeError(repr(error)))
        finally:
            self._free.release()
