"""A simulated building with a small BMS of its own: points, and a heating curve for those that are released."""

import logging
import math
import threading
import zipfile
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Protocol

import numpy as np

from adapters.simulated.building import ExactBuilding
from adapters.simulated.checkpoint import BuildingCheckpoint
from adapters.simulated.plant_room import is_charging
from service.control.curve import curve_move, curve_supplies_c, preheat_steps
from service.core.timegrid import J_PER_KWH, STEP, STEP_S, STEPS_PER_DAY, floor_to_step, steps_between
from service.core.types import Array
from service.model.signals import Conditions
from service.model.sun import conditions
from service.ports import BmsError, OfferedPoint, Reading, Weather, WeatherError
from service.simulation.plant import Checkpoint, Plant, PlantSetup, Truth
from service.site.bands import Calendar
from service.site.mapping import zone_point
from service.site.points.specs import mapped_points, plant_specs

_LONGEST_CATCH_UP = 7 * STEPS_PER_DAY  # by then the building has forgotten where it started
_METERS = {"boiler": "gas_meter_kwh", "heat-pump": "electricity_meter_kwh"}

log = logging.getLogger(__name__)


class Building(Protocol):
    memory: dict[str, Array]  # holds at least supply_c by circuit, opening, and totals_j of heat and fuel
    curve_damping_s: float  # of the outdoor temperature on which its BMS's own curves act

    @property
    def air_c(self) -> Array: ...

    @property
    def stored_j(self) -> float: ...

    def start(self, air_c: Array, outdoor_c: float, supply_c: Array) -> None: ...

    def advance(
        self, step: int, supply_setpoint_c: Array | None, setpoint_c: Array, conditions: Conditions
    ) -> None: ...

    def sense(self, step: int, temperature_c: Array) -> Array: ...

    def water(self) -> tuple[Array, Array]: ...


class SimulatedPlant(Plant):
    """It moves in whole quarter hours. A value written acts from the start of the current one."""

    def __init__(self, setup: PlantSetup, building: Building, forecast: Weather) -> None:
        self.forecast, self._setup, self._site, self._building = forecast, setup, setup.site, building
        self._calendar = Calendar(setup.site)
        self._lock = threading.Lock()
        self._setpoints = {zone_point(name, "setpoint_c"): i for i, name in enumerate(setup.site.zones)}
        self._writable = {name for name, spec in plant_specs(setup.site).items() if spec.written}
        self._mapped = {name for name, _ in mapped_points(setup.site)}
        self._damped_c = math.nan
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
        with self._lock:
            served = self._values()
        return [OfferedPoint(name, name, "needs no mapping") for name in plant_specs(self._site) if name in served]

    def truth(self) -> Truth:
        with self._lock:
            self._catch_up()
            heat_kwh, fuel_kwh = (self._building.memory["totals_j"] / J_PER_KWH).tolist()
            air_c = dict(zip(self._site.zones, self._building.air_c.tolist(), strict=True))
            by_source = self._by_source_kwh("bought_j"), self._by_source_kwh("warm_return_j_k")
            return Truth(air_c, heat_kwh, fuel_kwh, *by_source, self._building.stored_j / J_PER_KWH)

    def checkpoint(self, steps: int) -> Checkpoint | None:
        with self._lock:
            self._catch_up()
            if not isinstance(self._building, ExactBuilding):
                return None
            return BuildingCheckpoint(self._building, self._setup.weather, self._time, steps)

    def _by_source_kwh(self, key: str) -> dict[str, float]:
        totals_j = self._building.memory.get(key, np.zeros(0))
        return dict(zip(self._site.plant_room.sources, (totals_j / J_PER_KWH).tolist(), strict=False))

    @property
    def _step(self) -> int:
        return int(self._time.timestamp()) // STEP_S

    def _enter(self, time: datetime) -> None:
        self._weather = self._setup.weather.series(time, 1)
        self._time = time
        self._bands = self._calendar.bands(time, preheat_steps(self._site) + 1)
        outdoor_c, damping_s = float(self._weather.outdoor_c[0]), self._building.curve_damping_s
        kept = math.exp(-STEP_S / damping_s) if damping_s and math.isfinite(self._damped_c) else 0.0
        self._damped_c = outdoor_c + kept * (self._damped_c - outdoor_c) if kept else outdoor_c
        self._curve = curve_move(self._site, outdoor_c, self._bands)

    def _in_force(self) -> tuple[Array, Array]:
        supply_c, setpoint_c = self._curve.supply_c.copy(), self._curve.setpoint_c.copy()
        for point, zone in self._setpoints.items():
            setpoint_c[zone] = self._written.get(point, setpoint_c[zone])
        own_c = curve_supplies_c(self._site, np.array([self._damped_c]))[0]
        for circuit in self._site.plant_room.circuits:
            index, written = circuit.index, self._written.get(circuit.steering_point)
            if circuit.steering != "setpoint":
                supply_c[index] = np.clip(own_c[index] + (written or 0), circuit.supply_min_c, circuit.supply_max_c)
            elif written is not None:
                supply_c[index] = written
        return supply_c, setpoint_c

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
        circuits, (return_c, flow_kg_s) = self._site.plant_room.circuits, self._water()
        true_c = np.hstack([self._building.air_c, self._supply_c(), self._weather.outdoor_c[:1], return_c])
        sensed_c = self._building.sense(self._step, true_c)
        air_c, supply_c, outdoor_c, return_c = np.split(sensed_c, np.cumsum([len(self._site.zones), len(circuits), 1]))
        values = {
            "outdoor_c": float(outdoor_c[0]),
            "heat_enable": self._written.get("heat_enable", 1.0),
            "heartbeat": self._written.get("heartbeat", 0.0),
            **self._meters_kwh(),
        }
        optional = {"hot_water": float(is_charging(self._site, self._time.timestamp()))}
        for circuit in circuits:
            index, point = circuit.index, circuit.steering_point
            values[circuit.point("supply_c")] = float(supply_c[index])
            if circuit.steering != "watched":
                values[point] = (
                    self._written.get(point, 0.0) if circuit.steering == "offset" else float(supply_setpoint_c[index])
                )
            optional[circuit.point("return_c")] = float(return_c[index])
            optional[circuit.point("flow_m3_h")] = round(
                flow_kg_s[index] * 3600 / self._site.physics.water_density_kg_m3, 3
            )
        for index, (name, zone) in enumerate(self._site.zones.items()):
            if zone.has_sensor:
                values[zone_point(name, "temperature_c")] = float(air_c[index])
            if zone.valve and zone.shows_setpoint:
                values[zone_point(name, "setpoint_c")] = (
                    float(setpoint_c[index]) if zone.controlled else zone.valve.setpoint_c
                )
            if zone.valve and zone.valve.position_feedback:
                (values if zone.controlled else optional)[zone_point(name, "valve")] = float(memory["opening"][index])
        return values | {
            name: value for name, value in optional.items() if name in self._mapped and math.isfinite(value)
        }

    def _water(self) -> tuple[Array, Array]:
        if any(name.endswith(("return_c", "flow_m3_h")) for name in self._mapped):
            return self._building.water()
        return (np.zeros(len(self._site.plant_room.circuits)),) * 2

    def _supply_c(self) -> Array:
        """The sensor of an only circuit sits in the common flow, and sees the tank's water too."""
        tank, supply_c = self._site.hot_water, np.atleast_1d(self._building.memory["supply_c"])
        sees_tank = tank and tank.priority == "absolute" and len(supply_c) == 1
        return (
            np.full(1, tank.supply_c)
            if tank and sees_tank and is_charging(self._site, self._time.timestamp())
            else supply_c
        )

    def _meters_kwh(self) -> dict[str, float]:
        memory, sources = self._building.memory, self._site.plant_room.sources.values()
        tank_j = memory.get("hot_water_j", np.zeros(1 + len(sources)))
        meters_j = {"heat_meter_kwh": memory["totals_j"][0] + tank_j[0]}
        for source, bought_j in zip(sources, memory.get("bought_j", memory["totals_j"][1:]) + tank_j[1:], strict=True):
            if meter := _METERS.get(source.kind):
                meters_j[meter] = meters_j.get(meter, 0) + bought_j
        return {name: float(total_j) / J_PER_KWH for name, total_j in meters_j.items()}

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
                saved, step = {name: file[name] for name in self._building.memory if name in file}, int(file["step"])
                saved.setdefault("bought_j", saved["totals_j"][1:].copy())  # an earlier release had one source
                saved = self._building.memory | saved | {"supply_c": np.atleast_1d(saved["supply_c"])}
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return
        if all(saved[name].shape == fresh.shape for name, fresh in self._building.memory.items()):
            self._building.memory = saved
            self._enter(self._time + (step - self._step) * STEP)
