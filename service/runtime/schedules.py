"""Which weekly schedule holds in each zone: the site file's, or an operator's change.

A change holds until an operator goes back, or until the site file says the same. No other edit of the file ends it,
since hours that vanished unasked would leave people cold.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from service.records.controls import ScheduleChange
from service.site.comfort import Schedule
from service.site.schema import Site

MAX_ENDED_CHANGES = 50


@dataclass(frozen=True)
class ScheduleGroup:
    """Zones that share their schedule in the site file, and any change to it."""

    name: str  # in the site file
    zones: list[str]
    in_file: Schedule
    change: ScheduleChange | None

    @property
    def schedule(self) -> Schedule:
        return self.change.schedule if self.change else self.in_file

    @property
    def is_file_edited(self) -> bool:
        """Since the change, which hides that edit."""
        return self.change is not None and self.change.replaces != self.in_file


def schedule_groups(site: Site, changes: Sequence[ScheduleChange]) -> list[ScheduleGroup]:
    """Every zone is in one."""
    changed = {zone: number for number, change in enumerate(changes) if change.end is None for zone in change.zones}
    members: dict[tuple[str, int | None], list[str]] = {}
    for name, zone in site.zones.items():
        members.setdefault((zone.schedule or site.comfort.default, changed.get(name)), []).append(name)
    return [
        ScheduleGroup(
            name, zones, site.comfort.schedules[name].spelt_out(), None if number is None else changes[number]
        )
        for (name, number), zones in members.items()
    ]


def with_schedule(
    site: Site,
    changes: Sequence[ScheduleChange],
    zones: Collection[str],
    schedule: Schedule | None,
    start: datetime,
    note: str = "",
) -> tuple[ScheduleChange, ...]:
    """The changes once `zones` have that schedule from `start` on. None stands for the site file's."""
    ended, lasting = [change for change in changes if change.end], []
    for change in (change for change in changes if change.end is None):
        if (taken := tuple(zone for zone in change.zones if zone in zones)) and change.start < start:
            ended.append(replace(change, zones=taken, end=start))
        if left := tuple(zone for zone in change.zones if zone not in zones):
            lasting.append(replace(change, zones=left))
    for group in schedule_groups(site, ()):
        named = tuple(zone for zone in group.zones if zone in zones)
        if named and schedule and schedule.spelt_out() != group.in_file:
            lasting.append(ScheduleChange(named, schedule.spelt_out(), group.in_file, start, note=note))
    return (*ended[-MAX_ENDED_CHANGES:], *lasting)
