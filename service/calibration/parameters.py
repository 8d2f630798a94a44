"""What is fitted: groups of the model's parameters, each with bounds and a prior around the site file's values."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from service.calibration.dataset import ImputedSignal
from service.core.types import Array
from service.model.model import Model
from service.model.parameters import Parameters
from service.model.routine import routine_hours
from service.site.envelope import OUTSIDE, Wall

FAMILY_CORRELATION = 0.5  # a site file that is wrong about one facade is likely wrong about the others
_SIDES = "{} – {} ({})"


@dataclass(frozen=True)
class Unknown:
    """A factor on its members, fitted as a logarithm; or, where it has a unit, a value of its own."""

    name: str
    family: str
    members: tuple[int, ...]  # in the parameter vector; none for a stand-in
    heating: bool  # of the paper's radiator group, not its building group
    spread: float
    bounds: tuple[float, float]
    unit: str = ""
    before: float = 1.0

    def value(self, deviations: float) -> float:
        """So many standard deviations of the prior away from the site file."""
        change = deviations * self.spread
        return self.before + change if self.unit else math.exp(change)

    def deviations(self, value: float) -> float:
        return (value - self.before if self.unit else math.log(value)) / self.spread


class FreeParameters:
    """A point has an entry for each, in standard deviations of its prior. Stand-ins come last."""

    def __init__(self, model: Model, imputed: Sequence[ImputedSignal]) -> None:
        self.nominal = model.parameters
        self.items = [*_Catalogue(model).unknowns(), *map(_of_stand_in, imputed)]
        self._first_stand_in = len(self.items) - len(imputed)
        self.low, self.high = np.array([[item.deviations(bound) for bound in item.bounds] for item in self.items]).T
        self.heating = np.array([item.heating for item in self.items])
        self.members = np.array([member for item in self.items for member in item.members])
        self.owner = np.repeat(np.arange(len(self.items)), [len(item.members) for item in self.items])
        self._spread = np.array([item.spread for item in self.items])[self.owner]
        self._is_factor = np.array([not item.unit for item in self.items])[self.owner]
        family = np.array([item.family for item in self.items])
        kin = FAMILY_CORRELATION * (family[:, None] == family)
        self._precision = np.linalg.inv(kin + (1 - FAMILY_CORRELATION) * np.eye(len(family)))

    def __len__(self) -> int:
        return len(self.items)

    def precision(self, size: int) -> Array:
        """Of the prior, for a point that may go on with independent entries."""
        return np.asarray(block_diag(self._precision, np.eye(size - len(self))))

    def parameters(self, point: Array) -> Parameters:
        values, change = self.nominal.values.copy(), point[self.owner] * self._spread
        before = values[self.members]
        values[self.members] = np.where(self._is_factor, before * np.exp(self._is_factor * change), before + change)
        return self.nominal.with_values(values)

    def slopes(self, parameters: Parameters) -> Array:
        """Of each of `members`, by its owner's entry."""
        return self._spread * np.where(self._is_factor, parameters.values[self.members], 1)

    def stand_in_values(self, point: Array) -> Array:
        return np.array([self.items[i].value(point[i]) for i in range(self._first_stand_in, len(self))])


def _of_stand_in(it: ImputedSignal) -> Unknown:
    return Unknown(it.name, it.name, (), it.signal == "supply_c", it.spread, it.bounds, it.unit, it.guess)


class _Catalogue:
    def __init__(self, model: Model) -> None:
        self._model, self._site, self._nominal = model, model.site, model.parameters
        self._heating = False

    def unknowns(self) -> Iterator[Unknown]:
        yield from self._zones()
        yield from self._routine()
        yield from self._envelope()
        self._heating = True
        yield from self._radiators()
        yield from self._valves()

    def _zones(self) -> Iterator[Unknown]:
        names = list(self._site.zones)
        yield from self._factors("heat capacity", ["zone_capacity_j_k"], names, 0.5, 5)
        yield from self._factors("infiltration", ["infiltration_w_k"], names, 0.5, 8)
        for index, (name, zone) in enumerate(self._site.zones.items()):
            for title, quantity in (("gain when occupied", "occupied_gain_w"), ("constant gain", "base_gain_w")):
                spread = max(0.5 * self._nominal[quantity][index], 2 * zone.floor_area_m2)
                yield self._shift(f"{name}: {title}", quantity, index, "W", spread, (-math.inf, 10 * spread))
        for index, (first, second) in enumerate(self._model.layout.neighbours):
            spread = max(0.5 * self._nominal["air_exchange_w_k"][index], 15)
            title = f"{names[first]} – {names[second]}: air exchange"
            yield self._shift(title, "air_exchange_w_k", index, "W/K", spread, (-math.inf, 15 * spread))
        for index, name in enumerate(self._site.boundaries):
            yield self._shift(f"{name}: temperature", "boundary_c", index, "°C", 2, (-8, 8), floor=-math.inf)

    def _routine(self) -> Iterator[Unknown]:
        hours = routine_hours(self._site)
        yield from self._factors("ventilation", ["routine_infiltration"], hours, 0.5, 8)
        for index, hour in enumerate(hours):
            yield self._shift(f"{hour}: gain", "routine_gain_w_m2", index, "W/m²", 3, (-30, 30), floor=-math.inf)

    def _envelope(self) -> Iterator[Unknown]:
        walls = self._site.walls
        sides = [_SIDES.format(*sorted(w.between, key=self._indoors_first), w.construction) for w in walls]
        kind = dict(zip(sides, (wall.construction for wall in walls), strict=True)).__getitem__
        yield from self._factors("resistance", ["wall_resistance_m2k_w"], sides, 0.35, 4, kind)
        yield from self._factors("heat capacity", ["wall_capacity_j_k"], sides, 0.5, 5, kind)
        sunlit = [wall.construction if wall.is_outside else None for wall in walls]
        yield from self._factors("solar absorptance", ["wall_absorptance"], sunlit, 0.3, 1.7)
        glazed = [wall for wall in walls if wall.window]
        yield from self._factors("windows' U-value", ["window_conductance_w_k"], [*map(_room, glazed)], 0.25, 3)
        panes = [_room(w) + ("" if w.azimuth_deg is None else f" facing {w.azimuth_deg:g}°") for w in glazed]
        yield from self._factors("windows' solar gain", ["window_aperture_m2"], panes, 0.5, 8)

    def _radiators(self) -> Iterator[Unknown]:
        layout = self._model.layout
        rooms = [layout.zones[zone] for zone in layout.radiator_zone]
        yield from self._factors("radiators' output", ["radiator_nominal_w"], rooms, 0.35, 4)
        yield from self._factors(
            "radiators' heat capacity", ["radiator_metal_j_k", "radiator_water_j_k"], rooms, 0.5, 6
        )
        yield from self._factors("radiators' transfer from water", ["radiator_transfer_w_k"], rooms, 0.3, 3)
        circuits = self._site.plant_room.circuits
        yield from self._factors(
            "pipes' loss", ["pipe_loss_w_k"], [f"Circuit {each.name}" for each in circuits], 0.5, 5
        )
        if self._model.hydraulics == "nominal":
            yield from self._factors("nominal flow", ["nominal_flow_kg_s"], rooms, 0.7, 8)
            return
        yield from self._factors("valves' flow coefficient", ["kv_m3_h"], rooms, 0.5, 5)
        yield from self._factors("pipework's flow coefficient", ["kv_fixed_m3_h"], rooms, 0.5, 5)
        pumps = [f"Pump of {each.name}" if each.prefix else "Pump" for each in circuits]
        yield from self._factors("curvature", ["pump_curvature"], pumps, 0.5, 5)

    def _valves(self) -> Iterator[Unknown]:
        valves = {name: zone.valve for name, zone in self._site.zones.items()}
        valved = [name if valve else None for name, valve in valves.items()]
        integrating = [name if valve and valve.has_integral else None for name, valve in valves.items()]
        yield from self._factors("valve gain", ["valve_gain_per_k"], valved, 0.4, 4)
        yield from self._factors("valve integral time", ["valve_integral_time_s"], integrating, 0.4, 4)
        yield from self._factors("valve characteristic", ["valve_shape"], valved, 0.4, 5)
        for index, (name, valve) in enumerate(valves.items()):
            if valve and not self._site.zones[name].shows_setpoint:
                yield self._shift(f"{name}: thermostat's setting", "valve_setpoint_c", index, "°C", 1, (-5, 5))
            elif valve and not valve.has_integral:
                title = f"{name}: thermostat's offset"
                yield self._shift(title, "valve_offset_k", index, "K", 0.7, (-4, 4), floor=-math.inf)

    def _factors(
        self,
        title: str,
        quantities: Sequence[str],
        groups: Sequence[str | None],
        spread: float,
        limit: float,
        family: Callable[[str], str] = lambda _: "",
    ) -> Iterator[Unknown]:
        """`groups` names the group of each entry of the quantities."""
        members = defaultdict(list)
        for quantity in quantities:
            for index, group in enumerate(groups, self._nominal.slices[quantity].start):
                if group is not None and self._nominal.values[index] > 0:
                    members[group].append(index)
        for group, indices in members.items():
            kin = f"{quantities[0]}:{family(group)}"
            yield Unknown(f"{group}: {title}", kin, tuple(indices), self._heating, spread, (1 / limit, limit))

    def _shift(
        self, name: str, quantity: str, index: int, unit: str, spread: float, by: tuple[float, float], floor: float = 0
    ) -> Unknown:
        before, member = float(self._nominal[quantity][index]), self._nominal.slices[quantity].start + index
        bounds = (max(before + by[0], floor), before + by[1])
        return Unknown(name, quantity, (member,), self._heating, float(spread), bounds, unit, before)

    def _indoors_first(self, space: str) -> tuple[bool, str]:
        return space not in self._site.zones, space


def _room(wall: Wall) -> str:
    return next(space for space in wall.between if space != OUTSIDE)
