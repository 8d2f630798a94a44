"""Routes for what operators set: the mode, overrides and acknowledgements. Each change goes in the audit log."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, HTTPException, Request
from pydantic import BaseModel, ConfigDict, Field

from service.core.errors import InputError
from service.core.timegrid import local_midnight
from service.records import Alarm, AuditEntry, Mode, Override
from service.runtime.operator import RefusedError
from service.web.access import Daemon, operator, reader
from service.web.errors import documented
from service.web.fields import Day, Moment
from service.web.tokens import Role

router = APIRouter(tags=["Controls"])
changes = APIRouter(tags=["Controls"], dependencies=[Depends(operator)], responses=documented(400, 403, 409, 413))

Text = Annotated[str, Field(max_length=200, pattern=r"^[^\x00-\x1f]*$")]
Temperature = Annotated[float, Field(ge=5, le=40, strict=True)]


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class ModeChange(Body):
    mode: Mode


class ModeState(BaseModel):
    mode: Mode
    why_not_writable: str | None = Field(description="Why `control` and `curve` would be refused.")


class NewBand(Body):
    """Keeps a band for a while. Give `end` or `duration_h`."""

    kind: Literal["band"]
    zone: Text | None = Field(description="Null for every zone.")
    band_c: tuple[Temperature, Temperature] = Field(description="Lowest and highest.")
    start: Moment | None = Field(None, description="Default: now.")
    end: Moment | None = None
    duration_h: float | None = Field(None, ge=0.25, le=8784, strict=True)
    note: Text = ""


class NewClosure(Body):
    """Counts local dates as unoccupied."""

    kind: Literal["closure"]
    first_day: Day
    last_day: Day = Field(description="Closed too.")
    zone: Text | None = Field(None, description="Default: the whole building.")
    note: Text = ""


class Overrides(BaseModel):
    items: list[Override] = Field(description="Present and coming ones. Where they overlap, the later band wins.")


class Caller(BaseModel):
    role: Role
    operator_exists: bool = Field(description="False if the site has no operator token, so that nobody can change it.")


class Auditor:
    def __init__(self, request: Request, daemon: Daemon) -> None:
        self._daemon = daemon
        self._who = f"operator at {request.client.host}" if request.client else "operator"

    @contextmanager
    def __call__(self, action: str, **detail: Any) -> Iterator[dict[str, Any]]:
        """A refusal is logged too: a change that could not be saved is in force all the same."""
        try:
            yield detail
        except RefusedError as error:
            self._log(action, detail | {"refused": str(error)})
            raise
        self._log(action, detail)

    def _log(self, action: str, detail: dict[str, Any]) -> None:
        runtime = self._daemon.runtime
        runtime.saver.add_audit(AuditEntry(runtime.clock.now(), self._who, action, detail))
        runtime.saver.flush()


Audited = Annotated[Auditor, Depends()]


@router.get("/caller", summary="What the token allows")
async def caller(daemon: Daemon, role: Annotated[Role, Depends(reader)]) -> Caller:
    return Caller(role=role, operator_exists=daemon.tokens.operator is not None)


@router.get("/mode", summary="The mode")
async def mode(daemon: Daemon) -> ModeState:
    return ModeState(mode=daemon.runtime.settings.mode, why_not_writable=daemon.runtime.settings.why_not_writable())


@changes.put("/mode", summary="Change the mode")
def set_mode(daemon: Daemon, audited: Audited, change: ModeChange) -> ModeState:
    with audited("set-mode", mode=change.mode.value, was=daemon.runtime.settings.mode.value):
        if change.mode == daemon.runtime.settings.mode == Mode.CONTROL:
            daemon.runtime.trial.give_control()
        daemon.runtime.settings.set_mode(change.mode)
    return ModeState(mode=change.mode, why_not_writable=daemon.runtime.settings.why_not_writable())


@router.get("/overrides", summary="Bands set by hand, and closures")
async def overrides(daemon: Daemon) -> Overrides:
    return Overrides(items=list(daemon.runtime.settings.overrides))


@changes.post("/overrides", status_code=201, summary="Set a band for a while, or close for some dates")
def add_override(
    daemon: Daemon, audited: Audited, new: Annotated[NewBand | NewClosure, Field(discriminator="kind")]
) -> Override:
    start, end = _band_period(new, daemon.runtime.clock.now()) if new.kind == "band" else _closed_period(new, daemon)
    with audited("add-override", **new.model_dump(mode="json", exclude_none=True)) as detail:
        override = daemon.runtime.settings.add_override(
            start, end, new.zone, new.band_c if new.kind == "band" else None, new.note
        )
        detail["id"] = override.id
    return override


def _band_period(band: NewBand, now: datetime) -> tuple[datetime, datetime]:
    if (band.end is None) == (band.duration_h is None):
        raise InputError("end: give either end or duration_h")
    start = band.start or now
    return start, band.end or start + timedelta(hours=band.duration_h or 0)


def _closed_period(closure: NewClosure, daemon: Daemon) -> tuple[datetime, datetime]:
    local = daemon.runtime.site.site.tz
    if closure.last_day < max(closure.first_day, daemon.runtime.clock.now().astimezone(local).date()):
        raise InputError("last_day: must not lie before the first day, nor in the past")
    return local_midnight(closure.first_day, local), local_midnight(closure.last_day + timedelta(days=1), local)


@changes.delete("/overrides/{id}", status_code=204, summary="End an override", responses=documented(404))
def remove_override(daemon: Daemon, audited: Audited, id: str) -> None:
    with audited("remove-override", id=id):
        if not daemon.runtime.settings.remove_override(id):
            raise HTTPException(404, "there is no such override; it may have ended")


@changes.post("/alarms/{id}/acknowledge", summary="Say that an alarm has been seen", responses=documented(404))
def acknowledge(daemon: Daemon, audited: Audited, id: str) -> Alarm:
    with audited("acknowledge-alarm", id=id) as detail:
        alarm = daemon.runtime.acknowledge(id)
        if alarm is None:
            raise HTTPException(404, "there is no such active alarm; it may have ended")
        detail["message"] = alarm.message
    return alarm
