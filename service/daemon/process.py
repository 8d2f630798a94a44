"""Signals and logging."""

import logging
import signal
import sys
from collections.abc import Callable


def prepare_process(*, reloads: bool = False) -> None:
    """Until the daemon serves, it has written nothing, so a signal just unwinds it."""
    on_signals(lambda: sys.exit(0), (lambda: None) if reloads else None)
    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(levelname)s %(message)s")
    logging.getLogger("service").setLevel(logging.INFO)


def on_signals(stop: Callable[[], None], reload: Callable[[], None] | None = None) -> None:
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stop())
    if reload or signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as under nohup
        signal.signal(signal.SIGHUP, lambda *_: (reload or stop)())
