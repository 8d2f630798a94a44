"""What the daemon remembers: plain dataclasses, and their JSON form."""

from service.records.alarms import Alarm, AlarmCondition, AlarmKind, Severity
from service.records.codec import FORMAT, UnreadableRecordError, from_json, to_json
from service.records.controls import AuditEntry, Controls, Mode, Override
from service.records.cycle import (
    Actor,
    CircuitPlan,
    CircuitRecord,
    CycleRecord,
    Elapsed,
    ForecastRecord,
    PlanRecord,
    SourcePlan,
    SourceRecord,
    ZonePlan,
    ZoneRecord,
)
from service.records.journal import Journal, JournalHealth, SiteLock

__all__ = [
    "FORMAT",
    "Actor",
    "Alarm",
    "AlarmCondition",
    "AlarmKind",
    "AuditEntry",
    "CircuitPlan",
    "CircuitRecord",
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
    "SiteLock",
    "SourcePlan",
    "SourceRecord",
    "UnreadableRecordError",
    "ZonePlan",
    "ZoneRecord",
    "from_json",
    "to_json",
]
