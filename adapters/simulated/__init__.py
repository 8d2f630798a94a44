"""A simulated building behind the Bms port."""

from typing import Literal

from pydantic import Field

from adapters.simulated.building import ExactBuilding
from adapters.simulated.forecast import FallibleForecast
from adapters.simulated.plant import SimulatedPlant
from adapters.simulated.realistic import RealisticBuilding
from service.ports import Bms, Connection, Section
from service.simulation.plant import Plant, PlantSetup


class Options(Section):
    """The simulated plant."""

    plant: Literal["exact", "realistic"] = Field("exact", description="Whether it differs from the model.")


def exact_plant(setup: PlantSetup) -> Plant:
    return SimulatedPlant(setup, ExactBuilding(setup.site), setup.weather)


def realistic_plant(setup: PlantSetup) -> Plant:
    forecast = FallibleForecast(setup.weather, setup.clock, setup.seed)
    return SimulatedPlant(setup, RealisticBuilding(setup.site, setup.seed), forecast)


def connect(connection: Connection) -> Bms:
    options = connection.parse_options(Options)
    return (exact_plant if options.plant == "exact" else realistic_plant)(connection._simulation)
