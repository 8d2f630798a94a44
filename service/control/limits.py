"""Hard limits on a plan's moves."""

import numpy as np

from service.control.grid import Grid
from service.control.plan import Situation
from service.control.qp import Programme
from service.core.timegrid import STEPS_PER_HOUR
from service.core.types import Array
from service.site.heating import Boiler


class SupplyLimits:
    """The supply's range and rate of change, by interval."""

    def __init__(self, boiler: Boiler, situation: Situation, grid: Grid) -> None:
        restrictions, count = situation.restrictions, len(grid)
        top_c = np.clip(restrictions.supply_max_c or np.inf, boiler.supply_min_c, boiler.supply_max_c)
        self.lower_c, self.upper_c = np.full(count, float(boiler.supply_min_c)), np.full(count, top_c)
        hours = np.append(1, grid.lengths[:-1]) / STEPS_PER_HOUR
        self._rise_k = (boiler.max_rise_k_per_h or np.inf) * hours
        self._fall_k = (boiler.max_fall_k_per_h or np.inf) * hours
        if restrictions.supply_c is not None:
            self.lower_c[:] = self.upper_c[:] = restrictions.supply_c
        elif (now_c := situation.supply_setpoint_c) is not None:
            # The range wins over the rate, where the setpoint in force lies outside it.
            reach_c = [now_c - self._fall_k[0], now_c + self._rise_k[0]]
            self.lower_c[0], self.upper_c[0] = np.clip(reach_c, self.lower_c[0], self.upper_c[0])

    def clip(self, supply_c: Array) -> Array:
        supply_c = np.clip(supply_c, self.lower_c, self.upper_c)
        if self._has_rates:
            for index in range(1, len(supply_c)):
                last_c = supply_c[index - 1]
                supply_c[index] = min(max(supply_c[index], last_c - self._fall_k[index]), last_c + self._rise_k[index])
        return supply_c

    def add_rates(self, programme: Programme, changes: np.ndarray, supply_c: Array) -> None:
        """`changes` are the variables that are added to `supply_c`."""
        if self._has_rates:
            rows, step_k = np.arange(len(changes) - 1), np.diff(supply_c)
            entries = (rows, changes[1:], 1.0), (rows, changes[:-1], -1.0)
            programme.add_rows(-self._fall_k[1:] - step_k, self._rise_k[1:] - step_k, *entries)

    @property
    def _has_rates(self) -> bool:
        return bool(np.isfinite(self._rise_k[0]) or np.isfinite(self._fall_k[0]))
