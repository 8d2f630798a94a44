"""What operators set. Everything that names a zone is in `Controls`, and `Controls.renamed` reaches all of it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime, time, timedelta
from enum import StrEnum
from typing import Annotated, Any
from uuid import uuid4
from zoneinfo import ZoneInfo

from pydantic import PlainSerializer

from service.site.bands import Departure
from service.site.comfort import Schedule, TimeOfDay, minute_of_day

_NEVER = datetime.max.replace(tzinfo=UTC)
_WEEK = timedelta(weeks=1)

# With the site file's keys, which no release changes.
StoredSchedule = Annotated[Schedule, PlainSerializer(lambda schedule: schedule.model_dump(by_alias=True))]


class Mode(StrEnum):
    SHADOW = "shadow"  # plans and records, writes nothing
    CONTROL = "control"
    CURVE = "curve"
    OFF = "off"  # every point released, no plan

    @property
    def writes(self) -> bool:
        return self in (Mode.CONTROL, Mode.CURVE)


@dataclass(frozen=True)
class Pause:
    """A mode that holds until `end`."""

    mode: Mode
    end: datetime


@dataclass(frozen=True)
class Override:
    """A band set by hand over [start, end); with no band, a closure. One for several zones is one each, with one id."""

    id: str
    start: datetime
    end: datetime
    zone: str | None = None  # None: every zone
    band_c: tuple[float, float] | None = None
    note: str = ""

    @property
    def departure(self) -> Departure:
        return Departure(self.start, self.end, self.zone, None if self.band_c else False, self.band_c)


@dataclass(frozen=True)
class Event:
    """Zones are occupied, once or every week. It is kept in local time, so that it follows the clock changes."""

    id: str
    zones: tuple[str, ...] | None  # None: every zone
    day: date  # the first
    start_time: TimeOfDay
    end_time: TimeOfDay  # on the next day if it lies before the start
    weekly: bool = False
    last_day: date | None = None  # of a weekly one; None: until it is removed
    band_c: tuple[float, float] | None = None  # None: each zone's occupied band
    note: str = ""

    def times(self, now: datetime, local: ZoneInfo) -> Iterator[tuple[datetime, datetime]]:
        """Start and end of each occurrence that is not over. A weekly event may have no last one."""
        start_min, end_min = minute_of_day(self.start_time), minute_of_day(self.end_time)
        end_min += 1440 * (end_min <= start_min)
        day, last_day = self.day, (self.last_day or date.max) if self.weekly else self.day
        day += max((now.date() - day) // _WEEK - 1, 0) * _WEEK
        while day <= last_day:
            # Where a clock change makes a time ambiguous, the longer reading leaves nobody cold.
            start, end = min(_instants(day, start_min, local)), max(_instants(day, end_min, local))
            if end > now:
                yield start, end
            day += _WEEK


def _instants(day: date, minute: int, local: ZoneInfo) -> list[datetime]:
    wall = datetime.combine(day, time(), local) + timedelta(minutes=minute)
    return [wall.replace(fold=fold).astimezone(UTC) for fold in (0, 1)]


@dataclass(frozen=True)
class ScheduleChange:
    """A schedule that stands in for the site file's. One that has ended is kept for the reports on its time."""

    zones: tuple[str, ...]
    schedule: StoredSchedule
    replaces: StoredSchedule  # what the site file said of these zones then, so that a later edit shows
    start: datetime
    end: datetime | None = None
    note: str = ""

    @property
    def departure(self) -> Departure:
        return Departure(self.start, self.end or _NEVER, self.zones, schedule=self.schedule)


@dataclass(frozen=True)
class Controls:
    mode: Mode | None = None  # None until an operator chooses: the site file's then holds
    overrides: tuple[Override, ...] = ()
    basis: str | None = None  # what the site file said when the mode was chosen; a later edit outranks the choice
    pause: Pause | None = None
    events: tuple[Event, ...] = ()
    schedules: tuple[ScheduleChange, ...] = ()

    def renamed(self, new_name: Callable[[str], str | None]) -> "Controls":
        """With each zone under its new name. One that is given none is dropped, as is a request left without a zone."""

        def names(zones: tuple[str, ...]) -> tuple[str, ...]:
            return tuple(dict.fromkeys(filter(None, map(new_name, zones))))

        overrides = (replace(one, zone=one.zone and (new_name(one.zone) or "")) for one in self.overrides)
        events = (replace(one, zones=one.zones and names(one.zones)) for one in self.events)
        schedules = (replace(one, zones=names(one.zones)) for one in self.schedules)
        return replace(
            self,
            overrides=tuple(one for one in overrides if one.zone != ""),
            events=tuple(one for one in events if one.zones != ()),
            schedules=tuple(one for one in schedules if one.zones),
        )

    def pending(self, now: datetime, local: ZoneInfo) -> "Controls":
        """Without the overrides and events that are over."""
        overrides = tuple(one for one in self.overrides if one.end > now)
        return replace(
            self, overrides=overrides, events=tuple(one for one in self.events if any(one.times(now, local)))
        )

    @property
    def zones(self) -> set[str]:
        """Those that a request names."""
        lasting = (zone for one in self.schedules if one.end is None for zone in one.zones)
        booked = (zone for one in self.events for zone in one.zones or ())
        return {*lasting, *booked, *(one.zone for one in self.overrides if one.zone)}


@dataclass(frozen=True)
class AuditEntry:
    time: datetime
    who: str
    action: str
    detail: dict[str, Any] = field(default_factory=dict)
    uid: str = field(default_factory=lambda: uuid4().hex)
