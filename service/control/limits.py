"""Hard limits on a plan's supply temperatures."""

from collections.abc import Sequence

import numpy as np

from service.control.curve import stated_baselines_c
from service.control.grid import Grid
from service.control.plan import Situation
from service.control.qp import Programme
from service.core.types import Array
from service.site.actuators import Actuator
from service.site.schema import Site


class SupplyLimits:
    """Range and rate of change, with a row for each interval and a column for each supply."""

    def __init__(self, site: Site, supplies: Sequence[Actuator], situation: Situation, grid: Grid) -> None:
        restrictions, steps = situation.restrictions, np.append(1, grid.lengths[:-1])
        self._rise_k = np.outer(steps, [row.rise for row in supplies])
        self._fall_k = np.outer(steps, [row.fall for row in supplies])
        self._rated = np.flatnonzero(np.isfinite(self._rise_k[0]) | np.isfinite(self._fall_k[0]))
        self.lower_c, self.upper_c, self.least_c = np.empty((3, len(grid), len(supplies)))
        baseline_c = situation.baseline_c
        if baseline_c is None:
            baseline_c = stated_baselines_c(site, situation.conditions.outdoor_c)
        for column, (row, circuit) in enumerate(zip(supplies, site.plant_room.circuits, strict=True)):
            lower_c, upper_c = self.lower_c[:, column], self.upper_c[:, column]
            base_c = grid.means(baseline_c[: grid.edges[-1], column])
            ends_c = base_c + row.low, base_c + row.high
            lower_c[:] = self.least_c[:, column] = np.clip(circuit.supply_min_c, *ends_c)
            ceiling_c = min(restrictions.supply_max_c.get(row.index, np.inf), circuit.supply_max_c)
            upper_c[:] = np.clip(ceiling_c, lower_c, ends_c[1])
            if row.index in restrictions.supply:
                lower_c[:] = upper_c[:] = base_c + restrictions.supply[row.index]
            elif (now_c := situation.supply_setpoint_c.get(row.index)) is not None:
                # The range wins over the rate, where the setpoint in force lies outside it.
                lower_c[0], upper_c[0] = np.clip([now_c - row.fall, now_c + row.rise], lower_c[0], upper_c[0])

    def clip(self, supply_c: Array) -> Array:
        supply_c = np.clip(supply_c, self.lower_c, self.upper_c)
        for index in range(1, len(supply_c)) if len(self._rated) else ():
            last_c = supply_c[index - 1]
            supply_c[index] = np.clip(supply_c[index], last_c - self._fall_k[index], last_c + self._rise_k[index])
        return supply_c

    def add_rates(self, programme: Programme, changes: np.ndarray, supply_c: Array) -> None:
        """`changes` are the variables that are added to `supply_c`."""
        for column in self._rated:
            rows, step_k = np.arange(len(changes) - 1), np.diff(supply_c[:, column])
            entries = (rows, changes[1:, column], 1.0), (rows, changes[:-1, column], -1.0)
            programme.add_rows(-self._fall_k[1:, column] - step_k, self._rise_k[1:, column] - step_k, *entries)
