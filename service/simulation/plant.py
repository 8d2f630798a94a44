"""Simulated buildings: a Bms that also knows the truth, which only scoring may ask for."""

from dataclasses import dataclass
from pathlib import Path

from service.ports import Bms, Clock, Weather
from service.site.schema import Site


@dataclass(frozen=True)
class PlantSetup:
    """What a `hydronic.plants` entry point is called with."""

    site: Site
    weather: Weather  # the true weather
    clock: Clock  # the plant catches up with it on every call
    seed: int = 0
    state_dir: Path | None = None  # where a plant that outlives the process keeps its state


@dataclass(frozen=True)
class Truth:
    temperature_c: dict[str, float]  # by zone
    heat_kwh: float  # both since the plant started
    fuel_kwh: float


class Plant(Bms):
    """Serves the points that `docs/simulation.md` lists, in their own units."""

    forecast: Weather  # the weather as the controller may know it

    def truth(self) -> Truth:
        raise NotImplementedError
