"""Simulated buildings: a Bms that also knows the truth, which only scoring may ask for."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from pydantic import Field

from service.core.plugins import load_plugin
from service.ports import Bms, Clock, Weather
from service.simulation.devices import Devices
from service.site.mapping import SIMULATED, BmsSettings
from service.site.schema import Site
from service.site.section import Section, parse_section


@dataclass(frozen=True)
class PlantSetup:
    """What a `hydronic.plants` entry point is called with."""

    site: Site
    weather: Weather  # the true weather
    clock: Clock  # the plant catches up with it on every call
    seed: int = 0
    state_dir: Path | None = None  # where a plant that outlives the process keeps its state
    devices: Devices = field(default_factory=Devices)


@dataclass(frozen=True)
class Truth:
    temperature_c: dict[str, float]  # by zone
    heat_kwh: float  # for space heating since the plant started, as the rest
    fuel_kwh: float  # all that was bought, of whatever kind
    bought_kwh: dict[str, float] = field(default_factory=dict)  # by source, if the plant tells them apart
    warm_return_kwh_k: dict[str, float] = field(default_factory=dict)  # heat × the return over its tariff's limit


class Plant(Bms):
    """Serves the points that `docs/simulation.md` lists, in their own units."""

    forecast: Weather  # the weather as the controller may know it

    def truth(self) -> Truth:
        raise NotImplementedError


class Options(Section):
    """The simulated plant."""

    plant: Literal["exact", "realistic"] = Field("exact", description="Whether it differs from the model.")


def open_plants(setup: PlantSetup) -> dict[str, Plant]:
    """One for each simulated [bms] table, by its name. A site with no table at all is simulated too."""
    tables = setup.site.bms or {SIMULATED: BmsSettings(adapter=SIMULATED)}
    simulated = {name: table.model_extra for name, table in tables.items() if table.adapter == SIMULATED}
    kinds = {name: parse_section(Options, options, f"bms.{name}").plant for name, options in simulated.items()}
    return {name: load_plugin("plants", kind, f"bms.{name}.plant")(setup) for name, kind in kinds.items()}
