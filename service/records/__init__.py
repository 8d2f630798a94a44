"""What the daemon remembers: plain dataclasses, and their JSON form."""

from service.records.alarms import Alarm, AlarmKind, Severity
from service.records.codec import FORMAT, UnreadableRecordError, from_json, to_json
from service.records.controls import Controls, Mode, Override
from service.records.cycle import (
    Actor,
    CycleRecord,
    Elapsed,
    ForecastRecord,
    PlanRecord,
    ZonePlan,
    ZoneRecord,
)
from service.records.journal import Journal, JournalHealth

__all__ = [
    "FORMAT",
    "Actor",
    "Alarm",
    "AlarmKind",
    "Controls",
    "CycleRecord",
    "Elapsed",
    "ForecastRecord",
    "Journal",
    "JournalHealth",
    "Mode",
    "Override",
    "PlanRecord",
    "Severity",
    "UnreadableRecordError",
    "ZonePlan",
    "ZoneRecord",
    "from_json",
    "to_json",
]
