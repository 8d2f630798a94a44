"""Where the building's points are in the BMS."""

import json
import re
from typing import Any, Self

from pydantic import ConfigDict, Field, model_validator

from service.site.section import Section, refuse
from service.site.units import GAS_VOLUME, canonical_unit

SIMULATED = "simulated"  # the adapter name that stands for a simulated plant


class BmsSettings(Section):
    """One connection. Its other keys belong to the adapter."""

    model_config = ConfigDict(extra="allow")

    adapter: str = Field(description="`bacnet`, `modbus`, `mqtt`, `priva`, `simulated` or a third party's.")


class Point(Section):
    """One value in the BMS. `min`, `max`, `step` and `safe_value` are in its `unit`.

    An adapter that knows the device may have other defaults.
    """

    address: Any = Field(None, description="In the adapter's own form; only the simulated plant needs none.")
    bms: str | None = Field(None, description="A name under [bms]; needed if there are several.")
    unit: str | None = Field(
        None,
        description="°C, °F or K; fraction or %; kWh, Wh, MWh, MJ, GJ, therm or m³; m³/h, l/h, l/min, l/s or gpm. "
        "Default: the first of each.",
    )
    scale: float = Field(1, ge=-1e9, le=1e9, description="The value in `unit` is the BMS's number × scale + offset.")
    offset: float = Field(0, ge=-1e12, le=1e12, description="See `scale`.")
    kwh_per_m3: float | None = Field(None, gt=1, le=40, description="Gross calorific value, for a gas meter in m³.")
    min: float | None = Field(None, description="Lowest plausible reading, or lowest value written.")
    max: float | None = Field(None, description="Highest plausible reading, or highest value written.")
    max_age_s: float | None = Field(
        None, gt=0, description="Older samples are dropped. Default: 3600; no limit for written points and meters."
    )
    step: float | None = Field(
        None, ge=0.001, description="Writes are rounded to this. Default for a setpoint: 0.1, or `scale` if coarser."
    )
    safe_value: float | None = Field(
        None,
        description="Written on release, where the protocol has no release. "
        "Default: the circuit's safe supply, no offset, the occupied band's lower edge, and heat on.",
    )
    resend_s: float | None = Field(
        None, ge=30, le=86_400, description="Send the value again this often, for a device that forgets it."
    )
    read_back: bool = Field(True, description="False for a written point that the BMS cannot show.")
    echo_s: float = Field(4200, ge=60, le=86_400, description="A write that has not shown by then is sent again.")
    min_interval_s: float = Field(
        0, ge=0, le=14_400, description="Least time between two writes to a room's thermostat."
    )
    writes_per_day: int | None = Field(
        None, ge=3, le=96, description="Budget for a room's setpoint in any 24 hours. Default: no limit."
    )
    keeps_value: bool = Field(
        False,
        description="True for a room's setpoint that no watchdog takes back. "
        "It then stays high enough to last for `operation.repair_time_h`.",
    )

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if abs(self.scale) < 1e-9:
            raise refuse("scale", "must not be 0; for tenths of a degree give 0.1")
        if (canonical_unit(self.unit or "") == GAS_VOLUME) != (self.kwh_per_m3 is not None):
            raise refuse("kwh_per_m3", 'goes with unit = "m³"; give both (the gas bill has the value) or neither')
        return self


class ZonePoints(Section):
    """A zone's points."""

    temperature_c: Point | None = Field(None, description="Room temperature.")
    valve: Point | None = Field(None, description="Valve opening, 0 to 1.")
    setpoint_c: Point | None = Field(None, description="Room setpoint; written, unless `valve.access` says otherwise.")
    external_sensor_c: Point | None = Field(
        None, description="A thermostat's input for another sensor; `temperature_c` is written to it."
    )


class CircuitPoints(Section):
    """A circuit's points."""

    supply_c: Point | None = Field(None, description="Measured supply temperature.")
    supply_setpoint_c: Point | None = Field(None, description="Supply setpoint; written if it steers the circuit.")
    supply_offset_k: Point | None = Field(None, description="Offset to the BMS's own curve; written.")
    return_c: Point | None = Field(None, description="Measured return temperature.")
    flow_m3_h: Point | None = Field(None, description="Measured flow.")


class PlantPoints(CircuitPoints):
    """The plant room's and the building's points, with those of the circuit if there is only one."""

    outdoor_c: Point | None = Field(None, description="Outdoor sensor.")
    heat_enable: Point | None = Field(None, description="1 for heat, 0 for none; written.")
    heartbeat: Point | None = Field(None, description="A counter for the BMS's watchdog; written.")
    heat_meter_kwh: Point | None = Field(None, description="Running total of a heat meter.")
    gas_meter_kwh: Point | None = Field(None, description="Running total of a gas meter, gross.")
    electricity_meter_kwh: Point | None = Field(None, description="Running total of the heat pumps' meter.")
    hot_water: Point | None = Field(None, description="1 while the hot-water tank is being charged.")


def zone_point(zone: str, role: str) -> str:
    """The name of a zone's point: `role` is a key of ZonePoints."""
    return f"{zone}.{role}"


def point_key(point: str) -> str:
    """Where the site file maps a point."""
    zone, _, role = point.rpartition(".")
    if not zone:
        return f"points.{role}"
    if role in CircuitPoints.model_fields:
        return f"circuits.{toml_key(zone.removeprefix('circuits.'))}.points.{role}"
    return f"zones.{toml_key(zone)}.points.{role}"


def toml_key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else json.dumps(name, ensure_ascii=False)
