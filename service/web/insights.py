"""Routes whose answers take a while: reports, balancing advice and readiness."""

from collections.abc import Iterator
from typing import Annotated, Any

from fastapi import APIRouter, Query
from fastapi.responses import JSONResponse
from pydantic import BaseModel

from service.commissioning.readiness import Readiness, readiness
from service.insight.balancing import Balancing, advise
from service.insight.report import Report, ReportPeriod, days_of
from service.insight.reporter import Reporter
from service.web.access import Daemon
from service.web.errors import documented
from service.web.fields import Day

REPORT_AGE_S = 5
READINESS_AGE_S = 120


class Pending(BaseModel):
    pending: bool = True


_PENDING: dict[int | str, dict[str, Any]] = {202: {"model": Pending, "description": "Being worked out; ask again."}}


router = APIRouter(tags=["Insight"], responses=_PENDING | documented(503))


def _or_pending(answer: Any) -> Any:
    return answer or JSONResponse(Pending().model_dump(), 202, {"Retry-After": "2"})


def _calibration(daemon: Daemon) -> str | None:
    record = daemon.runtime.status.record
    return record.calibration if record else None


@router.get("/report", summary="Comfort, modes, prediction error, energy, cost and saving", response_model=Report)
async def report(
    daemon: Daemon,
    period: ReportPeriod = "week",
    day: Annotated[Day | None, Query(description="Any local date in the period. Default: today.")] = None,
) -> Any:
    runtime = daemon.runtime
    days = days_of(period, day or runtime.clock.now().astimezone(runtime.site.site.tz).date())
    work = Reporter(runtime, daemon.store, daemon.model, daemon.background.curve_searches, *days).update
    return _or_pending(await daemon.background.answer((days, _calibration(daemon)), work, REPORT_AGE_S))


@router.get("/balancing", summary="Which zones are short of flow or of radiator", response_model=Balancing)
async def balancing(daemon: Daemon) -> Any:
    def work() -> Iterator[Balancing]:
        yield advise(daemon.model())

    return _or_pending(await daemon.background.answer(("balancing", _calibration(daemon)), work, float("inf")))


@router.get("/readiness", summary="Whether the model is good enough for control", response_model=Readiness)
async def ready_for_control(daemon: Daemon) -> Any:
    mode = daemon.runtime.settings.mode

    def work() -> Iterator[Readiness]:
        yield readiness(daemon.runtime.site, daemon.store, daemon.runtime.clock.now(), mode)

    key = ("readiness", _calibration(daemon), mode)
    return _or_pending(await daemon.background.answer(key, work, READINESS_AGE_S))
