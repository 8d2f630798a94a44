"""Routes for the zones as they are now. They read memory alone."""

from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field

from service.core.errors import InputError
from service.insight.band_advice import Band, Effect, EffectKind, effect
from service.insight.comfort import TOLERANCE_K, Verdict, is_set_too_low, temperature_of, verdict
from service.records import Mode, ZoneRecord
from service.runtime.operator import check_zones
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
    effect: Effect | None = Field(None, description="Of its present band, if it is heated but takes no setpoint.")


class Zones(BaseModel):
    time: datetime | None
    items: list[Zone]


class ZonesEffect(BaseModel):
    zones: list[str]
    kind: EffectKind = Field(description="The controller moves the `thermostat` or the `supply`, or a person must act.")
    text: str


class Effects(BaseModel):
    items: list[ZonesEffect]


Bound = Annotated[float | None, Query(ge=5, le=40, description="Default: each zone's occupied band.")]


@router.get("/effects", summary="What asking for a band would do")
async def effects(
    daemon: Daemon,
    zone: Annotated[list[str] | None, Query(description="May be repeated. Default: every heated zone.")] = None,
    low_c: Bound = None,
    high_c: Bound = None,
) -> Effects:
    site, record, settings = daemon.runtime.site, daemon.runtime.status.record, daemon.runtime.settings
    check_zones(site, zone and [name[:200] for name in zone], "zone")
    band_c: Band | None = (low_c, high_c) if low_c and high_c and low_c < high_c else None
    if band_c is None and (low_c or high_c):
        raise InputError("high_c: give both low_c and high_c, the lower one first, or neither")
    seen, overridden = (record.zones, record.overridden) if record else ({}, [])
    usual = {name: group.schedule.occupied_c for group in settings.schedules for name in group.zones}
    alike: dict[Effect, list[str]] = {}
    for name in dict.fromkeys(zone or (name for name, each in site.zones.items() if each.radiators)):
        is_taken = zone_point(name, "setpoint_c") in overridden
        found = effect(site, name, band_c or usual[name], settings.mode, seen.get(name), is_taken)
        alike.setdefault(found, []).append(name)
    return Effects(items=[ZonesEffect(zones=names, **vars(found)) for found, names in alike.items()])


@router.get("/zones", summary="Every zone at the last cycle")
async def zones(daemon: Daemon) -> Zones:
    site, record = daemon.runtime.site, daemon.runtime.status.record
    seen, overridden = (record.zones, record.overridden) if record else ({}, [])
    mode = daemon.runtime.settings.mode
    items = [_zone(site, index, name, seen.get(name), overridden, mode) for index, name in enumerate(site.zones)]
    return Zones(time=record.time if record else None, items=items)


def _zone(site: Site, index: int, name: str, seen: ZoneRecord | None, overridden: list[str], mode: Mode) -> Zone:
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
    if zone.radiators and not zone.controlled:
        item.effect = effect(site, name, (seen.low_c, seen.high_c), mode, seen)
    return item.model_copy(update={key: getattr(seen, key) for key in copied} | derived)
