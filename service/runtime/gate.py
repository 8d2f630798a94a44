"""The last check before every write. It knows nothing of the model or the optimiser."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from service.core.timegrid import STEPS_PER_HOUR
from service.core.types import Array
from service.runtime.move import Move
from service.runtime.readings import Values
from service.site.points.config import zone_point
from service.site.points.specs import PointSpec
from service.site.schema import Site

FROST_MARGIN_K = 4.0
FROST_SUPPLY_C = 50.0
_WARM_ROOM_C = 21.0


@dataclass(frozen=True)
class Limits:
    low: float
    high: float
    rise: float  # in one cycle
    fall: float


@dataclass
class Passed:
    values: dict[str, float] = field(default_factory=dict)  # by point
    limited: dict[str, str] = field(default_factory=dict)  # why a value is not the one asked for


class Gate:
    def __init__(self, site: Site, specs: Mapping[str, PointSpec]) -> None:
        self._site, self._specs = site, specs
        boiler, control, move_k = site.boiler, site.control, site.operation.max_setpoint_move_k
        rise_k, fall_k = ((k or math.inf) / STEPS_PER_HOUR for k in (boiler.max_rise_k_per_h, boiler.max_fall_k_per_h))
        self._supply = Limits(boiler.supply_min_c, boiler.supply_max_c, rise_k, fall_k)
        lowest_c = min(max(control.setpoint_min_c, site.operation.frost_c), control.setpoint_max_c)
        self._room = Limits(lowest_c, control.setpoint_max_c, move_k, move_k)
        self._rooms = {zone_point(n, "setpoint_c"): i for i, (n, z) in enumerate(site.zones.items()) if z.controlled}

    def limit(self, move: Move, safe: Move, in_force: Values, measured_c: Array) -> Passed:
        """`safe` stands in for what is not a number. `in_force` is what held when the quarter hour began."""
        passed, freezing = Passed(), measured_c < self._site.operation.frost_c
        heat_on = move.heat_on or bool(freezing.any())
        # With no switch to open, the lowest supply is the nearest thing to no heat.
        supply_c = move.supply_c if heat_on or "heat_enable" in self._specs else self._supply.low
        supply_c = self._finite(passed, "supply_setpoint_c", supply_c, safe.supply_c, self._supply.high)
        if freezing.any() and supply_c < FROST_SUPPLY_C:
            supply_c, passed.limited["supply_setpoint_c"] = FROST_SUPPLY_C, "frost protection"
        self._bound(passed, "supply_setpoint_c", supply_c, self._supply, in_force.get("supply_setpoint_c"))
        for point, zone in self._rooms.items():
            setpoint_c = self._finite(passed, point, move.setpoint_c[zone], safe.setpoint_c[zone], _WARM_ROOM_C)
            previous_c = in_force.get(point)
            if freezing[zone]:
                thaw_c = self._site.operation.frost_c + FROST_MARGIN_K
                previous_c = None if previous_c is None else max(previous_c, thaw_c)  # no rate limit holds it back
                if setpoint_c < thaw_c:
                    setpoint_c, passed.limited[point] = thaw_c, "frost protection"
            self._bound(passed, point, setpoint_c, self._room, previous_c)
        passed.values["heat_enable"] = float(heat_on)
        return passed

    @staticmethod
    def _finite(passed: Passed, point: str, value: float, *substitutes: float) -> float:
        if not math.isfinite(value):
            passed.limited[point] = "not a number"
        return float(next(each for each in (value, *substitutes) if math.isfinite(each)))

    def _bound(self, passed: Passed, point: str, value: float, limits: Limits, previous: float | None) -> None:
        """The range outranks the rate, and the device's range outranks ours."""
        spec = self._specs.get(point)
        low, high = limits.low, limits.high
        if spec:
            low, high = _clip(low, spec.low, spec.high), _clip(high, spec.low, spec.high)
        if abs(_clip(value, low, high) - value) > 1e-6:
            passed.limited.setdefault(point, "out of range")
        value = _clip(value, low, high)
        if previous is not None:
            step = (spec.step or 0) if spec else 0  # a device with coarse steps must still be able to move
            fall, rise = max(limits.fall, step), max(limits.rise, step)
            low, high = _clip(previous - fall, low, high), _clip(previous + rise, low, high)
            if abs(_clip(value, low, high) - value) > 1e-6:
                passed.limited.setdefault(point, "rate limit")
        passed.values[point] = spec.nearest(value, low, high) if spec else _clip(value, low, high)


def _clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)
