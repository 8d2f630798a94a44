"""What `check` and `points` share: a site that is opened to be looked at, with nothing written anywhere."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import typer

from service.bms.client import BmsClient
from service.bms.factory import open_client
from service.bms.validation import ValidatedReading
from service.core.clocks import SystemClock
from service.ports import Clock, Weather
from service.simulation.plant import PlantSetup, open_plants
from service.site.schema import Site
from service.weather.source import open_weather

DEFAULT_WAIT_S = 15
WaitOption = Annotated[
    int, typer.Option("--wait", min=0, max=7800, metavar="SECONDS", help="How long radio devices get to speak.")
]


@dataclass(frozen=True)
class Inspection:
    site: Site
    clock: Clock
    weather: Weather
    points: BmsClient

    @cached_property
    def readings(self) -> dict[str, ValidatedReading]:
        return self.points.read()


@contextmanager
def _quiet(name: str) -> Iterator[None]:
    """The command's own output names each loss."""
    logger = logging.getLogger(name)
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)


@contextmanager
def opened(site: Site, wait_s: float) -> Iterator[Inspection]:
    clock = SystemClock()
    weather = open_weather(site, clock)
    plants = open_plants(PlantSetup(site, weather, clock))
    with _quiet("service.bms"), open_client(site, clock, plants, whole=False, listen_s=wait_s) as points:
        yield Inspection(site, clock, weather, points)
