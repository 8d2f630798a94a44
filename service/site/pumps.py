"""A circuit's pump."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from service.site.section import Section, refuse

GRAVITY_M_S2 = 9.80665
PA_PER_BAR = 1e5

_MODE_KEYS = {
    "fixed-speed": {"shutoff_head_m", "curvature", "points"},
    "constant-pressure": {"head_m"},
    "proportional-pressure": {"head_m", "flow_m3_h"},
}


class PumpPoint(Section):
    """A point read off the pump's datasheet curve."""

    flow_m3_h: float = Field(ge=0, le=10_000, description="Flow.")
    head_m: float = Field(ge=0, le=200, description="Head at that flow.")


class Pump(Section):
    """At a fixed speed, head = shutoff_head_m − curvature × (total flow in kg/s)²."""

    mode: Literal["fixed-speed", "constant-pressure", "proportional-pressure"] = Field(
        "fixed-speed", description="Proportional pressure rises from half of `head_m` at no flow to all of it."
    )
    head_m: float | None = Field(None, gt=0, le=200, description="Both pressure modes: the head that is set.")
    flow_m3_h: float | None = Field(
        None, gt=0, le=10_000, description="`proportional-pressure`: the flow from which it gives the full head."
    )
    shutoff_head_m: float | None = Field(None, gt=0, le=200, description="Head at no flow.")
    curvature: float | None = Field(None, ge=0, le=1e6, description="In m per (kg/s)²; 0 for constant pressure.")
    points: list[PumpPoint] = Field([], description="Two or more datasheet points, in place of the coefficients.")
    shared_kv_m3_h: float | None = Field(
        None, gt=0, le=10_000, description="Flow coefficient of the pipes that all branches share, if they matter."
    )
    min_total_opening: float = Field(0, ge=0, description="Least sum of the controlled zones' valve openings.")

    @model_validator(mode="after")
    def _has_one_curve(self) -> Self:
        own = _MODE_KEYS[self.mode]
        for key in sorted(self.model_fields_set & set().union(*_MODE_KEYS.values()) - own):
            mode = next(mode for mode, keys in _MODE_KEYS.items() if key in keys)
            raise refuse(key, f'a {self.mode} pump has no such setting; remove it, or set mode = "{mode}"')
        if self.mode != "fixed-speed":
            for key in sorted(key for key in own if getattr(self, key) is None):
                raise refuse(key, f"missing; a {self.mode} pump needs it, so read it off the pump or its data sheet")
            return self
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
        """The full head, and the curvature with that of the shared pipes."""
        per_kg_s = (3600 / density_kg_m3) ** 2
        head_m, curvature = self.head_m or self.shutoff_head_m or 0.0, self.curvature or 0.0
        if self.points:
            head_m, fall = self._fit()
            curvature = max(fall, 0.0) * per_kg_s
        if self.shared_kv_m3_h:
            curvature += PA_PER_BAR / (density_kg_m3 * GRAVITY_M_S2) * per_kg_s / self.shared_kv_m3_h**2
        return head_m, curvature
