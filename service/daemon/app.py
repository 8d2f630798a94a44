"""Opens what a daemon needs from outside, and puts the process together, for `run` and `demo`."""

import socket
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from queue import SimpleQueue

from service.alarms.notifier import destinations_of
from service.bms.client import BmsClient
from service.bms.factory import open_client
from service.bookings.feeds import BookingFeeds
from service.core.errors import InputError
from service.daemon.calibration_task import CalibrationTask
from service.daemon.loop import Daemon, Wakeup
from service.daemon.process import on_signals
from service.daemon.tasks import BookingsTask, PruningTask, Task
from service.daemon.web_server import listen, web_server
from service.ports import Clock, Weather
from service.runtime.wiring import build_runtime
from service.simulation.plant import PlantSetup, open_plants
from service.site.schema import Site
from service.storage import SpoolingJournal, hold_site, open_journal, site_folder
from service.storage.machine_lock import MachineLock
from service.weather.source import open_weather
from service.web.app import create_app
from service.web.tokens import Tokens


@dataclass(frozen=True)
class Resources:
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
def open_resources(site: Site, data_dir: Path, port: int | None) -> Iterator[Resources]:
    with (
        hold_site(site, data_dir),
        listen(site.web.host, site.web.port if port is None else port) as listener,
        closing(open_journal(site, data_dir)) as journal,
    ):
        yield Resources(site, data_dir, listener, journal)


@contextmanager
def open_building(resources: Resources, clock: Clock) -> Iterator[tuple[BmsClient, Weather]]:
    site = resources.site
    weather = open_weather(site, clock)
    simulation = PlantSetup(site, weather, clock, state_dir=site_folder(site, resources.data_dir))
    with open_client(site, clock, open_plants(simulation)) as client:
        yield client, weather


@contextmanager
def open_daemon(
    resources: Resources, client: BmsClient, weather: Weather, clock: Clock, tokens: Tokens
) -> Iterator[Daemon]:
    """With the page and the API up, and signals routed to it."""
    site, journal, data_dir = resources.site, resources.journal, resources.data_dir
    wakeups: SimpleQueue[Wakeup] = SimpleQueue()
    with closing(MachineLock(site)) as lock, closing(CalibrationTask(site, clock, journal, data_dir)) as calibration:
        calibration.follow()
        runtime = build_runtime(
            site,
            client,
            weather,
            clock,
            locks=[] if site.is_simulated else [lock],
            journal=journal,
            version=calibration.version,
            destinations=destinations_of(site),
            wake=lambda: wakeups.put(Wakeup.CHANGE),
            threaded=True,
        )
        mode, refusal = runtime.settings.mode, runtime.writer.why_not_writable
        if refusal and mode.writes and site.operation.mode == mode:
            raise InputError(f"operation.mode: cannot write {refusal}; mend that, or use shadow")
        bookings = BookingsTask(BookingFeeds(site, clock, site_folder(site, data_dir)), runtime.settings, clock)
        tasks: list[Task] = [PruningTask(journal, clock), bookings, calibration]
        daemon = Daemon(runtime, wakeups, tasks, lambda: calibration.version)
        with closing(runtime.notifier), web_server(create_app(runtime, journal, tokens), resources.listener):
            on_signals(daemon.stop)
            yield daemon
