"""The route for the zones as they are now. It reads memory alone."""

from datetime import datetime

from fastapi import APIRouter
from pydantic import BaseModel, Field

from service.insight.comfort import TOLERANCE_K, Verdict, is_set_too_low, temperature_of, verdict
from service.records import ZoneRecord
from service.site.mapping import zone_point
from service.site.schema import Site
from service.web.access import Daemon

router = APIRouter(tags=["Present"])


class Zone(BaseModel):
    name: str
    circuits: list[str] = Field(description="Those that heat it.")
    controlled: bool = Field(description="It takes our setpoint.")
    heated: bool = Field(description="It has a radiator.")
    has_sensor: bool
    watched: bool = Field(description="It counts in the status: it is controlled, or heated and measured.")
    represented: bool = Field(description="It has no sensor, and the plan protects it through measured rooms like it.")
    comfort: Verdict = Field("unknown", description=f"`cold` and `warm` are over {TOLERANCE_K} K outside the band.")
    temperature_c: float | None = Field(None, description="Measured; the model's estimate if it has no sensor.")
    estimate_c: float | None = None
    low_c: float | None = None
    high_c: float | None = None
    occupied: bool | None = None
    setpoint_c: float | None = None
    setting_c: float | None = Field(None, description="Estimated: where a thermostat that we cannot write is set.")
    set_too_low: bool = Field(False, description="It is cold because of that setting, so someone must turn it up.")
    valve: float | None = Field(None, description="Opening, 0 to 1: measured, or else estimated.")
    valve_measured: bool = False
    flow_kg_s: float | None = Field(None, description="Estimated.")
    window_open: bool = False
    overridden: bool = Field(False, description="Someone at the BMS has taken over its setpoint.")


class Zones(BaseModel):
    time: datetime | None
    items: list[Zone]


@router.get("/zones", summary="Every zone at the last cycle")
async def zones(daemon: Daemon) -> Zones:
    site, record = daemon.runtime.site, daemon.runtime.status.record
    seen, overridden = (record.zones, record.overridden) if record else ({}, [])
    items = [_zone(site, index, name, seen.get(name), overridden) for index, name in enumerate(site.zones)]
    return Zones(time=record.time if record else None, items=items)


def _zone(site: Site, index: int, name: str, seen: ZoneRecord | None, overridden: list[str]) -> Zone:
    zone = site.zones[name]
    item = Zone(
        name=name,
        circuits=[circuit.name for circuit in site.plant_room.circuits if index in circuit.zones],
        controlled=zone.controlled,
        heated=bool(zone.radiators),
        has_sensor=zone.has_sensor,
        watched=zone.is_watched,
        represented=name in site.represented_zones,
    )
    if seen is None:
        return item
    copied = ("estimate_c", "low_c", "high_c", "occupied", "setpoint_c", "setting_c", "flow_kg_s", "window_open")
    derived = {
        "comfort": verdict(zone, seen),
        "temperature_c": temperature_of(zone, seen),
        "valve": (seen.opening if seen.valve is None else seen.valve) if zone.valve else None,
        "valve_measured": zone.valve is not None and seen.valve is not None,
        "set_too_low": is_set_too_low(zone, seen),
        "overridden": zone_point(name, "setpoint_c") in overridden,
    }
    return item.model_copy(update={key: getattr(seen, key) for key in copied} | derived)
