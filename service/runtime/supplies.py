"""What each circuit's supply did in a step, from its readings and what was asked of it."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from service.core.types import Array
from service.estimation.bms_curve import BmsCurve
from service.site.points.values import Values, by_circuit
from service.site.schema import Site

_MOST_DIFFERENCE_K = {"offset": 10.0, "watched": 60.0}  # from a steered circuit's stated curve; more is a fault
_ROUNDING_K = 0.5


@dataclass(frozen=True)
class SupplyStep:
    """By circuit; NaN where unknown."""

    value: Array  # the setpoint or the offset in force; 0 for a watched circuit
    asked_c: Array
    beyond_k: Array  # by which an offset asks for more than the circuit's range; negative for less
    before_c: Array  # measured
    after_c: Array
    heat_on: bool

    def response(self, circuit: int) -> tuple[float, float, float] | None:
        """Asked for, and measured at both ends; None if one is unknown or there was no heat.

        None under the circuit's range too, where the BMS may or may not hold its lowest supply.
        """
        found = float(self.asked_c[circuit]), float(self.before_c[circuit]), float(self.after_c[circuit])
        return found if self.heat_on and self.beyond_k[circuit] > -_ROUNDING_K and math.isfinite(sum(found)) else None


def supply_step(site: Site, acted: Values, before: Values, after: Values, curve_c: Array) -> SupplyStep:
    """`curve_c` is what each circuit would get without us."""
    circuits = site.plant_room.circuits
    shown = np.array([acted.get(circuit.steering_point, np.nan) for circuit in circuits])
    is_offset = [circuit.steering == "offset" for circuit in circuits]
    sum_c = shown + np.where(is_offset, curve_c, 0)
    range_c = [circuit.supply_min_c for circuit in circuits], [circuit.supply_max_c for circuit in circuits]
    asked_c = np.where(is_offset, np.clip(sum_c, *range_c), sum_c)
    value = np.where([circuit.steering == "watched" for circuit in circuits], 0, shown)
    ends_c = by_circuit(site, before, "supply_c"), by_circuit(site, after, "supply_c")
    return SupplyStep(value, asked_c, np.nan_to_num(sum_c - asked_c), *ends_c, acted.get("heat_enable", 1) >= 0.5)


def learn_curves(
    site: Site, curves: dict[int, BmsCurve], step: SupplyStep, outdoor_c: float, sound: np.ndarray
) -> None:
    """`sound` are the circuits whose supply was free to follow its setpoint."""
    for circuit in site.plant_room.circuits:
        if (most_k := _MOST_DIFFERENCE_K.get(circuit.steering)) is not None:
            index, curve = circuit.index, partial(circuit.curve_c, site.control.curve)
            tells = sound[index] and abs(step.beyond_k[index]) < _ROUNDING_K
            own_c = step.after_c[index] - step.value[index] if tells else math.nan
            if circuit.steering == "watched" and math.isnan(own_c):
                own_c = step.asked_c[index]
            curves.setdefault(index, BmsCurve()).update(curve, outdoor_c, float(own_c), most_k)


def baselines_c(site: Site, curves: dict[int, BmsCurve], outdoor_c: Array) -> Array:
    """By step and circuit: what the BMS will add a circuit's value to."""
    baseline_c = np.zeros((len(outdoor_c), len(site.plant_room.circuits)))
    for circuit in site.plant_room.circuits:
        if circuit.steering != "setpoint":
            curve = partial(circuit.curve_c, site.control.curve)
            baseline_c[:, circuit.index] = curves.get(circuit.index, BmsCurve()).supply_c(curve, outdoor_c)
    return baseline_c
