"""Puts a daemon together, for `run` and `demo`."""

import logging
import signal
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer
import uvicorn
from fastapi import FastAPI

from service.bms.client import BmsClient
from service.bms.factory import open_client
from service.bookings.feeds import BookingFeeds
from service.core.errors import InputError
from service.ports import Clock, Weather
from service.runtime.calibrating import Calibrator
from service.runtime.claim import MachineClaim
from service.runtime.cycle import Cycle
from service.runtime.daemon import Daemon
from service.runtime.webhook import Webhook
from service.simulation.plant import PlantSetup, open_plants
from service.site.schema import Site
from service.storage import SpoolingJournal, hold_site, open_journal, site_folder
from service.weather.source import open_weather
from service.web.app import create_app
from service.web.tokens import Tokens

PortOption = Annotated[
    int | None, typer.Option(min=0, max=65_535, help="Port of the page and the API; 0 takes a free one. Default: 8080.")
]
_SHUTDOWN_S = 3


@dataclass(frozen=True)
class Premises:
    """What a daemon holds while it lives."""

    site: Site
    data_dir: Path
    listener: socket.socket
    journal: SpoolingJournal

    @property
    def address(self) -> str:
        host, port = self.listener.getsockname()[:2]
        return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


@contextmanager
def open_premises(site: Site, data_dir: Path, port: int | None) -> Iterator[Premises]:
    with (
        hold_site(site, data_dir),
        _listen(site.web.host, site.web.port if port is None else port) as listener,
        closing(open_journal(site, data_dir)) as journal,
    ):
        yield Premises(site, data_dir, listener, journal)


@contextmanager
def open_building(premises: Premises, clock: Clock) -> Iterator[tuple[BmsClient, Weather]]:
    site = premises.site
    weather = open_weather(site, clock)
    simulation = PlantSetup(site, weather, clock, state_dir=site_folder(site, premises.data_dir))
    with open_client(site, clock, open_plants(simulation)) as points:
        yield points, weather


@contextmanager
def open_daemon(
    premises: Premises, points: BmsClient, weather: Weather, clock: Clock, tokens: Tokens
) -> Iterator[Daemon]:
    """With the page and the API up, and signals routed to it."""
    site, journal = premises.site, premises.journal
    with ExitStack() as stack:
        cycle = Cycle(site, points, weather, clock, journal=journal, threaded=True)
        if cycle.desk.why_not_writable and site.operation.mode == cycle.desk.mode and cycle.desk.mode.writes:
            raise InputError(f"operation.mode: cannot write {cycle.desk.why_not_writable}; mend that, or use shadow")
        if site.operation.webhook:
            cycle.on_alarms = Webhook(site.operation.webhook.reveal("operation.webhook"), site).send
        if not site.is_simulated:
            cycle.claims.append(stack.enter_context(closing(MachineClaim(site))))
        daemon = Daemon(cycle, journal, BookingFeeds(site, clock, site_folder(site, premises.data_dir)))
        calibrator = stack.enter_context(closing(Calibrator(cycle, journal, premises.data_dir)))
        calibrator.follow()
        daemon.chores += [calibrator.follow, calibrator.recalibrate_if_due]
        daemon.checks.append(calibrator.findings)
        stack.enter_context(_web_server(create_app(cycle.desk, journal, tokens), premises.listener))
        on_signals(daemon.stop)
        yield daemon


def prepare_process() -> None:
    """Until the daemon serves, it has written nothing, so a signal just unwinds it."""
    on_signals(lambda: sys.exit(0))
    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(levelname)s %(message)s")
    logging.getLogger("service").setLevel(logging.INFO)
    logging.getLogger("stamina").setLevel(logging.ERROR)


def on_signals(act: Callable[[], None]) -> None:
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, lambda *_: act())


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host.strip("[]"), port), family=family, backlog=512)
        # asyncio leaves this to us for a socket made this way; without it each reply waits 40 ms for an ACK.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return listener
    except (OSError, UnicodeError, TypeError) as error:
        why = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise InputError(
            f"--port: cannot listen on {host}:{port} ({why}); take another port, or mend web.host"
        ) from None


@contextmanager
def _web_server(app: FastAPI, listener: socket.socket) -> Iterator[None]:
    """Off the main thread, uvicorn leaves the signals to us."""
    config = uvicorn.Config(
        app, log_config=None, access_log=False, server_header=False, timeout_graceful_shutdown=_SHUTDOWN_S
    )
    server = uvicorn.Server(config)
    thread = threading.Thread(target=server.run, args=([listener],), name="web", daemon=True)
    thread.start()
    try:
        while not server.started:
            thread.join(0.01)
            if not thread.is_alive():
                raise RuntimeError("the web server did not start")
        yield
    finally:
        server.should_exit = True
        thread.join(2 * _SHUTDOWN_S)
