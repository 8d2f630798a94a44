"""The route for the building at a glance. It reads memory alone."""

from datetime import datetime
from typing import Literal

from fastapi import APIRouter
from pydantic import BaseModel, Field

from service.core.clocks import DemoClock
from service.core.timegrid import STEP
from service.insight.comfort import verdict
from service.insight.plan_summary import explain
from service.ports import Clock
from service.records import Actor, CircuitRecord, CycleRecord, Mode, SourceRecord
from service.records.cycle import Arm
from service.site.schema import Site
from service.storage.history import is_charging
from service.web.access import Daemon
from service.web.actions import PauseState, pause_state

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
    trial_arm: Arm | None = Field(description="That a trial has put in charge. The rival runs in its own `mode`.")
    solver_status: str | None
    outdoor_c: float | None
    supply_c: float | None = Field(description="Of the first circuit.")
    supply_setpoint_c: float | None = Field(description="Of the first circuit.")
    circuits: list[CircuitRecord]
    sources: list[SourceRecord]
    hot_water: bool = Field(description="A tank is being charged or, if the BMS does not show that, just seemed to be.")
    heat_on: bool
    overridden: list[str] = Field(description="Points that someone at the BMS has taken over.")
    weather: WeatherSource | None
    plan: str = Field(description="What happens next and why, in plain words.")


class FastForward(BaseModel):
    until: datetime
    share: float = Field(description="That is done, from 0 to 1.")


class Status(BaseModel):
    site: str
    timezone: str
    simulated: bool = Field(description="Whether the building is a simulation.")
    now: datetime = Field(description="By the daemon's clock, which runs fast in the demo.")
    fast_forward: FastForward | None = Field(
        description="Null unless the demo is running its first days at full speed."
    )
    mode: Mode
    pause: PauseState | None = Field(description="Null if the mode holds until it is changed.")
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
        fast_forward=_fast_forward(runtime.clock),
        mode=runtime.settings.mode,
        pause=pause_state(runtime.settings),
        ready=why_not_ready is None,
        why_not_ready=why_not_ready,
        stale=stale,
        active_alarms=len(runtime.alarms.active),
        comfort=_comfort(runtime.site, None if stale else record),
        cycle=_last_cycle(runtime.site, record) if record else None,
    )


def _fast_forward(clock: Clock) -> FastForward | None:
    if isinstance(clock, DemoClock) and (share := clock.fast_share) is not None:
        return FastForward(until=clock.fast_until, share=share)
    return None


def _comfort(site: Site, record: CycleRecord | None) -> Comfort:
    comfort = Comfort()
    for name, zone in site.zones.items():
        if zone.is_watched:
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
        trial_arm=record.trial_arm,
        solver_status=record.solver_status,
        outdoor_c=record.readings.get("outdoor_c", from_weather),
        supply_c=record.circuits[0].supply_c,
        supply_setpoint_c=record.supply_setpoint_c,
        circuits=record.circuits,
        sources=record.sources,
        hot_water=is_charging(record),
        heat_on=record.heat_on,
        overridden=record.overridden,
        weather=WeatherSource(label=forecast.label, source=forecast.source) if forecast else None,
        plan=explain(site, record).text,
    )
