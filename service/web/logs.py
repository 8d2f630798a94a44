"""Routes for what is logged: cycles, alarms and operators' changes."""

from contextlib import asynccontextmanager
from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Path, Query
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel, ConfigDict

from service.records import Actor, Alarm, CircuitRecord, CycleRecord, Mode, SourceRecord
from service.web.access import Daemon, operator, take_turn
from service.web.errors import documented
from service.web.fields import BeforeId, Limit, Page, page_of

router = APIRouter(tags=["Past"], responses=documented(503))
_IN_TURN = [Depends(take_turn, scope="function")]


class CycleSummary(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    id: int = 0
    time: datetime
    started: datetime
    mode: Mode
    actor: Actor
    reason: str
    fallback: bool
    controller: str
    solver_status: str | None
    wanted_supply_c: float | None
    supply_setpoint_c: float | None
    circuits: list[CircuitRecord]
    sources: list[SourceRecord]
    heat_on: bool
    written: dict[str, float]
    failed_writes: dict[str, str]
    dropped: dict[str, str]
    missed_cycles: int
    notes: list[str]
    timings_ms: dict[str, float]


class Change(BaseModel):
    id: int
    time: datetime
    who: str
    action: str
    detail: dict[str, Any]


class CyclePage(Page[CycleSummary, int]):
    pass


class AlarmPage(Page[Alarm, str]):
    pass


class AuditPage(Page[Change, int]):
    pass


@router.get("/cycles", summary="Cycles in brief", dependencies=_IN_TURN)
def cycles(daemon: Daemon, limit: Limit = 50, before: BeforeId = None) -> CyclePage:
    found = daemon.store.cycles(limit + 1, before)
    items = [CycleSummary.model_validate(one.record).model_copy(update={"id": one.id}) for one in found]
    return CyclePage(**page_of(items, limit))


@router.get("/cycles/{id}", summary="One cycle in full", dependencies=_IN_TURN, responses=documented(404))
def cycle(daemon: Daemon, id: Annotated[int, Path(ge=0, le=2**53)]) -> CycleRecord:
    record = daemon.store.cycle(id)
    if record is None:
        raise HTTPException(404, f"there is no cycle {id}; it may be older than the retention period")
    return record


@router.get("/alarms", summary="Alarms")
async def alarms(
    daemon: Daemon,
    ended: Annotated[bool, Query(description="Ended ones too, paged. Otherwise every active one.")] = False,
    limit: Limit = 50,
    before: Annotated[
        str | None, Query(pattern=r"^[ -~]{1,100}$", description="The `next` of the page before.")
    ] = None,
) -> AlarmPage:
    if ended:
        async with asynccontextmanager(take_turn)(daemon):
            return AlarmPage(**page_of(await run_in_threadpool(daemon.store.alarms, limit + 1, before), limit))
    # From memory: the alarm that says that the database is down must show.
    return AlarmPage(items=sorted(daemon.runtime.alarms.active, key=lambda one: one.start, reverse=True), next=None)


@router.get(
    "/audit", summary="Operators' changes", dependencies=[Depends(operator), *_IN_TURN], responses=documented(403)
)
def audit(daemon: Daemon, limit: Limit = 50, before: BeforeId = None) -> AuditPage:
    items = [Change(id=number, **vars(entry)) for number, entry in daemon.store.audit(limit + 1, before).items()]
    return AuditPage(**page_of(items, limit))
