"""EnergyPlus as the building behind the simulated BMS."""

import numpy as np

from adapters.energyplus.engine import Command, Engine
from adapters.energyplus.office import DESIGN_SUPPLY_C, ROOMS, ZONES, input_file
from adapters.energyplus.weather import weather_file
from service.core.errors import InputError
from service.core.timegrid import STEP, STEP_S
from service.core.types import Array
from service.model.signals import Conditions
from service.ports import BmsError
from service.simulation.plant import PlantSetup
from service.site.schema import Site

_SENSOR_DECIMALS = 1


class EnergyPlusBuilding:
    """It takes the place and the calendar from the site file, and none of its physics."""

    curve_damping_s = 0.0

    def __init__(self, setup: PlantSetup) -> None:
        _check_zones(setup.site)
        self._zones = list(setup.site.zones)
        # The first reading needs a quarter hour behind it.
        weather = weather_file(setup.site.site, setup.weather, setup.clock.now() - STEP)
        self._next_step = int(weather.start.timestamp()) // STEP_S
        self._first_step = int(setup.clock.now().timestamp()) // STEP_S
        self._engine = Engine(input_file(setup.site, weather.days), weather.text)
        self.memory: dict[str, Array] = {}

    @property
    def air_c(self) -> Array:
        return self.memory["air_c"]

    @property
    def stored_j(self) -> float:
        return float(self.memory["stored_j"])

    def start(self, air_c: Array, outdoor_c: float, supply_c: Array) -> None:
        self._run_through(self._first_step - 1, float(supply_c[0]), air_c)
        self.memory["totals_j"] = np.zeros(2)

    def advance(self, step: int, supply_setpoint_c: Array | None, setpoint_c: Array, conditions: Conditions) -> None:
        if step < self._next_step:
            raise BmsError("EnergyPlus cannot go back in time")
        self._run_through(step, None if supply_setpoint_c is None else float(supply_setpoint_c[0]), setpoint_c)

    def sense(self, step: int, temperature_c: Array) -> Array:
        return np.round(temperature_c, _SENSOR_DECIMALS)

    def water(self) -> tuple[Array, Array]:
        return np.full(1, np.nan), np.full(1, np.nan)

    def close(self) -> None:
        self._engine.close()

    def _run_through(self, last_step: int, supply_c: float | None, setpoint_c: Array) -> None:
        by_zone = dict(zip(self._zones, setpoint_c.tolist(), strict=True))
        command = Command(supply_c or DESIGN_SUPPLY_C, supply_c is not None, by_zone)
        while self._next_step <= last_step:
            sample = self._engine.step(command)
            self._next_step += 1
            self.memory = {
                "air_c": np.array([sample.temperature_c[name] for name in self._zones]),
                "supply_c": np.array(sample.supply_c),
                "opening": np.clip([sample.flow_fraction.get(name, 0) for name in self._zones], 0, 1).round(2),
                "stored_j": self.memory.get("stored_j", 0) + np.array(sample.stored_j),
                "totals_j": self.memory.get("totals_j", 0) + np.array([sample.heat_j, sample.gas_j]),
            }


def _check_zones(site: Site) -> None:
    plant = site.plant_room
    if len(plant.circuits) > 1 or [source.kind for source in plant.sources.values()] != ["boiler"] or site.hot_water:
        raise InputError("--plant energyplus has one boiler, one circuit and no tank; use --plant exact or realistic")
    if set(site.controlled_zones) != set(ROOMS) or not set(site.zones) <= set(ZONES):
        raise InputError(
            f"--plant energyplus simulates the DOE small office, so the site needs the zones {', '.join(ROOMS)}, each "
            "with a valve that takes a setpoint, and may add only an attic; start from "
            "config/examples/doe-small-office.toml"
        )
