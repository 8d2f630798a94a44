"""The route for the newest plan. It reads memory alone."""

from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field

from service.core.errors import InputError, suggest
from service.core.timegrid import STEP_S, steps_between
from service.insight.plan_summary import Preheat, explain
from service.records import SourcePlan, ZonePlan
from service.web.access import Daemon

router = APIRouter(tags=["Present"])


class PlannedCircuit(BaseModel):
    name: str
    leading_zone: str | None = Field(description="The zone that sets its supply temperature.")
    supply_c: list[float]
    heat_w: list[float]


class Plan(BaseModel):
    """Lists hold an entry for each step from `start`, and are empty while there is no plan."""

    text: str = "No cycle has run yet."
    leading_zone: str | None = Field(None, description="The zone that sets the first circuit's supply temperature.")
    preheat: Preheat | None = Field(None, description="The next preheating, and the zone where it starts.")
    start: datetime | None = None
    step_s: int = STEP_S
    supply_c: list[float] = Field([], description="Of the first circuit.")
    heat_w: list[float] = []
    fuel_w: list[float] = Field([], description="All that is bought, of whatever kind.")
    circuits: list[PlannedCircuit] = []
    sources: list[SourcePlan] = Field([], description="Prices after the first `known_steps` are guessed or assumed.")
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
    told = explain(site, record)
    leaders = [told.leading_zones.get(circuit.name) for circuit in site.plant_room.circuits]
    reply = Plan(text=told.text, leading_zone=leaders[0], preheat=told.preheat)
    if planned := record.plan:
        reply.start, reply.supply_c = planned.start, planned.supply_c
        reply.heat_w, reply.fuel_w, reply.sources = planned.heat_w, planned.fuel_w, planned.sources
        reply.circuits = [
            PlannedCircuit(**vars(each), leading_zone=leader)
            for each, leader in zip(planned.circuits, leaders, strict=False)
        ]
        reply.zones = {name: one for name, one in planned.zones.items() if not zone or name in zone}
        if record.forecast:
            past, steps = [None] * steps_between(planned.start, record.time), len(planned.supply_c)
            reply.outdoor_c = [*past, *record.forecast.outdoor_c][:steps]
            reply.ghi_w_m2 = [*past, *record.forecast.ghi_w_m2][:steps]
    return reply
