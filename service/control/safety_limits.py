"""The last check before every write. It knows nothing of the model or the optimiser."""

import math
from dataclasses import dataclass, field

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

    def limit(self, wanted: Values, curve: Values, in_force: Values, measured_c: Array) -> LimitedSetpoints:
        """`curve` stands in for what is not a number. `in_force` is what held when the quarter hour began."""
        result, freezing = LimitedSetpoints(), measured_c < self._frost_c
        # With no switch to open, the lowest supply is the nearest thing to no heat.
        resting = {row.index for row in self._actuators.switches if row.spec is None and not wanted[row.point]}
        for row in self._actuators:
            value = row.low if row.kind == "supply" and row.index in resting else wanted[row.point]
            is_freezing = bool(freezing[list(row.zones)].any())
            result.values[row.point], why = _limit(row, value, curve[row.point], in_force.get(row.point), is_freezing)
            if why:
                result.limited[row.point] = why
        return result


def _limit(
    row: Actuator, value: float, curve: float, previous: float | None, is_freezing: bool
) -> tuple[float, str | None]:
    """The value to send, and the first reason for which it differs. The range outranks the rate."""
    why = None
    if not math.isfinite(value):
        value, why = curve if math.isfinite(curve) else row.safe or row.high, "not a number"
    if is_freezing:
        if row.kind == "room" and previous is not None:
            previous = max(previous, row.frost)  # a rate limit protects the boiler, but must not hold back a valve
        if value < row.frost:
            value, why = row.frost, "frost protection"
    low, high = row.low, row.high
    if abs(_clip(value, low, high) - value) > 1e-6:
        why = why or "out of range"
    value = _clip(value, low, high)
    if previous is not None:
        step = (row.spec.step or 0) if row.spec else 0  # a device with coarse steps must still be able to move
        low, high = _clip(previous - max(row.fall, step), low, high), _clip(previous + max(row.rise, step), low, high)
        if abs(_clip(value, low, high) - value) > 1e-6:
            why = why or "rate limit"
    return row.spec.nearest(value, low, high) if row.spec else _clip(value, low, high), why


def _clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)
