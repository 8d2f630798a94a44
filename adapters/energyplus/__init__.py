"""A building that we did not write: the DOE small office, simulated by EnergyPlus, behind the Bms port."""

from dataclasses import replace

from adapters.energyplus.building import EnergyPlusBuilding
from adapters.simulated.forecast import FallibleForecast
from adapters.simulated.plant import SimulatedPlant
from service.simulation.plant import Plant, PlantSetup


class _EnergyPlusPlant(SimulatedPlant):
    def __init__(self, setup: PlantSetup) -> None:
        self._office = EnergyPlusBuilding(setup)
        forecast = FallibleForecast(setup.weather, setup.clock, setup.seed)
        try:
            # EnergyPlus's state cannot be saved.
            super().__init__(replace(setup, state_dir=None), self._office, forecast)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._office.close()


def plant(setup: PlantSetup) -> Plant:
    return _EnergyPlusPlant(setup)
