"""A simulated building behind the Bms port."""

from adapters.simulated.building import ExactBuilding
from adapters.simulated.detailed import DetailedBuilding
from adapters.simulated.forecast import FallibleForecast
from adapters.simulated.plant import SimulatedPlant
from adapters.simulated.realistic import RealisticBuilding
from service.simulation.plant import Plant, PlantSetup


def exact_plant(setup: PlantSetup) -> Plant:
    return SimulatedPlant(setup, ExactBuilding(setup.site, devices=setup.devices), setup.weather)


def realistic_plant(setup: PlantSetup) -> Plant:
    forecast = FallibleForecast(setup.weather, setup.clock, setup.seed)
    return SimulatedPlant(setup, RealisticBuilding(setup.site, setup.seed, setup.devices), forecast)


def detailed_plant(setup: PlantSetup) -> Plant:
    forecast = FallibleForecast(setup.weather, setup.clock, setup.seed)
    return SimulatedPlant(setup, DetailedBuilding(setup.site, setup.seed, setup.devices), forecast)
