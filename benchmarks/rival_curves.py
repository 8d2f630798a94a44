"""The cheapest heating curve that is as warm as the controller, on the same realistic building and days.

For each circuit it may tune the level, the slope, the preheat and a night setback of the supply; and for all, a longer
preheat after a day off and the rooms' margin. It knows the building's hidden parameters. A search on a quick stand-in
for the building finds the shape, and a second one on the building itself finishes it.
"""

import copy
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.optimize import NonlinearConstraint, minimize

from adapters.simulated import plant_room, realistic
from service.control.curve import curve_moves
from service.core.timegrid import STEP_S, STEPS_PER_DAY, STEPS_PER_HOUR
from service.model.signals import Actuation
from service.model.sun import conditions
from service.simulation.bill import bill
from service.simulation.plant import Truth
from service.site.bands import Calendar

QUICK_TRIALS, TRUE_TRIALS = 400, 36
_J_PER_KWH = 3.6e6
_MASSES = ("zone_capacity_j_k", "wall_capacity_j_k", "radiator_metal_j_k", "radiator_water_j_k")
# Lowest, first, highest and a usual change: of the supply in mean weather, the slope, the setback and the preheat.
_BY_CIRCUIT = ((20, 50, 90, 6), (0, 1, 4, 0.5), (0, 10, 60, 8), (0, 3, 24, 1.5))
_FOR_ALL = ((0, 1, 24, 1.5), (-0.5, 0.2, 3, 0.2))


@dataclass(frozen=True)
class Result:
    cold_kh: float  # in every heated room
    billed: float
    cost: float  # the same, less what the heat that the building has stored since the start is worth


class Week:
    """`memory` is the building's at `start`."""

    def __init__(self, site, weather, building, memory, start, price_per_kwh):
        self.site, self.building, self.memory, self.start, self.prices = site, building, memory, start, price_per_kwh
        self.steps, self.model = len(next(iter(price_per_kwh.values()))), building.model
        self.bands = Calendar(site).bands(start, self.steps + 3 * STEPS_PER_DAY)
        self.outside = conditions(site, weather.series(start, self.steps), self.bands.occupied)
        self.heated = np.unique(self.model.layout.radiator_zone)
        self.first_step = int(start.timestamp()) // STEP_S

    def result(self, truths, end_state):
        air_c = np.array([list(truth.temperature_c.values()) for truth in truths[:-1]])
        cold_kh = np.maximum(self.bands.low_c[: self.steps] - air_c, 0)[:, self.heated].sum() / STEPS_PER_HOUR
        capacity_j_k = np.concatenate([self.model.parameters[mass] for mass in _MASSES])
        stored_kwh = capacity_j_k @ (end_state - self.memory["state"])[: len(capacity_j_k)] / _J_PER_KWH
        billed = bill(self.site, self.start, truths, self.prices).cost
        return Result(cold_kh, billed, billed * (1 - stored_kwh / (truths[-1].heat_kwh - truths[0].heat_kwh)))

    def untuned(self):
        return self.run(*curve_moves(self.site, self.outside.outdoor_c, self.bands))

    def run(self, supply_c, setpoint_c):
        building, truths = self.building, []
        memory = building.memory = copy.deepcopy(self.memory)
        for row in range(self.steps + 1):
            totals = memory["totals_j"][0], memory["bought_j"], memory["warm_return_j_k"]
            truths.append(self._truth(building.air_c, *totals))
            if row < self.steps:
                building.advance(self.first_step + row, supply_c[row], setpoint_c[row], self.outside[row : row + 1])
        return self.result(truths, memory["state"])

    def run_quickly(self, supply_c, setpoint_c):
        """One rollout with the true parameters, and the building's other ways as means."""
        site, model = self.site, self.model
        charging = np.array(
            [plant_room.is_charging(site, (self.first_step + row + 0.5) * STEP_S) for row in range(self.steps)]
        )
        supply_c = np.where(charging[:, None], 0, supply_c)
        gain_w = realistic.STRAY_GAIN_W_M2 * np.array([zone.floor_area_m2 for zone in site.zones.values()])
        run = model.rollout(self.memory["state"], model.inputs(Actuation(supply_c, setpoint_c), self.outside, gain_w))
        pipes_w_k = realistic.PIPE_LOSS_W_K_PER_W * np.bincount(
            model.layout.radiator_circuit, model.parameters["radiator_nominal_w"]
        )
        pipes_w = np.minimum(pipes_w_k * np.maximum(supply_c - realistic.PIPE_AMBIENT_C, 0), run.circuit_heat_w).sum(
            axis=1
        )
        with_pipes = 1 + pipes_w / (run.heat_w + 1)
        powers = run.heat_w * with_pipes, run.bought_w * with_pipes[:, None], run.warm_return_w_k
        totals = [STEP_S * np.insert(np.cumsum(each, axis=0), 0, 0, axis=0) for each in powers]
        return self.result([*map(self._truth, run.states[:, model.layout.air], *totals)], run.states[-1])

    def moves(self, point):
        """Supplies and room setpoints of a curve."""
        *by_circuit, (after_day_off_h, margin_k) = np.split(point, range(4, len(point), 4))
        low_c, outdoor_c = self.bands.low_c, self.outside.outdoor_c
        supply_c, setpoint_c = [], low_c[: self.steps] + margin_k
        for circuit, (level_c, slope, setback_k, preheat_h) in zip(
            self.site.plant_room.circuits, by_circuit, strict=True
        ):
            zones = list(circuit.zones)
            day = self._day_share(self.bands.occupied[:, zones].any(axis=1), preheat_h, after_day_off_h)
            curve_c = level_c + slope * (outdoor_c.mean() - outdoor_c) - setback_k * (1 - day)
            supply_c.append(np.clip(curve_c, circuit.supply_min_c, circuit.supply_max_c))
            setpoint_c[:, zones] += day[:, None] * (low_c[:, zones].max(axis=0) - low_c[: self.steps, zones])
        return np.column_stack(supply_c), np.where(
            [zone.controlled for zone in self.site.zones.values()], setpoint_c, np.nan
        )

    def _day_share(self, occupied, preheat_h, after_day_off_h):
        """Of each step: 1 while the rooms are used or preheated."""
        rows, share = np.arange(self.steps), occupied[: self.steps].astype(float)
        for begins in np.flatnonzero(np.diff(occupied.astype(int)) > 0) + 1:
            hours = preheat_h + after_day_off_h * (not occupied[max(begins - STEPS_PER_DAY, 0) : begins].any())
            share = np.maximum(share, np.clip(rows + 1 - begins + hours * STEPS_PER_HOUR, 0, 1) * (rows < begins))
        return share

    def _truth(self, air_c, heat_j, bought_j, warm_return_j_k):
        bought, warm = (
            dict(zip(self.site.plant_room.sources, each / _J_PER_KWH, strict=True))
            for each in (bought_j, warm_return_j_k)
        )
        return Truth(dict(enumerate(air_c)), heat_j / _J_PER_KWH, sum(bought.values()), bought, warm)


def search(week, cold_kh):
    """The results of the curves that were tried on the building itself."""
    circuits = week.site.plant_room.circuits
    low, first, high, unit = np.array([*_BY_CIRCUIT * len(circuits), *_FOR_ALL], dtype=float).T
    first[0 : 4 * len(circuits) : 4] = [(each.supply_min_c + 3 * each.supply_max_c) / 4 for each in circuits]

    def descend(run, origin, directions, trials, radius):
        tried = []

        @cache
        def result(steps):
            point = np.clip(origin + unit * (np.array(steps) @ directions), low, high)
            tried.append((run(*week.moves(point)), point))
            return tried[-1][0]

        start = (0.0,) * len(directions)
        scale = result(start).cost / 100
        warm_enough = NonlinearConstraint(
            lambda steps: np.log1p(result(tuple(steps)).cold_kh), -np.inf, np.log1p(cold_kh)
        )
        options = {"maxfev": trials, "initial_tr_radius": radius, "final_tr_radius": 0.02}
        minimize(
            lambda steps: result(tuple(steps)).cost / scale,
            start,
            method="COBYQA",
            constraints=warm_enough,
            options=options,
        )
        return tried

    quick = descend(week.run_quickly, first, np.eye(len(first)), QUICK_TRIALS, 1.0)
    _, best = min(quick, key=lambda trial: (max(trial[0].cold_kh, 1.05 * cold_kh), trial[0].cost))
    # Levels, setbacks and preheats move together, and the margin alone.
    kinds = np.append(np.tile([0, -1, 1, 2], len(circuits)), [2, 3])
    return descend(week.run, best, np.array([kinds == kind for kind in range(4)], dtype=float), TRUE_TRIALS, 0.5)


def cost_at(results, cold_kh):
    """Off the front of cost against cold, between a curve that is as warm and a colder one. None if none is as warm."""
    warmer = [each for each in results if each.cold_kh <= cold_kh]
    between = [
        np.interp(cold_kh, (warm.cold_kh, cold.cold_kh), (warm.cost, cold.cost))
        for warm in warmer
        for cold in results
        if cold.cold_kh > cold_kh
    ]
    return min([*(each.cost for each in warmer), *between], default=None)
