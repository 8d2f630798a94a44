"""Zones."""

from typing import Self

from pydantic import Field, model_validator

from service.site.heating import Radiator, Valve
from service.site.mapping import ZonePoints
from service.site.section import Section, refuse


class Zone(Section):
    """A room, or rooms that share a thermostat."""

    floor_area_m2: float = Field(ge=0.5, le=100_000, description="Floor area.")
    height_m: float = Field(2.8, ge=0.3, le=50, description="Mean height.")
    capacity_factor: float = Field(8, ge=1, le=100, description="Heat capacity with furniture, over the air's alone.")
    air_changes_per_h: float = Field(0.5, ge=0, le=20, description="Outdoor air that leaks or is let in.")
    occupied_gain_w_m2: float = Field(5, ge=0, le=500, description="People, lights and equipment, when occupied.")
    base_gain_w_m2: float = Field(0, ge=0, le=500, description="Gain that is always there.")
    valve: Valve | None = Field(None, description="Without one, radiators are always open.")
    radiators: list[Radiator] = Field([], description="All in parallel on the one pump.")
    sensor: bool | None = Field(
        None, description="Whether its temperature is measured. Default: if it takes a setpoint or maps the point."
    )
    schedule: str | None = Field(None, description="A name under [comfort.schedules]; default: the site's.")
    points: ZonePoints = Field(ZonePoints(), description="Where its points are in the BMS.")

    @model_validator(mode="after")
    def _valve_has_a_radiator(self) -> Self:
        if self.valve and not self.radiators:
            raise refuse("radiators", "a zone with a valve needs a radiator; add one or remove the valve")
        return self

    @property
    def controlled(self) -> bool:
        """Whether it takes our setpoint."""
        return self.valve is not None and self.valve.kind != "thermostatic"

    @property
    def thermostat_offset_k(self) -> float:
        return self.valve.offset_k if self.valve else 0.0

    @property
    def has_sensor(self) -> bool:
        return (self.controlled or self.points.temperature_c is not None) if self.sensor is None else self.sensor
