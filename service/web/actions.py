"""Routes for what operators set: the mode, overrides and acknowledgements. Each change goes in the audit log."""

from datetime import datetime, timedelta
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, HTTPException
from pydantic import BaseModel, Field

from service.core.errors import InputError
from service.core.timegrid import local_midnight
from service.insight.band_advice import why_unusual
from service.records import Alarm, AlarmKind, Mode, Override
from service.runtime.operator import OperatorSettings
from service.web.access import Daemon, reader
from service.web.changes import Audited, BandBody, Body, Temperature, Text, ZoneNames, changing_router
from service.web.errors import documented
from service.web.fields import Day, Moment
from service.web.tokens import Role

router, changes = APIRouter(tags=["Controls"]), changing_router("Controls")


class ModeChange(Body):
    """With `until` or `duration_h` it is a pause, after which the mode from before returns."""

    mode: Mode
    until: Moment | None = None
    duration_h: float | None = Field(None, ge=0.25, le=744, strict=True)


class PauseState(BaseModel):
    until: datetime
    then: Mode = Field(description="The mode that follows.")


class ModeState(BaseModel):
    mode: Mode
    why_not_writable: str | None = Field(description="Why `control` and `curve` would be refused.")
    pause: PauseState | None = Field(description="Null if the mode holds until it is changed.")


class NewBand(BandBody):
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
    zones: ZoneNames | None = Field(None, description="In place of `zone`. Each is then listed, under the same `id`.")
    note: Text = ""


class Overrides(BaseModel):
    items: list[Override] = Field(description="Present and coming ones. Where they overlap, the later band wins.")


class Caller(BaseModel):
    role: Role
    operator_exists: bool = Field(description="False if the site has no operator token, so that nobody can change it.")


def pause_state(settings: OperatorSettings) -> PauseState | None:
    return PauseState(until=pause.end, then=settings.lasting_mode) if (pause := settings.pause) else None


def _mode_state(settings: OperatorSettings) -> ModeState:
    return ModeState(mode=settings.mode, why_not_writable=settings.why_not_writable(), pause=pause_state(settings))


@router.get("/caller", summary="What the token allows")
async def caller(daemon: Daemon, role: Annotated[Role, Depends(reader)]) -> Caller:
    return Caller(role=role, operator_exists=daemon.tokens.operator is not None)


@router.get("/mode", summary="The mode")
async def mode(daemon: Daemon) -> ModeState:
    return _mode_state(daemon.runtime.settings)


@changes.put("/mode", summary="Change the mode, for good or for a while")
def set_mode(daemon: Daemon, audited: Audited, change: ModeChange) -> ModeState:
    settings, until = daemon.runtime.settings, change.until
    if change.duration_h:
        if until:
            raise InputError("until: give either until or duration_h")
        until = daemon.runtime.clock.now() + timedelta(hours=change.duration_h)
    with audited("set-mode", mode=change.mode.value, was=settings.mode.value) as detail:
        if until:
            detail["until"] = until.isoformat()
        elif change.mode == settings.mode == Mode.CONTROL:
            daemon.runtime.trial.give_control()
        settings.set_mode(change.mode, until)
    return _mode_state(settings)


@router.get("/overrides", summary="Bands set by hand, and closures")
async def overrides(daemon: Daemon) -> Overrides:
    return Overrides(items=list(daemon.runtime.settings.overrides))


@changes.post(
    "/overrides", status_code=201, summary="Set a band for a while, or close for some dates", responses=documented(428)
)
def add_override(
    daemon: Daemon, audited: Audited, new: Annotated[NewBand | NewClosure, Field(discriminator="kind")]
) -> Override:
    zones: str | list[str] | None = new.zone
    if new.kind == "band":
        (start, end), band_c = _band_period(new, daemon.runtime.clock.now()), new.band_c
        new.ask(daemon, None if new.zone is None else [new.zone], lambda usual: why_unusual(new.band_c, usual, False))
    elif new.zones and new.zone is not None:
        raise InputError("zones: give either zone or zones")
    else:
        (start, end), band_c, zones = _closed_period(new, daemon), None, new.zones or new.zone
    with audited("add-override", **new.model_dump(mode="json", exclude_none=True)) as detail:
        override = daemon.runtime.settings.add_override(start, end, zones, band_c, new.note)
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
    with audited("remove-override", id=id) as detail:
        if parts := [one for one in daemon.runtime.settings.overrides if one.id == id]:
            first, zones = parts[0], [one.zone for one in parts if one.zone] or None
            detail.update(zones=zones, band_c=first.band_c, start=first.start.isoformat(), end=first.end.isoformat())
        if not daemon.runtime.settings.remove_override(id):
            raise HTTPException(404, "there is no such override; it may have ended")


@changes.post("/alarms/{id}/acknowledge", summary="Say that an alarm has been seen", responses=documented(404))
def acknowledge(daemon: Daemon, audited: Audited, id: str) -> Alarm:
    with audited("acknowledge-alarm", id=id) as detail:
        alarm = daemon.runtime.acknowledge(id)
        if alarm is None:
            raise HTTPException(404, "there is no such active alarm; it may have ended")
        detail["message"] = alarm.message
        if alarm.kind == AlarmKind.OVERRIDE:
            daemon.runtime.settings.forget_zone(alarm.subject)
    return alarm
