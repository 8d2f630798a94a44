"""A simulated building as it stood at one time, for running the same days again under other moves."""

import copy
from datetime import datetime
from functools import cached_property

import numpy as np

from adapters.simulated.building import ExactBuilding
from adapters.simulated.likeness import Likeness
from service.core.timegrid import J_PER_KWH, STEP_S
from service.model.signals import NO_HEAT_C, Actuation, Conditions
from service.model.sun import conditions
from service.ports import Weather
from service.simulation.plant import Account
from service.site.bands import Calendar


class BuildingCheckpoint:
    def __init__(self, building: ExactBuilding, weather: Weather, start: datetime, steps: int) -> None:
        self._building, self._weather, self._start, self._steps = _twin(building), weather, start, steps
        self._first_step = int(start.timestamp()) // STEP_S

    @cached_property
    def _outside(self) -> Conditions:
        site = self._building.model.site
        occupied = Calendar(site).bands(self._start, self._steps).occupied
        return conditions(site, self._weather.series(self._start, self._steps), occupied)

    @cached_property
    def likeness(self) -> Likeness:
        return Likeness(_twin(self._building), self._first_step, self._outside)

    def run(self, moves: Actuation) -> Account:
        building, before = _twin(self._building), self._building.memory
        air_c, bought_j = [], [before["bought_j"]]
        for row, (supply_c, setpoint_c) in enumerate(zip(np.asarray(moves.supply_c), moves.setpoint_c, strict=True)):
            air_c.append(building.air_c.copy())
            heating_c = supply_c if (supply_c > NO_HEAT_C).any() else None
            building.advance(self._first_step + row, heating_c, setpoint_c, self._outside[row : row + 1])
            bought_j.append(building.memory["bought_j"].copy())
        heat_kwh, warm_kwh_k = ((building.memory[k] - before[k]) / J_PER_KWH for k in ("totals_j", "warm_return_j_k"))
        bought_kwh = np.diff(bought_j, axis=0) / J_PER_KWH
        stored_kwh = (building.stored_j - self._building.stored_j) / J_PER_KWH
        return Account(np.array(air_c), float(heat_kwh[0]), bought_kwh.sum(axis=1), bought_kwh, warm_kwh_k, stored_kwh)

    def run_quickly(self, moves: Actuation) -> Account:
        return self.likeness.run(moves)


def _twin(building: ExactBuilding) -> ExactBuilding:
    twin = copy.copy(building)
    twin.memory = copy.deepcopy(building.memory)
    return twin
