"""Simulated buildings: a Bms that also knows the truth, which only scoring may ask for."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, Protocol

import numpy as np
from pydantic import Field

from service.core.plugins import load_plugin
from service.core.types import Array
from service.model.signals import Actuation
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
    stored_kwh: float | None = None  # heat in the building's mass, from any fixed level


@dataclass(frozen=True)
class Account:
    """What truly happened over some steps."""

    air_c: Array  # by step, at its start, and zone
    heat_kwh: float
    fuel_kwh: Array  # by step
    bought_kwh: Array | None  # by step and source, if the plant tells them apart
    warm_return_kwh_k: Array  # by source
    stored_kwh: float | None  # what the building holds at the end, over the start


def account_of(site: Site, truths: Sequence[Truth]) -> Account:
    """`truths` are those at each step's start, and one more. A third party's need have only the first three fields."""
    first, last, sources = truths[0], truths[-1], site.plant_room.sources

    def by_source(key: str, some: Sequence[Truth]) -> Array | None:
        is_told = getattr(first, key, None)
        return np.diff([[getattr(each, key)[name] for name in sources] for each in some], axis=0) if is_told else None

    warm = by_source("warm_return_kwh_k", (first, last))
    before_kwh, after_kwh = (getattr(each, "stored_kwh", None) for each in (first, last))
    return Account(
        np.array([[each.temperature_c.get(name, np.nan) for name in site.zones] for each in truths[:-1]]),
        last.heat_kwh - first.heat_kwh,
        np.diff([each.fuel_kwh for each in truths]),
        by_source("bought_kwh", truths),
        np.zeros(len(sources)) if warm is None else warm[0],
        None if before_kwh is None or after_kwh is None else after_kwh - before_kwh,
    )


class Checkpoint(Protocol):
    """A plant as it stood at one time, from which the same steps can be run again under other moves."""

    def run(self, moves: Actuation) -> Account: ...

    def run_quickly(self, moves: Actuation) -> Account:
        """Roughly the same, for a search."""
        ...


class Plant(Bms):
    """Serves the points that `docs/simulation.md` lists, in their own units."""

    forecast: Weather  # the weather as the controller may know it

    def truth(self) -> Truth:
        raise NotImplementedError

    def checkpoint(self, steps: int) -> Checkpoint | None:
        """None if it can only be built anew."""
        return None


class Options(Section):
    """The simulated plant."""

    plant: Literal["exact", "realistic", "detailed"] = Field("exact", description="How it differs from the model.")


def open_plants(setup: PlantSetup) -> dict[str, Plant]:
    """One for each simulated [bms] table, by its name. A site with no table at all is simulated too."""
    tables = setup.site.bms or {SIMULATED: BmsSettings(adapter=SIMULATED)}
    simulated = {name: table.model_extra for name, table in tables.items() if table.adapter == SIMULATED}
    kinds = {name: parse_section(Options, options, f"bms.{name}").plant for name, options in simulated.items()}
    return {name: load_plugin("plants", kind, f"bms.{name}.plant")(setup) for name, kind in kinds.items()}
