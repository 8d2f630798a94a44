"""The parts of a daemon that are made from one version of the site file."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from fastapi import FastAPI

from service.alarms.destination import Destination
from service.bms.client import BmsClient
from service.bms.factory import open_client
from service.bms.held_points import held_addresses
from service.bookings.feeds import BookingFeeds
from service.daemon.calibration_task import CalibrationTask
from service.daemon.tasks import BookingsTask, PruningTask, Task
from service.ports import Clock, Weather
from service.records import SiteLock
from service.runtime.runtime import Runtime
from service.runtime.wiring import build_runtime
from service.runtime.zone_changes import ZoneChanges, with_earlier_names
from service.simulation.plant import PlantSetup, open_plants
from service.site.schema import Site
from service.storage import SpoolingJournal, site_folder
from service.web.app import create_app
from service.web.tokens import Tokens


@dataclass(frozen=True)
class Lasting:
    """What they all share."""

    data_dir: Path
    journal: SpoolingJournal
    clock: Clock
    locks: Sequence[SiteLock]
    wake: Callable[[], None]


@dataclass(frozen=True)
class Parts:
    client: BmsClient
    runtime: Runtime
    calibration: CalibrationTask
    tasks: Sequence[Task]
    app: FastAPI

    def close(self, successor: "Parts | None" = None) -> None:
        """It releases no point."""
        self.calibration.close()
        self.app.state.parts.background.close()
        self.client.close(but_for=successor.client if successor else None)


def connect(
    site: Site, weather: Weather, clock: Clock, data_dir: Path, held: str | None, previous: BmsClient | None = None
) -> BmsClient:
    """`held` is the text of the list of held points."""
    plants = open_plants(PlantSetup(site, weather, clock, state_dir=site_folder(site, data_dir)))
    return open_client(site, clock, plants, held=held_addresses(held), previous=previous)


def build_parts(
    lasting: Lasting,
    site: Site,
    client: BmsClient,
    weather: Weather,
    tokens: Tokens,
    destinations: Sequence[Destination],
    changes: ZoneChanges,
    previous: Parts | None = None,
) -> Parts:
    journal, clock, data_dir = lasting.journal, lasting.clock, lasting.data_dir
    calibration = CalibrationTask(site, clock, journal, data_dir, changes.renaming)
    feeds = BookingFeeds(with_earlier_names(site, changes.known), clock, site_folder(site, data_dir))
    runtime = build_runtime(
        site,
        client,
        weather,
        clock,
        locks=lasting.locks,
        journal=journal,
        version=calibration.version,
        destinations=destinations,
        wake=lasting.wake,
        threaded=True,
        changes=changes,
        previous=previous.runtime if previous else None,
    )
    tasks: list[Task] = [PruningTask(journal, clock), BookingsTask(feeds, runtime.settings, clock), calibration]
    return Parts(client, runtime, calibration, tasks, create_app(runtime, journal, tokens))
