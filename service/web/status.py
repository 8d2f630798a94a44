"""Routes for the present: status, zones and plan. They read memory alone."""

from datetime import datetime
from typing import Annotated, Literal

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field

from service.core.errors import InputError, suggest
from service.core.timegrid import STEP, STEP_S, steps_between
from service.insight.comfort import TOLERANCE_K, Verdict, is_watched, temperature_of, verdict
from service.insight.plan_summary import Preheat, explain
from service.records import Actor, CycleRecord, Mode, ZonePlan, ZoneRecord
from service.site.mapping import zone_point
from service.site.schema import Site
from service.web.access import Daemon

router = APIRouter(tags=["Present"])


class Comfort(BaseModel):
    """Names of the watched zones, by how they stand against their band."""

    ok: list[str] = []
    cold: list[str] = []
    warm: list[str] = []
    unknown: list[str] = []


class WeatherSource(BaseModel):
    label: str = Field(description="The source and its credit.")
    source: Literal["live", "cached", "held"] = Field(description="`held`: no forecast; the outdoor sensor is held.")


class LastCycle(BaseModel):
    time: datetime
    mode: Mode
    actor: Actor = Field(description="Whose setpoints are sent.")
    reason: str
    fallback: bool
    solver_status: str | None
    outdoor_c: float | None
    supply_c: float | None
    supply_setpoint_c: float | None
    heat_on: bool
    overridden: list[str] = Field(description="Points that someone at the BMS has taken over.")
    weather: WeatherSource | None
    plan: str = Field(description="What happens next and why, in plain words.")


class Status(BaseModel):
    site: str
    timezone: str
    simulated: bool = Field(description="Whether the building is a simulation.")
    now: datetime = Field(description="By the daemon's clock, which runs fast in the demo.")
    mode: Mode
    ready: bool = Field(description="As `/readyz`.")
    why_not_ready: str | None
    stale: bool = Field(description="No cycle has run in the last half hour.")
    active_alarms: int
    comfort: Comfort
    cycle: LastCycle | None = Field(description="Null before the first.")


@router.get("/status", summary="The building at a glance")
async def status(daemon: Daemon) -> Status:
    runtime = daemon.runtime
    record, now, why_not_ready = runtime.status.record, runtime.clock.now(), runtime.status.why_not_ready()
    stale = record is None or now - record.started > 2 * STEP
    return Status(
        site=runtime.site.site.name,
        timezone=runtime.site.site.timezone,
        simulated=runtime.site.is_simulated,
        now=now,
        mode=runtime.settings.mode,
        ready=why_not_ready is None,
        why_not_ready=why_not_ready,
        stale=stale,
        active_alarms=len(runtime.alarms.active),
        comfort=_comfort(runtime.site, None if stale else record),
        cycle=_last_cycle(runtime.site, record) if record else None,
    )


def _comfort(site: Site, record: CycleRecord | None) -> Comfort:
    comfort = Comfort()
    for name, zone in site.zones.items():
        if is_watched(zone):
            seen = record.zones.get(name) if record else None
            getattr(comfort, verdict(zone, seen) if seen else "unknown").append(name)
    return comfort


def _last_cycle(site: Site, record: CycleRecord) -> LastCycle:
    forecast, elapsed = record.forecast, record.elapsed
    from_weather = elapsed.outdoor_c if elapsed and elapsed.outdoor_source != "assumed" else None
    return LastCycle(
        time=record.time,
        mode=record.mode,
        actor=record.actor,
        reason=record.reason,
        fallback=record.fallback,
        solver_status=record.solver_status,
        outdoor_c=record.readings.get("outdoor_c", from_weather),
        supply_c=record.readings.get("supply_c"),
        supply_setpoint_c=record.supply_setpoint_c,
        heat_on=record.heat_on,
        overridden=record.overridden,
        weather=WeatherSource(label=forecast.label, source=forecast.source) if forecast else None,
        plan=explain(site, record).text,
    )


class Zone(BaseModel):
    name: str
    controlled: bool = Field(description="It takes our setpoint.")
    heated: bool = Field(description="It has a radiator.")
    has_sensor: bool
    watched: bool = Field(description="It counts in the status: it is controlled, or heated and measured.")
    comfort: Verdict = Field("unknown", description=f"`cold` and `warm` are over {TOLERANCE_K} K outside the band.")
    temperature_c: float | None = Field(None, description="Measured; the model's estimate if it has no sensor.")
    estimate_c: float | None = None
    low_c: float | None = None
    high_c: float | None = None
    occupied: bool | None = None
    setpoint_c: float | None = None
    valve: float | None = Field(None, description="Opening, 0 to 1: measured, or else estimated.")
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
    items = [_zone(site, name, seen.get(name), overridden) for name in site.zones]
    return Zones(time=record.time if record else None, items=items)


def _zone(site: Site, name: str, seen: ZoneRecord | None, overridden: list[str]) -> Zone:
    zone = site.zones[name]
    item = Zone(
        name=name,
        controlled=zone.controlled,
        heated=bool(zone.radiators),
        has_sensor=zone.has_sensor,
        watched=is_watched(zone),
    )
    if seen is None:
        return item
    copied = ("estimate_c", "low_c", "high_c", "occupied", "setpoint_c", "flow_kg_s", "window_open")
    derived = {
        "comfort": verdict(zone, seen),
        "temperature_c": temperature_of(zone, seen),
        "valve": (seen.opening if seen.valve is None else seen.valve) if zone.valve else None,
        "overridden": zone_point(name, "setpoint_c") in overridden,
    }
    return item.model_copy(update={key: getattr(seen, key) for key in copied} | derived)


class Plan(BaseModel):
    """Lists hold an entry for each step from `start`, and are empty while there is no plan."""

    text: str = "No cycle has run yet."
    leading_zone: str | None = Field(None, description="The zone that sets the supply temperature.")
    preheat: Preheat | None = Field(None, description="The next preheating, and the zone where it starts.")
    start: datetime | None = None
    step_s: int = STEP_S
    supply_c: list[float] = []
    heat_w: list[float] = []
    fuel_w: list[float] = []
    outdoor_c: list[float | None] = []
    ghi_w_m2: list[float | None] = []
    zones: dict[str, ZonePlan] = Field({}, description="Temperatures and bands have one more entry, for the end.")


@router.get("/plan", summary="The newest plan, and the reason for it")
async def plan(
    daemon: Daemon, zone: Annotated[list[str] | None, Query(description="Only these zones; may be repeated.")] = None
) -> Plan:
    site, record = daemon.runtime.site, daemon.runtime.status.record
    for name in zone or ():
        if name not in site.zones:
            raise InputError(f"zone: no zone is named {name[:100]!r}; {suggest(name[:100], site.zones)}")
    if record is None:
        return Plan()
    reply = Plan(**vars(explain(site, record)))
    if planned := record.plan:
        reply.start, reply.supply_c = planned.start, planned.supply_c
        reply.heat_w, reply.fuel_w = planned.heat_w, planned.fuel_w
        reply.zones = {name: one for name, one in planned.zones.items() if not zone or name in zone}
        if record.forecast:
            past, steps = [None] * steps_between(planned.start, record.time), len(planned.supply_c)
            reply.outdoor_c = [*past, *record.forecast.outdoor_c][:steps]
            reply.ghi_w_m2 = [*past, *record.forecast.ghi_w_m2][:steps]
    return reply
