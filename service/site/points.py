"""Where the building's points are in the BMS."""

from typing import Any

from pydantic import ConfigDict, Field

from service.site.section import Section


class BmsSettings(Section):
    """One connection. Its other keys belong to the adapter."""

    model_config = ConfigDict(extra="allow")

    adapter: str = Field(description="`priva`, `bacnet`, `modbus`, `simulated` or an installed third party's.")


class Point(Section):
    """One value in the BMS. Limits and steps are in our unit: °C, a fraction or kWh."""

    address: Any = Field(description="In the adapter's own form.")
    bms: str | None = Field(None, description="A name under [bms]; needed if there are several.")
    min: float | None = Field(None, description="Lowest plausible reading, and lowest value written.")
    max: float | None = Field(None, description="Highest plausible reading, and highest value written.")
    max_age_s: float | None = Field(None, gt=0, description="Older samples are dropped.")
    step: float | None = Field(None, gt=0, description="Writes are rounded to this.")
    safe_value: float | None = Field(None, description="Written on release, where the protocol has no release.")


class ZonePoints(Section):
    """A zone's points."""

    temperature_c: Point | None = Field(None, description="Room temperature.")
    valve: Point | None = Field(None, description="Valve opening, 0 to 1.")
    setpoint_c: Point | None = Field(None, description="Room setpoint; written.")


class PlantPoints(Section):
    """The boiler's and the building's points."""

    supply_c: Point | None = Field(None, description="Measured supply temperature.")
    supply_setpoint_c: Point | None = Field(None, description="Supply setpoint; written.")
    outdoor_c: Point | None = Field(None, description="Outdoor sensor.")
    heat_enable: Point | None = Field(None, description="1 for heat, 0 for none; written.")
    heartbeat: Point | None = Field(None, description="A counter for the BMS's watchdog; written.")
    heat_meter_kwh: Point | None = Field(None, description="Running total of a heat meter.")
    gas_meter_kwh: Point | None = Field(None, description="Running total of a gas meter, gross.")


def zone_point(zone: str, role: str) -> str:
    """The name of a zone's point: `role` is a key of ZonePoints."""
    return f"{zone}.{role}"
