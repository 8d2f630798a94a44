"""What gives the water's heat to a room: radiators, convectors, air heaters and heated floors."""

from math import sqrt
from typing import Literal, Self

from pydantic import Field, model_validator

from service.site.section import Section, refuse

# EN 1264: a floor gives 8.92 × (surface − air)^1.1 W/m².
_FLOOR_W_M2 = 8.92
_FLOOR_EXPONENT = 1.1
LEAST_FLOOR_W_M2 = 5
MOST_FLOOR_W_M2 = 175  # at a surface of 35 °C
_FLOOR_WATER_J_M2K = 3500
_OPEN_VALVE_DROP_BAR = 0.075  # at the design flow, for an emitter whose flow coefficients are not given
_M3_H_PER_W_K = 3600 / (4186 * 985)

_MASS_KEYS = {"exponent", "nominal_difference_k", "metal_j_k_per_w", "water_j_k_per_w", "transfer_w_k_per_w"}
_FLOOR_KEYS = {"area_m2", "output_w_m2k", "screed_j_m2k", "surface_max_c", "below", "below_w_m2k"}
_DEFAULTS: dict[str, dict[str, float]] = {
    "convector": {"metal_j_k_per_w": 2, "water_j_k_per_w": 2},
    "air-heater": {"metal_j_k_per_w": 1, "water_j_k_per_w": 1, "exponent": 1},
}


class Radiator(Section):
    """One emitter and its branch. The defaults shown are a radiator's; the other kinds have their own."""

    kind: Literal["radiator", "convector", "air-heater", "underfloor"] = Field("radiator", description="What it is.")
    circuit: str | None = Field(None, description="A name under [circuits]. Default: the zone's.")
    nominal_w: float = Field(gt=0, le=1e6, description="Output at nominal_difference_k.")
    kv_m3_h: float = Field(0.6, gt=0, le=1000, description="Flow coefficient of the open valve.")
    kv_fixed_m3_h: float = Field(1.0, gt=0, le=1000, description="Flow coefficient of the rest of the branch.")
    exponent: float = Field(1.3, ge=1, le=2, description="Radiator exponent.")
    nominal_difference_k: float = Field(42, ge=5, le=100, description="Metal above air at the nominal output.")
    metal_j_k_per_w: float = Field(9, ge=0.1, le=500, description="Metal's heat capacity for each nominal watt.")
    water_j_k_per_w: float = Field(17, ge=0.1, le=500, description="Water's heat capacity for each nominal watt.")
    transfer_w_k_per_w: float = Field(0.25, ge=0.01, le=10, description="Water to metal, for each nominal watt.")
    area_m2: float | None = Field(
        None, gt=0, description="`underfloor`: heated area. Default: its share of the zone's floor, by output."
    )
    output_w_m2k: float = Field(5, ge=1, le=7.5, description="`underfloor`: output for each kelvin of water over air.")
    screed_j_m2k: float = Field(130_000, ge=5000, le=1e6, description="`underfloor`: the screed's heat capacity.")
    surface_max_c: float = Field(29, ge=25, le=35, description="`underfloor`: limit of the floor's surface.")
    below: str | None = Field(
        None, description="`underfloor`: the space under it. The wall between the two takes the downward loss."
    )
    below_w_m2k: float = Field(0.8, gt=0, le=10, description="`underfloor`: conductance of the insulation under it.")

    @model_validator(mode="after")
    def _keys_fit_the_kind(self) -> Self:
        for key in sorted(self.model_fields_set & (_MASS_KEYS if self.is_floor else _FLOOR_KEYS)):
            raise refuse(key, f"an emitter of kind {self.kind!r} has no such setting; remove it")
        return self

    @property
    def is_floor(self) -> bool:
        return self.kind == "underfloor"

    @property
    def design_drop_k(self) -> float:
        """From supply to return. Data sheets rate radiators at 70/55 °C."""
        return 7 if self.is_floor else 15

    def completed(self, floor_m2: float) -> "Radiator":
        """With its kind's defaults. A floor becomes a radiator whose metal is the screed."""
        if self.kind == "radiator":
            return self
        kv_m3_h = self.nominal_w / self.design_drop_k * _M3_H_PER_W_K / sqrt(_OPEN_VALVE_DROP_BAR)
        own = self._as_floor(self.area_m2 or floor_m2) if self.is_floor else _DEFAULTS[self.kind]
        defaults = own | {"kv_m3_h": kv_m3_h, "kv_fixed_m3_h": kv_m3_h}
        return self.model_copy(
            update={key: value for key, value in defaults.items() if key not in self.model_fields_set}
        )

    def hottest_water_c(self, air_c: float) -> float:
        """For a completed floor: the water that would hold its surface at the limit, in a room this warm."""
        share = (max(self.surface_max_c - air_c, 0) / self.nominal_difference_k) ** self.exponent
        return float(self.surface_max_c + share / self.transfer_w_k_per_w)

    def _as_floor(self, area_m2: float) -> dict[str, float]:
        w_m2 = self.nominal_w / area_m2
        surface_k = (w_m2 / _FLOOR_W_M2) ** (1 / _FLOOR_EXPONENT)
        return {
            "area_m2": area_m2,
            "exponent": _FLOOR_EXPONENT,
            "nominal_difference_k": surface_k,
            "metal_j_k_per_w": self.screed_j_m2k / w_m2,
            "water_j_k_per_w": _FLOOR_WATER_J_M2K / w_m2,
            "transfer_w_k_per_w": 1 / max(w_m2 / self.output_w_m2k - surface_k, 0.1),
        }
