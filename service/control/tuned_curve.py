"""The best heating curve: the cheapest that is as warm as a controller was, tuned with hindsight on the same days.

For each circuit it may tune the level, the slope, the preheat and a night setback of the supply; and for all, a longer
preheat after a day off and the rooms' margin. Where every curve falls well under its circuit's lowest supply, the heat
is off, unless pipes may freeze.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from cmaes import CMA

from service.control.heat_switch import PIPES_MAY_FREEZE_C
from service.core.timegrid import STEPS_PER_DAY, STEPS_PER_HOUR
from service.core.types import Array
from service.model.signals import NO_HEAT_C, Actuation
from service.site.bands import Bands
from service.site.schema import Site

LOOK_AHEAD_STEPS = 2 * STEPS_PER_DAY  # the longest preheat; bands should reach this far beyond the last step

# Lowest, highest and a usual change. The two supplies, by day and by night, are those in the days' mean weather.
_BY_CIRCUIT = {"level_c": (15, 110, 8), "slope": (0, 4, 0.5), "night_c": (-20, 110, 10), "preheat_h": (0, 24, 1)}
_FOR_ALL = {"after_day_off_h": (0, 24, 1), "margin_k": (-0.5, 3, 0.15)}
_OFF_UNDER_K = 5.0
_FIRST_WEIGHT = 20.0  # per cent of the cost for each kelvin that is lacking
_WEIGHT_STEP = 1.5

# The cost of a curve's moves, and by step and heated room how far the air was under its band: negative if over.
Evaluate = Callable[[Actuation], tuple[float, Array]]


@dataclass(frozen=True)
class TriedCurve:
    point: Array
    cost: float
    cold_kh: float
    shortfall_k: float  # by which all rooms would have to be warmer to meet the cold that was asked for


class CurveFamily:
    """A curve is a point: four numbers for each circuit, then two for all."""

    def __init__(self, site: Site, bands: Bands, outdoor_c: Array) -> None:
        self._site, self._outdoor_c, steps = site, outdoor_c, len(outdoor_c)
        self._circuits = site.plant_room.circuits
        limits = [*_BY_CIRCUIT.values()] * len(self._circuits) + [*_FOR_ALL.values()]
        self.lowest, self.highest, self.unit = np.array(limits, dtype=float).T
        self._low_c, self._occupied = bands.low_c[:steps], bands.occupied[:steps] > 0
        self._wait, self._next_low_c, self._after_day_off = (each[:steps] for each in _next_rises(bands))

    def start(self) -> Array:
        spans_k = [each.supply_max_c - each.supply_min_c for each in self._circuits]
        rows = [
            (each.supply_min_c + 0.75 * span_k, span_k / 45, each.supply_min_c + 0.25 * span_k, 2.5)
            for each, span_k in zip(self._circuits, spans_k, strict=True)
        ]
        return np.append(rows, (1.0, 0.2))

    def moves(self, point: Array) -> Actuation:
        """A row for each step."""
        *by_circuit, (after_day_off_h, margin_k) = self._split(point)
        zones, control = self._site.zones.values(), self._site.control
        supply_c, early, is_on = [], np.zeros_like(self._low_c), self._outdoor_c < PIPES_MAY_FREEZE_C
        for circuit, (level_c, slope, night_c, preheat_h) in zip(self._circuits, by_circuit, strict=True):
            own = list(circuit.zones)
            lead = (preheat_h + after_day_off_h * self._after_day_off[:, own]) * STEPS_PER_HOUR
            share = np.clip(lead + 1 - self._wait[:, own], 0, 1)
            early[:, own] = np.maximum(early[:, own], share)
            day = np.maximum(share, self._occupied[:, own]).max(axis=1)
            curve_c = night_c + day * (level_c - night_c) + slope * (self._outdoor_c.mean() - self._outdoor_c)
            supply_c.append(np.clip(curve_c, circuit.supply_min_c, circuit.supply_max_c))
            is_on |= curve_c > circuit.supply_min_c - _OFF_UNDER_K
        setpoint_c = self._low_c + early * (self._next_low_c - self._low_c) + margin_k
        setpoint_c += [zone.thermostat_offset_k for zone in zones]
        setpoint_c = np.clip(setpoint_c, control.setpoint_min_c, control.setpoint_max_c)
        supplies_c = np.where(is_on[:, None], np.column_stack(supply_c), NO_HEAT_C)
        return Actuation(supplies_c, np.where([zone.controlled for zone in zones], setpoint_c, np.nan))

    def settings(self, point: Array) -> dict[str, object]:
        """For people. `offset_c` is the supply at 20 °C outdoors, as in the site file."""
        *by_circuit, for_all = self._split(point)
        circuits = {}
        for circuit, (level_c, slope, night_c, preheat_h) in zip(self._circuits, by_circuit, strict=True):
            values = np.round([level_c - slope * (20 - self._outdoor_c.mean()), slope, level_c - night_c, preheat_h], 2)
            keys = "offset_c", "slope", "setback_k", "preheat_h"
            circuits[circuit.name] = dict(zip(keys, values.tolist(), strict=True))
        return {"circuits": circuits, **dict(zip(_FOR_ALL, for_all.round(2).tolist(), strict=True))}

    def _split(self, point: Array) -> list[Array]:
        return np.split(point, range(len(_BY_CIRCUIT), len(point), len(_BY_CIRCUIT)))


def _next_rises(bands: Bands) -> tuple[Array, Array, Array]:
    """By step and zone: the steps until its lower bound next rises, to what, and whether a day off comes before."""
    low_c, rows = bands.low_c, np.arange(len(bands.low_c))
    wait, next_low_c, after_day_off = np.full(low_c.shape, np.inf), low_c.copy(), np.zeros(low_c.shape)
    for zone in range(low_c.shape[1]):
        rises = np.flatnonzero(np.diff(low_c[:, zone]) > 0) + 1
        for since, rise in zip([0, *rises], rises, strict=False):
            wait[since:rise, zone], next_low_c[since:rise, zone] = rise - rows[since:rise], low_c[rise, zone]
            after_day_off[since:rise, zone] = not bands.occupied[max(rise - STEPS_PER_DAY, 0) : rise, zone].any()
    return wait, np.maximum(next_low_c, low_c), after_day_off


def cold_kh(under_k: Array) -> float:
    return float(np.maximum(under_k, 0).sum() / STEPS_PER_HOUR)


def shortfall_k(under_k: Array, allowed_kh: float) -> float:
    """Unlike the cold itself, it has a slope on both sides of what is allowed, even if that is none."""
    worst_first = -np.sort(-under_k, axis=None)
    return float(np.max((np.cumsum(worst_first) - allowed_kh * STEPS_PER_HOUR) / np.arange(1, under_k.size + 1)))


def search(
    family: CurveFamily,
    evaluate: Evaluate,
    allowed_kh: float,
    trials: int,
    start: Array | None = None,
    spread: float = 1.0,
) -> list[TriedCurve]:
    """By CMA-ES, since the cold has kinks at which a local search stops early. Returns every curve that was tried.

    The first are `spread` usual changes from `start`. About 100 trials for each number of a curve find the best.
    """
    start = family.start() if start is None else start
    strategy, tried, weight = CMA(start / family.unit, spread, seed=0), list[TriedCurve](), _FIRST_WEIGHT
    while len(tried) < trials and not strategy.should_stop():
        asked = [strategy.ask() for _ in range(strategy.population_size)]
        curves = [attempt(family, evaluate, allowed_kh, each * family.unit) for each in asked]
        tried += curves
        per_cent = abs(tried[0].cost) / 100 or 1.0
        ranks = [
            curve.cost / per_cent + weight * max(curve.shortfall_k, 0) + np.sum((each - curve.point / family.unit) ** 2)
            for each, curve in zip(asked, curves, strict=True)
        ]
        strategy.tell(list(zip(asked, ranks, strict=True)))
        # The penalty follows what a kelvin is worth here, so that curves fall on both sides of the cold allowed.
        weight *= _WEIGHT_STEP ** (2 * np.mean([curve.shortfall_k > 0 for curve in curves]) - 1)
    return tried


def attempt(family: CurveFamily, evaluate: Evaluate, allowed_kh: float, point: Array) -> TriedCurve:
    point = np.clip(point, family.lowest, family.highest)
    cost, under_k = evaluate(family.moves(point))
    return TriedCurve(point, cost, cold_kh(under_k), shortfall_k(under_k, allowed_kh))


def best(tried: Sequence[TriedCurve]) -> TriedCurve:
    """The cheapest that is warm enough, or else the warmest."""
    return min(tried, key=lambda each: (max(each.shortfall_k, 0), each.cost))


def mix_at(tried: Sequence[TriedCurve], allowed_kh: float) -> dict[int, float]:
    """The cheapest way to be as warm: a curve that is, or a share of it and of a colder one. By index into `tried`.

    Empty if none is as warm.
    """
    cold, cost = np.array([(each.cold_kh, each.cost) for each in tried]).T
    warmer, colder = np.flatnonzero(cold <= allowed_kh), np.flatnonzero(cold > allowed_kh)
    mixes = [{int(index): 1.0} for index in warmer]
    for index in warmer if len(colder) else ():
        share = (allowed_kh - cold[index]) / (cold[colder] - cold[index])
        other = int(np.argmin(share * (cost[colder] - cost[index])))
        mixes.append({int(index): float(1 - share[other]), int(colder[other]): float(share[other])})
    return min(mixes, key=lambda mix: sum(share * cost[index] for index, share in mix.items()), default={})
