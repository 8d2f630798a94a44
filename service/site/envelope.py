"""Walls, windows and what they are made of."""

from typing import Self

from pydantic import Field, model_validator

from service.site.section import Section, refuse

OUTSIDE = "outside"


class Layer(Section):
    """One material of a construction."""

    name: str = Field("", description="For the reader.")
    thickness_m: float = Field(gt=0, le=3, description="Thickness.")
    conductivity_w_mk: float | None = Field(None, gt=0, le=500, description="Conductivity; or give the resistance.")
    resistance_m2k_w: float | None = Field(None, gt=0, le=20, description="Resistance of the whole layer.")
    density_kg_m3: float = Field(gt=0, le=20_000, description="Density.")
    specific_heat_j_kgk: float = Field(gt=0, le=10_000, description="Specific heat.")

    @model_validator(mode="after")
    def _has_one_resistance(self) -> Self:
        if (self.conductivity_w_mk is None) == (self.resistance_m2k_w is None):
            raise ValueError("give exactly one of conductivity_w_mk and resistance_m2k_w")
        return self

    @property
    def resistance(self) -> float:
        if self.conductivity_w_mk:
            return self.thickness_m / self.conductivity_w_mk
        return self.resistance_m2k_w or 0.0


class Construction(Section):
    """A wall, floor or roof, by totals or by layers."""

    resistance_m2k_w: float | None = Field(None, gt=0, le=50, description="Of the layers, without surface films.")
    capacity_j_m2k: float | None = Field(None, ge=100, le=5e6, description="Heat capacity.")
    layers: list[Layer] = Field([], description="In place of the two totals.")
    absorptance: float = Field(0.6, ge=0, le=1, description="Share of the sun that the outer surface absorbs.")

    @model_validator(mode="after")
    def _has_totals_or_layers(self) -> Self:
        totals = (self.resistance_m2k_w, self.capacity_j_m2k)
        if any(totals) if self.layers else not all(totals):
            raise ValueError("give either both resistance_m2k_w and capacity_j_m2k, or layers")
        return self

    @property
    def resistance(self) -> float:
        return self.resistance_m2k_w or sum(layer.resistance for layer in self.layers)

    @property
    def capacity(self) -> float:
        return self.capacity_j_m2k or sum(
            layer.thickness_m * layer.density_kg_m3 * layer.specific_heat_j_kgk for layer in self.layers
        )


class Glazing(Section):
    """A kind of window."""

    u_w_m2k: float = Field(gt=0, le=10, description="U-value, films included.")
    solar_gain: float = Field(ge=0, le=1, description="Solar heat gain coefficient (g-value).")
    secondary_fraction: float = Field(0.8, ge=0, le=1, description="Share of that gain that goes straight to the air.")


class Boundary(Section):
    """A space outside the model, held at a temperature."""

    temperature_c: float = Field(ge=-30, le=50, description="Its temperature.")


class Window(Section):
    """The glass in one outside wall."""

    area_m2: float = Field(gt=0, le=10_000, description="Area.")
    glazing: str = Field(description="A name under [glazings].")


class Wall(Section):
    """A wall, floor or roof."""

    between: tuple[str, str] = Field(description='A zone, and another zone, a boundary or "outside".')
    construction: str = Field(description="A name under [constructions].")
    area_m2: float = Field(gt=0, le=100_000, description="Area without the window.")
    azimuth_deg: float | None = Field(None, ge=0, le=360, description="Compass direction it faces; south is 180.")
    tilt_deg: float = Field(90, ge=0, le=180, description="0 is a flat roof, 90 a wall.")
    window: Window | None = Field(None, description="Outside walls only.")

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if self.between[0] == self.between[1]:
            raise refuse("between", "names the same space twice; name the spaces on both sides")
        if self.window and not self.is_outside:
            raise refuse("window", 'only a wall to "outside" takes a window; add its area to the wall instead')
        if self.is_outside and self.azimuth_deg is None and 0 < self.tilt_deg < 180:
            raise refuse("azimuth_deg", "missing; give the direction that this outside wall faces (south = 180)")
        return self

    @property
    def is_outside(self) -> bool:
        return OUTSIDE in self.between


class AirExchange(Section):
    """Air that moves between two zones, as through an open door."""

    between: tuple[str, str] = Field(description="Two zones.")
    flow_m3_h: float = Field(ge=0, le=20_000, description="Flow each way.")


class Physics(Section):
    """Constants of the model."""

    water_density_kg_m3: float = Field(985, ge=800, le=1300, description="Of the heating water.")
    water_specific_heat_j_kgk: float = Field(4186, ge=2000, le=5000, description="Of the heating water.")
    air_capacity_j_m3k: float = Field(1206, ge=600, le=1500, description="Of room air.")
    inside_film_m2k_w: float = Field(0.13, gt=0, le=1, description="Surface film indoors and at a boundary.")
    outside_film_m2k_w: float = Field(0.04, gt=0, le=1, description="Surface film outside.")
    saturation_smoothing: float = Field(1e-4, ge=1e-8, le=1e-2, description="ε of the valves' smooth saturation.")
