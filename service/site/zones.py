"""Zones."""

from functools import cached_property
from typing import Self

from pydantic import Field, model_validator

from service.site.emitters import LEAST_FLOOR_W_M2, MOST_FLOOR_W_M2, Radiator
from service.site.mapping import ZonePoints
from service.site.section import Section, refuse
from service.site.valves import Valve


class Zone(Section):
    """A room, or rooms that share a thermostat."""

    floor_area_m2: float = Field(ge=0.5, le=100_000, description="Floor area.")
    height_m: float = Field(2.8, ge=0.3, le=50, description="Mean height.")
    capacity_factor: float = Field(8, ge=1, le=100, description="Heat capacity with furniture, over the air's alone.")
    air_changes_per_h: float = Field(0.5, ge=0, le=20, description="Outdoor air that leaks or is let in.")
    occupied_gain_w_m2: float = Field(5, ge=0, le=500, description="People, lights and equipment, when occupied.")
    base_gain_w_m2: float = Field(0, ge=0, le=500, description="Gain that is always there.")
    valve: Valve | None = Field(None, description="Without one, radiators are always open.")
    radiators: list[Radiator] = Field([], description="Its emitters of every kind, in parallel on their circuit.")
    circuit: str | None = Field(None, description="A name under [circuits]; needed if there are several.")
    sensor: bool | None = Field(
        None, description="Whether its temperature is measured. Default: if it takes a setpoint or maps the point."
    )
    schedule: str | None = Field(None, description="A name under [comfort.schedules]; default: the site's.")
    formerly: str | None = Field(
        None, min_length=1, max_length=120, description="Its last name, where the daemon cannot tell that by itself."
    )
    points: ZonePoints = Field(ZonePoints(), description="Where its points are in the BMS.")

    @model_validator(mode="after")
    def _valve_has_a_radiator(self) -> Self:
        if self.valve and not self.radiators:
            raise refuse("radiators", "a zone with a valve needs a radiator; add one or remove the valve")
        floors = [emitter for emitter in self.emitters if emitter.is_floor]
        if sum(floor.area_m2 or 0 for floor in floors) > 1.001 * self.floor_area_m2:
            raise refuse("radiators", "the heated floors are larger than floor_area_m2; check each area_m2")
        if any(floor.nominal_w > MOST_FLOOR_W_M2 * (floor.area_m2 or 0) for floor in floors):
            raise refuse("radiators", f"no floor gives over {MOST_FLOOR_W_M2} W/m²; check nominal_w and area_m2")
        if any(floor.nominal_w < LEAST_FLOOR_W_M2 * (floor.area_m2 or 0) for floor in floors):
            cure = f"a heated floor gives over {LEAST_FLOOR_W_M2} W/m²; give nominal_w in watts for the whole floor"
            raise refuse("radiators", cure)
        return self

    @cached_property
    def emitters(self) -> list[Radiator]:
        """`radiators`, with the defaults of their kinds."""
        floors_w = sum(each.nominal_w for each in self.radiators if each.is_floor) or 1
        return [each.completed(self.floor_area_m2 * each.nominal_w / floors_w) for each in self.radiators]

    @property
    def controlled(self) -> bool:
        """Whether it takes our setpoint."""
        return self.valve is not None and self.valve.is_written

    @property
    def shows_setpoint(self) -> bool:
        return self.controlled or (self.valve is not None and self.valve.access == "read")

    @property
    def is_watched(self) -> bool:
        """Whether its band is a promise: it takes our setpoint, or is heated and measured."""
        return self.controlled or (self.has_sensor and bool(self.radiators))

    @property
    def thermostat_offset_k(self) -> float:
        return self.valve.offset_k if self.valve else 0.0

    @property
    def has_sensor(self) -> bool:
        return (self.controlled or self.points.temperature_c is not None) if self.sensor is None else self.sensor
