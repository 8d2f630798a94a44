"""Runs EnergyPlus a quarter hour at a time.

EnergyPlus owns its loop and calls back, so it gets a thread that waits in a callback between quarter hours.
"""

import threading
from dataclasses import dataclass
from pathlib import Path
from queue import SimpleQueue
from tempfile import TemporaryDirectory

from pyenergyplus.api import EnergyPlusAPI

from adapters.energyplus.office import ROOMS, ZONES, mass_shares
from service.ports import BmsError

_SUBSTEPS = 3  # of five minutes, as heating.idf.j2 sets them
_VARIABLES = {
    "supply_c": ("System Node Temperature", "Supply Out"),
    **{f"{name} stored": ("Surface Heat Storage Energy", name) for name in mass_shares()},
    **{f"{name} air": ("Zone Air Temperature", zone) for name, zone in ZONES.items()},
    **{f"{name} flow": ("Baseboard Hot Water Mass Flow Rate", f"{name} Baseboard") for name in ROOMS},
}
_METERS = {"heat": "Boilers:EnergyTransfer", "gas": "NaturalGas:Facility"}
_SCHEDULES = ["Supply", "Heat Enable", *(f"{name} Setpoint" for name in ROOMS)]


@dataclass(frozen=True)
class Command:
    supply_c: float
    heat_enabled: bool
    setpoint_c: dict[str, float]


@dataclass(frozen=True)
class Sample:
    """The building at the end of a quarter hour."""

    supply_c: float
    temperature_c: dict[str, float]
    flow_fraction: dict[str, float]  # of the baseboard's design flow
    heat_j: float  # over the quarter hour, as the rest
    gas_j: float
    stored_j: float  # more in the walls, floors, roof and furniture


class Engine:
    def __init__(self, input_file: str, weather_file: str) -> None:
        self._folder = TemporaryDirectory(prefix="hydronic-energyplus-")
        self._path = Path(self._folder.name)
        (self._path / "in.idf").write_text(input_file, encoding="latin-1")
        (self._path / "in.epw").write_text(weather_file, encoding="ascii")
        self._api = EnergyPlusAPI()
        self._state = self._api.state_manager.new_state()
        self._commands: SimpleQueue[Command | None] = SimpleQueue()  # None stops it
        self._samples: SimpleQueue[Sample | None] = SimpleQueue()  # None: it has stopped
        self._handles: dict[str, int] = {}
        self._used_j = dict.fromkeys([*_METERS, "stored"], 0.0)
        self._substep = 0
        self._stopping = False
        self._thread = threading.Thread(target=self._run, name="energyplus", daemon=True)
        self._thread.start()

    def step(self, command: Command) -> Sample:
        self._commands.put(command)
        sample = None if self._stopping else self._samples.get()
        if sample is None:
            self._stopping = True
            raise BmsError(f"EnergyPlus has stopped: {self._complaint()}")
        return sample

    def close(self) -> None:
        self._commands.put(None)
        self._thread.join()
        self._stopping = True
        self._folder.cleanup()

    def _run(self) -> None:
        runtime, state = self._api.runtime, self._state
        try:
            runtime.set_console_output_status(state, False)
            for variable in _VARIABLES.values():
                self._api.exchange.request_variable(state, *variable)
            runtime.callback_begin_zone_timestep_before_init_heat_balance(state, self._before_substep)
            runtime.callback_end_zone_timestep_after_zone_reporting(state, self._after_substep)
            folder = self._path
            runtime.run_energyplus(state, ["-d", str(folder), "-w", str(folder / "in.epw"), str(folder / "in.idf")])
        finally:
            self._api.state_manager.delete_state(state)
            self._samples.put(None)

    def _is_running(self) -> bool:
        """Before its first day EnergyPlus repeats that day until the walls have settled."""
        exchange = self._api.exchange
        ready = exchange.api_data_fully_ready(self._state) and not exchange.warmup_flag(self._state)
        return bool(ready) and not self._stopping

    def _before_substep(self, state: int) -> None:
        if self._substep or not self._is_running():
            return
        command = self._commands.get()
        if command is None:
            self._stopping = True
            self._api.runtime.stop_simulation(state)
            return
        self._handles = self._handles or self._find_handles()
        values = [command.supply_c, float(command.heat_enabled), *(command.setpoint_c[name] for name in ROOMS)]
        for schedule, value in zip(_SCHEDULES, values, strict=True):
            self._api.exchange.set_actuator_value(state, self._handles[schedule], value)

    def _after_substep(self, state: int) -> None:
        if not self._handles or not self._is_running():
            return
        for meter in _METERS:
            self._used_j[meter] += self._api.exchange.get_meter_value(state, self._handles[meter])
        self._used_j["stored"] += sum(share * self._value(f"{name} stored") for name, share in mass_shares().items())
        self._substep = (self._substep + 1) % _SUBSTEPS
        if not self._substep:
            self._samples.put(self._sample())
            self._used_j = dict.fromkeys([*_METERS, "stored"], 0.0)

    def _find_handles(self) -> dict[str, int]:
        exchange, state = self._api.exchange, self._state
        return (
            {key: exchange.get_variable_handle(state, *variable) for key, variable in _VARIABLES.items()}
            | {key: exchange.get_meter_handle(state, meter) for key, meter in _METERS.items()}
            | {
                key: exchange.get_actuator_handle(state, "Schedule:Constant", "Schedule Value", key)
                for key in _SCHEDULES
            }
        )

    def _value(self, key: str) -> float:
        return float(self._api.exchange.get_variable_value(self._state, self._handles[key]))

    def _sample(self) -> Sample:
        return Sample(
            supply_c=self._value("supply_c"),
            temperature_c={name: self._value(f"{name} air") for name in ZONES},
            flow_fraction={name: self._value(f"{name} flow") / room.design_flow_kg_s for name, room in ROOMS.items()},
            heat_j=self._used_j["heat"],
            gas_j=self._used_j["gas"],
            stored_j=self._used_j["stored"],
        )

    def _complaint(self) -> str:
        log = self._path / "eplusout.err"
        lines = log.read_text(encoding="latin-1").splitlines() if log.exists() else []
        errors = [line.strip() for line in lines if "** Severe" in line or "**  Fatal" in line]
        return " ".join(errors[:3]) or "its weather has run out"
