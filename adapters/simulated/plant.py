"""A simulated building with a small BMS of its own: points, and a heating curve for those that are released."""

import logging
import threading
import zipfile
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Protocol

import numpy as np

from service.control.curve import curve_move, preheat_steps
from service.core.timegrid import STEP, STEP_S, STEPS_PER_DAY, floor_to_step, steps_between
from service.core.types import Array
from service.model.signals import Conditions
from service.model.sun import conditions
from service.ports import BmsError, OfferedPoint, Reading, Weather, WeatherError
from service.simulation.plant import Plant, PlantSetup, Truth
from service.site.bands import Calendar
from service.site.mapping import zone_point
from service.site.points.specs import plant_specs

_J_PER_KWH = 3.6e6
_LONGEST_CATCH_UP = 7 * STEPS_PER_DAY  # by then the building has forgotten where it started

log = logging.getLogger(__name__)


class Building(Protocol):
    memory: dict[str, Array]  # holds at least supply_c, opening, and totals_j of heat and fuel

    @property
    def air_c(self) -> Array: ...

    def start(self, air_c: Array, outdoor_c: float, supply_c: float) -> None: ...

    def advance(
        self, step: int, supply_setpoint_c: float | None, setpoint_c: Array, conditions: Conditions
    ) -> None: ...

    def sense(self, step: int, temperature_c: Array) -> Array: ...


class SimulatedPlant(Plant):
    """It moves in whole quarter hours. A value written acts from the start of the current one."""

    def __init__(self, setup: PlantSetup, building: Building, forecast: Weather) -> None:
        self.forecast, self._setup, self._site, self._building = forecast, setup, setup.site, building
        self._calendar = Calendar(setup.site)
        self._lock = threading.Lock()
        self._setpoints = {zone_point(name, "setpoint_c"): i for i, name in enumerate(setup.site.zones)}
        self._writable = {"supply_setpoint_c", "heat_enable", "heartbeat"}
        self._writable |= {zone_point(name, "setpoint_c") for name in setup.site.controlled_zones}
        self._written: dict[str, float] = {}
        self._file = setup.state_dir / "simulated-plant.npz" if setup.state_dir else None
        self._enter(floor_to_step(setup.clock.now()))
        building.start(self._bands.low_c[0], float(self._weather.outdoor_c[0]), self._curve.supply_c)
        self._resume()

    def read(self, points: Sequence[str]) -> Mapping[str, Reading]:
        with self._lock:
            self._catch_up()
            values = self._values()
        return {p: Reading(values[p]) if p in values else Reading(None, problem="no such point") for p in points}

    def why_not_writable(self, point: str) -> str | None:
        return None if point in self._writable else "the simulated plant has no such writable point"

    def write(self, point: str, value: float) -> None:
        if reason := self.why_not_writable(point):
            raise BmsError(reason)
        with self._lock:
            self._catch_up()
            self._written[point] = value

    def release(self, point: str) -> bool:
        with self._lock:
            self._catch_up()
            self._written.pop(point, None)
        return True

    def offered_points(self) -> Sequence[OfferedPoint]:
        return [OfferedPoint(name, name, "needs no mapping") for name in plant_specs(self._site)]

    def truth(self) -> Truth:
        with self._lock:
            self._catch_up()
            heat_kwh, fuel_kwh = (self._building.memory["totals_j"] / _J_PER_KWH).tolist()
            return Truth(dict(zip(self._site.zones, self._building.air_c.tolist(), strict=True)), heat_kwh, fuel_kwh)

    @property
    def _step(self) -> int:
        return int(self._time.timestamp()) // STEP_S

    def _enter(self, time: datetime) -> None:
        self._weather = self._setup.weather.series(time, 1)
        self._time = time
        self._bands = self._calendar.bands(time, preheat_steps(self._site) + 1)
        self._curve = curve_move(self._site, float(self._weather.outdoor_c[0]), self._bands)

    def _in_force(self) -> tuple[float, Array]:
        supply_c, setpoint_c = self._curve.supply_c, self._curve.setpoint_c.copy()
        for point, zone in self._setpoints.items():
            setpoint_c[zone] = self._written.get(point, setpoint_c[zone])
        return self._written.get("supply_setpoint_c", supply_c), setpoint_c

    def _catch_up(self) -> None:
        now = floor_to_step(self._setup.clock.now())
        if now == self._time:
            return
        try:
            if not 0 < steps_between(self._time, now) <= _LONGEST_CATCH_UP:
                self._enter(now if now < self._time else now - _LONGEST_CATCH_UP * STEP)
            while self._time < now:
                supply_c, setpoint_c = self._in_force()
                heating_c = supply_c if self._written.get("heat_enable", 1) else None
                outside = conditions(self._site, self._weather, self._bands.occupied)
                self._building.advance(self._step, heating_c, setpoint_c, outside)
                self._enter(self._time + STEP)
        except WeatherError as error:
            raise BmsError(f"the simulated plant has no weather: {error}") from error
        self._save()

    def _values(self) -> dict[str, float]:
        memory, (supply_setpoint_c, setpoint_c) = self._building.memory, self._in_force()
        true_c = np.append(self._building.air_c, [memory["supply_c"], self._weather.outdoor_c[0]])
        *air_c, supply_c, outdoor_c = self._building.sense(self._step, true_c).tolist()
        heat_kwh, fuel_kwh = (memory["totals_j"] / _J_PER_KWH).tolist()
        values = {
            "supply_c": supply_c,
            "supply_setpoint_c": supply_setpoint_c,
            "outdoor_c": outdoor_c,
            "heat_enable": self._written.get("heat_enable", 1.0),
            "heartbeat": self._written.get("heartbeat", 0.0),
            "heat_meter_kwh": heat_kwh,
            "gas_meter_kwh": fuel_kwh,
        }
        for index, (name, zone) in enumerate(self._site.zones.items()):
            if zone.has_sensor:
                values[zone_point(name, "temperature_c")] = air_c[index]
            if zone.controlled:
                values[zone_point(name, "setpoint_c")] = float(setpoint_c[index])
                if zone.valve and zone.valve.position_feedback:
                    values[zone_point(name, "valve")] = float(memory["opening"][index])
        return values

    def _save(self) -> None:
        if self._file is None:
            return
        try:
            self._file.parent.mkdir(parents=True, exist_ok=True)
            scratch = self._file.with_suffix(".new.npz")
            np.savez(scratch, allow_pickle=False, step=self._step, **self._building.memory)
            scratch.replace(self._file)
        except OSError as error:
            log.warning("the simulated plant cannot save its state: %s", error)

    def _resume(self) -> None:
        """A saved state that no longer fits the site is left alone: the building starts afresh."""
        if self._file is None:
            return
        try:
            with np.load(self._file) as file:
                saved, step = {name: file[name] for name in self._building.memory}, int(file["step"])
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return
        if all(saved[name].shape == fresh.shape for name, fresh in self._building.memory.items()):
            self._building.memory = saved
            self._enter(self._time + (step - self._step) * STEP)
