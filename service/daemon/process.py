"""Signals and logging."""

import logging
import signal
import sys
from collections.abc import Callable


def prepare_process() -> None:
    """Until the daemon serves, it has written nothing, so a signal just unwinds it."""
    on_signals(lambda: sys.exit(0))
    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(levelname)s %(message)s")
    logging.getLogger("service").setLevel(logging.INFO)


def on_signals(act: Callable[[], None]) -> None:
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, lambda *_: act())
