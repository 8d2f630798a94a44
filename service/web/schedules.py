"""Routes for when zones are occupied: the weekly schedules, and events."""

from datetime import date, datetime, timedelta
from typing import Literal

from fastapi import APIRouter, HTTPException
from pydantic import BaseModel, Field

from service.core.errors import InputError
from service.insight.band_advice import why_unusual, why_unusual_schedule
from service.records.controls import Event
from service.runtime.operator import check_zones, new_id
from service.site.comfort import Band, Schedule, TimeOfDay, clock_text
from service.web.access import Daemon
from service.web.changes import Audited, BandBody, Text, ZoneNames, changing_router
from service.web.errors import documented
from service.web.fields import Day

MAX_PERIODS = 50
_DAYS_OFF_AHEAD = 31

router, changes = APIRouter(tags=["Schedule"]), changing_router("Schedule")


class ZonesSchedule(BaseModel):
    name: str = Field(description="Of these zones' schedule in the site file.")
    zones: list[str]
    source: Literal["site-file", "operator"] = Field(description="Whose schedule holds.")
    schedule: Schedule = Field(description="The one that holds.")
    site_file: Schedule
    site_file_edited: bool = Field(description="The site file's has been edited since the operator's change.")
    since: datetime | None = Field(description="Of the operator's change.")
    note: str


class Schedules(BaseModel):
    items: list[ZonesSchedule] = Field(description="Every zone is in one.")
    days_off: list[date] = Field(description=f"The site file's holidays and closed dates in {_DAYS_OFF_AHEAD} days.")


class NewSchedule(BandBody):
    zones: ZoneNames | None = Field(description="Null for every zone.")
    schedule: Schedule | None = Field(description="Null to go back to the site file's.")
    note: Text = ""


class NewEvent(BandBody):
    """Dates and times are local, and follow the clock changes."""

    zones: ZoneNames | None = Field(description="Null for every zone.")
    day: Day = Field(description="Of a weekly event, the first.")
    start_time: TimeOfDay = Field(description='Like "19:00".')
    end_time: TimeOfDay = Field(description="On the next day if it lies before the start.")
    weekly: bool = False
    last_day: Day | None = Field(None, description="Of a weekly event. Default: until it is removed.")
    band_c: Band | None = Field(None, description="Default: each zone's occupied band.")
    note: Text = ""


class ComingEvent(BaseModel):
    id: str
    zones: list[str] | None
    day: date
    start_time: str
    end_time: str
    weekly: bool
    last_day: date | None
    band_c: tuple[float, float] | None
    note: str
    next_start: datetime = Field(description="Of the present or the next occurrence.")
    next_end: datetime


class Events(BaseModel):
    items: list[ComingEvent] = Field(description="The soonest first.")


@router.get("/schedules", summary="The weekly schedules and bands, and whose they are")
async def schedules(daemon: Daemon) -> Schedules:
    site = daemon.runtime.site
    today = daemon.runtime.clock.now().astimezone(site.site.tz).date()
    items = [
        ZonesSchedule(
            name=group.name,
            zones=group.zones,
            source="operator" if group.change else "site-file",
            schedule=group.schedule,
            site_file=group.in_file,
            site_file_edited=group.is_file_edited,
            since=group.change.start if group.change else None,
            note=group.change.note if group.change else "",
        )
        for group in daemon.runtime.settings.schedules
    ]
    days = (today + timedelta(ahead) for ahead in range(_DAYS_OFF_AHEAD))
    return Schedules(items=items, days_off=[day for day in days if not site.comfort.is_open(day)])


@changes.put("/schedules", status_code=204, summary="Change zones' schedule for good", responses=documented(428))
def set_schedule(daemon: Daemon, audited: Audited, new: NewSchedule) -> None:
    check_zones(daemon.runtime.site, new.zones)
    if schedule := new.schedule:
        if len(schedule.occupied) > MAX_PERIODS:
            raise InputError(f"occupied: give at most {MAX_PERIODS} periods; one can name several days")
        new.ask(daemon, new.zones, lambda usual: why_unusual_schedule(schedule, usual))
    logged = schedule and schedule.spelt_out().model_dump(mode="json", by_alias=True)
    with audited("set-schedule", zones=new.zones, schedule=logged, note=new.note):
        daemon.runtime.settings.set_schedule(new.zones, schedule, new.note)


@router.get("/events", summary="Present and coming events")
async def events(daemon: Daemon) -> Events:
    now = daemon.runtime.clock.now()  # first, since an event may end while they are listed
    coming = [_coming(daemon, event, now) for event in daemon.runtime.settings.events]
    return Events(items=sorted(coming, key=lambda event: event.next_start))


@changes.post("/events", status_code=201, summary="Add an event, once or weekly", responses=documented(428))
def add_event(daemon: Daemon, audited: Audited, new: NewEvent) -> ComingEvent:
    now, start_time, end_time = daemon.runtime.clock.now(), clock_text(new.start_time), clock_text(new.end_time)
    if start_time == "24:00":
        raise InputError('start_time: write midnight as "00:00", on the day that it begins')
    if start_time == end_time:
        raise InputError('end_time: equals the start; for a whole day give "00:00" and "24:00"')
    if new.last_day and (not new.weekly or new.last_day < new.day):
        raise InputError("last_day: only a weekly event has one, and it must not lie before the first day")
    check_zones(daemon.runtime.site, new.zones)
    if band_c := new.band_c:
        new.ask(daemon, new.zones, lambda usual: why_unusual(band_c, usual, is_occupied=True))
    zones = tuple(new.zones) if new.zones else None
    event = Event(new_id(), zones, new.day, start_time, end_time, new.weekly, new.last_day, new.band_c, new.note)
    with audited("add-event", **new.model_dump(mode="json", exclude_none=True), id=event.id):
        daemon.runtime.settings.add_event(event)
    return _coming(daemon, event, now)


@changes.delete("/events/{id}", status_code=204, summary="Remove an event", responses=documented(404))
def remove_event(daemon: Daemon, audited: Audited, id: str) -> None:
    now, settings = daemon.runtime.clock.now(), daemon.runtime.settings
    event = next((event for event in settings.events if event.id == id), None)
    if event is None:
        raise HTTPException(404, "there is no such event; it may be over")
    with audited("remove-event", **_coming(daemon, event, now).model_dump(mode="json", exclude_none=True)):
        settings.remove_event(id)


def _coming(daemon: Daemon, event: Event, now: datetime) -> ComingEvent:
    start, end = next(event.times(now, daemon.runtime.site.site.tz))
    return ComingEvent(**vars(event), next_start=start, next_end=end)
