"""The last check before every write. It knows nothing of the model or the optimiser."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from service.core.types import Array
from service.site.actuators import Actuator, Actuators
from service.site.points.values import Values


@dataclass(frozen=True)
class LimitedSetpoints:
    values: dict[str, float] = field(default_factory=dict)  # for every actuator, by point
    limited: dict[str, str] = field(default_factory=dict)  # why a value is not the one asked for


class SafetyLimiter:
    def __init__(self, actuators: Actuators, frost_c: float) -> None:
        self._actuators, self._frost_c = actuators, frost_c

    def limit(
        self,
        wanted: Values,
        curve: Values,
        in_force: Values,
        measured_c: Array,
        least: Mapping[str, tuple[float, str]],
        steps: Values,
    ) -> LimitedSetpoints:
        """`curve` stands in for what is not a number, and `in_force` is what held when the quarter hour began.

        `least` comes from the safety rules. `steps` are those that devices have been seen to round to.
        """
        result, freezing, least = LimitedSetpoints(), measured_c < self._frost_c, dict(least)
        for row in self._actuators:
            if freezing[list(row.zones)].any():
                least[row.point] = max(least.get(row.point, (-math.inf, "")), (row.frost, "frost protection"))
        # With no switch to open, the lowest supply is the nearest thing to no heat.
        is_resting = any(row.spec is None and not wanted[row.point] for row in self._actuators.switches)
        for row in self._actuators:
            value, why = row.low if row.kind == "supply" and is_resting else wanted[row.point], None
            if not math.isfinite(value):
                value = (
                    curve[row.point] if math.isfinite(curve[row.point]) else row.high if row.safe is None else row.safe
                )
                why = "not a number"
            floor, reason = least.get(row.point, (-math.inf, ""))
            if value < floor - 1e-6:
                value, why = floor, reason
            result.values[row.point], bounded = _bound(row, value, floor, in_force.get(row.point), steps.get(row.point))
            if why := why or bounded:
                result.limited[row.point] = why
        return result


def _bound(
    row: Actuator, value: float, floor: float, previous: float | None, step: float | None
) -> tuple[float, str | None]:
    """The value within range and rate and on a step, not rounded to under its floor. The range outranks the rate."""
    spec = replace(row.spec, step=step) if row.spec and step else row.spec
    low, high = row.low, row.high
    why = "out of range" if abs(_clip(value, low, high) - value) > 1e-6 else None
    value = _clip(value, low, high)
    if previous is not None:
        if row.kind == "room":
            previous = max(previous, floor)  # a rate limit may protect the boiler, but must not keep a valve shut
        step = (spec.step or 0) if spec else 0  # a device with coarse steps must still be able to move
        low, high = _clip(previous - max(row.fall, step), low, high), _clip(previous + max(row.rise, step), low, high)
        if abs(_clip(value, low, high) - value) > 1e-6:
            why = why or "rate limit"
    if spec is None:
        return _clip(value, low, high), why
    first, last = spec.steps_within(max(low, floor), high)
    return spec.nearest(value, max(low, floor) if first <= last else low, high), why


def _clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)
