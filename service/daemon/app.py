"""Opens what a daemon needs from outside, and puts the process together, for `run` and `demo`."""

import socket
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from queue import SimpleQueue

from service.alarms.notifier import destinations_of
from service.bms.client import BmsClient
from service.core.errors import InputError
from service.daemon.loop import Daemon, Wakeup
from service.daemon.parts import Lasting, build_parts, connect
from service.daemon.process import on_signals
from service.daemon.reloader import Reloader
from service.daemon.site_file import SiteFile
from service.daemon.web_server import listen, web_server, whichever
from service.ports import Clock, Weather
from service.records.state import HELD_DOCUMENT
from service.runtime.wiring import changes_since_last_run
from service.site.schema import Site
from service.storage import SpoolingJournal, hold_site, open_journal
from service.storage.machine_lock import MachineLock
from service.weather.source import open_weather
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
    with connect(site, weather, clock, resources.data_dir, resources.journal.load_document(HELD_DOCUMENT)) as client:
        yield client, weather


@contextmanager
def open_daemon(
    resources: Resources,
    client: BmsClient,
    weather: Weather,
    clock: Clock,
    tokens: Tokens,
    site_file: SiteFile | None = None,
) -> Iterator[Daemon]:
    """With the page and the API up, and signals routed to it. It follows the edits of `site_file`."""
    site, journal, destinations = resources.site, resources.journal, destinations_of(resources.site)
    wakeups: SimpleQueue[Wakeup] = SimpleQueue()
    with ExitStack() as stack:
        locks = [] if site.is_simulated else [stack.enter_context(closing(MachineLock(site)))]
        lasting = Lasting(resources.data_dir, journal, clock, locks, lambda: wakeups.put(Wakeup.CHANGE))
        changes = changes_since_last_run(site, clock, journal)
        reloader = Reloader(
            lasting, site_file, build_parts(lasting, site, client, weather, tokens, destinations, changes)
        )
        stack.callback(reloader.close)
        daemon = reloader.daemon(wakeups)
        mode, refusal = daemon.runtime.settings.mode, daemon.runtime.writer.why_not_writable
        if refusal and mode.writes and site.operation.mode == mode:
            raise InputError(f"operation.mode: cannot write {refusal}; mend that, or use shadow")
        stack.enter_context(web_server(whichever(lambda: reloader.parts.app), resources.listener))
        if site_file:
            stack.enter_context(site_file.watching(lambda: wakeups.put(Wakeup.SAVED)))
        on_signals(daemon.stop, (lambda: wakeups.put(Wakeup.RELOAD)) if site_file else None)
        yield daemon
