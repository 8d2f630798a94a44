"""The boiler, the pump, radiators and their valves."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from service.site.section import Section, refuse


class Efficiency(Section):
    """Gross efficiency = base + condensing_gain / (1 + exp((return − midpoint_c) / width_k))."""

    base: float = Field(0.87, gt=0.2, le=1, description="With a hot return.")
    condensing_gain: float = Field(0.11, ge=0, le=0.3, description="Added with a cold return; 0 if not condensing.")
    midpoint_c: float = Field(42, ge=10, le=80, description="Return temperature that gives half of the gain.")
    width_k: float = Field(6, ge=1, le=30, description="Width of the transition.")


class Boiler(Section):
    """The heat source."""

    supply_min_c: float = Field(25, ge=5, le=95, description="Lowest supply setpoint.")
    supply_max_c: float = Field(70, ge=20, le=110, description="Highest supply setpoint.")
    max_rise_k_per_h: float | None = Field(None, ge=1, description="Limit on raising the supply setpoint.")
    max_fall_k_per_h: float | None = Field(None, ge=1, description="Limit on lowering the supply setpoint.")
    min_output_w: float = Field(0, ge=0, description="Below this demand the boiler is switched to no heat.")
    min_on_s: float = Field(1800, ge=0, le=86_400, description="Shortest time with heat on.")
    min_off_s: float = Field(1800, ge=0, le=14_400, description="Shortest time with heat off.")
    efficiency: Efficiency = Field(Efficiency(), description="An assumed condensing curve by default.")

    @model_validator(mode="after")
    def _range_is_ordered(self) -> Self:
        if self.supply_min_c >= self.supply_max_c:
            raise refuse("supply_min_c", f"must be below supply_max_c ({self.supply_max_c:g})")
        return self


class PumpPoint(Section):
    """A point read off the pump's datasheet curve."""

    flow_m3_h: float = Field(ge=0, le=10_000, description="Flow.")
    head_m: float = Field(ge=0, le=200, description="Head at that flow.")


class Pump(Section):
    """Head = shutoff_head_m − curvature × (total flow in kg/s)²."""

    shutoff_head_m: float | None = Field(None, gt=0, le=200, description="Head at no flow.")
    curvature: float | None = Field(None, ge=0, le=1e6, description="In m per (kg/s)²; 0 for constant pressure.")
    points: list[PumpPoint] = Field([], description="Two or more datasheet points, in place of the coefficients.")
    min_total_opening: float = Field(0, ge=0, description="Least sum of the controlled zones' valve openings.")

    @model_validator(mode="after")
    def _has_one_curve(self) -> Self:
        given = [value is not None for value in (self.shutoff_head_m, self.curvature)]
        if any(given) if self.points else not all(given):
            raise ValueError("give either both shutoff_head_m and curvature, or points")
        if self.points:
            if len({point.flow_m3_h for point in self.points}) < 2:
                raise refuse("points", "give at least two points with different flows")
            head, fall = self._fit()
            if head <= 0 or fall < -1e-9:
                raise refuse("points", "the head must be positive and must not rise with flow; check the datasheet")
        return self

    def _fit(self) -> tuple[float, float]:
        slope, head = np.polyfit([p.flow_m3_h**2 for p in self.points], [p.head_m for p in self.points], 1)
        return float(head), float(-slope)

    def coefficients(self, density_kg_m3: float) -> tuple[float, float]:
        """Shut-off head and curvature."""
        if not self.points:
            return self.shutoff_head_m or 0.0, self.curvature or 0.0
        head, fall = self._fit()
        return head, max(fall, 0.0) * (3600 / density_kg_m3) ** 2


class Radiator(Section):
    """One radiator and its branch."""

    nominal_w: float = Field(gt=0, le=1e6, description="Output at nominal_difference_k.")
    kv_m3_h: float = Field(0.6, gt=0, le=1000, description="Flow coefficient of the open valve.")
    kv_fixed_m3_h: float = Field(1.0, gt=0, le=1000, description="Flow coefficient of the rest of the branch.")
    exponent: float = Field(1.3, ge=1, le=2, description="Radiator exponent.")
    nominal_difference_k: float = Field(42, ge=5, le=100, description="Metal above air at the nominal output.")
    metal_j_k_per_w: float = Field(9, ge=0.1, le=500, description="Metal's heat capacity for each nominal watt.")
    water_j_k_per_w: float = Field(17, ge=0.1, le=500, description="Water's heat capacity for each nominal watt.")
    transfer_w_k_per_w: float = Field(0.25, ge=0.01, le=10, description="Water to metal, for each nominal watt.")


_VALVE_KEYS = {
    "pi": {"gain_per_k", "integral_time_s"},
    "proportional": {"band_k"},
    "on-off": {"hysteresis_k"},
    "ideal": set(),
    "thermostatic": {"setpoint_c", "band_k"},
}


class Valve(Section):
    """The thermostat that moves all of a zone's valves. Every kind but `thermostatic` takes our setpoint."""

    kind: Literal["pi", "proportional", "on-off", "ideal", "thermostatic"] = Field(description="How it acts.")
    gain_per_k: float = Field(0.5, ge=0.02, le=5, description="`pi`: opening for each kelvin of error.")
    integral_time_s: float = Field(1800, ge=60, le=86_400, description="`pi`: integral and anti-windup time.")
    band_k: float = Field(2, ge=0.2, le=10, description="`proportional`, `thermostatic`: error that opens it fully.")
    hysteresis_k: float = Field(0.5, gt=0, le=3, description="`on-off`: gap between switching on and off.")
    setpoint_c: float = Field(21, ge=5, le=35, description="`thermostatic`: where the head is set.")
    offset_k: float = Field(
        0,
        ge=-5,
        le=5,
        description="How much warmer the thermostat is known to read than the room's sensor. "
        "Setpoints follow it, so only a negative one lets them go under the band.",
    )
    position_feedback: bool = Field(True, description="Whether the simulated plant reports the opening.")

    @model_validator(mode="after")
    def _keys_fit_the_kind(self) -> Self:
        for key in sorted(self.model_fields_set - _VALVE_KEYS[self.kind] - {"kind", "offset_k", "position_feedback"}):
            raise refuse(key, f"a valve of kind {self.kind!r} has no such setting; remove it")
        return self

    @property
    def has_integral(self) -> bool:
        return self.kind in ("pi", "ideal")
