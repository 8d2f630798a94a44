"""Turns what each cycle finds into alarms with a start and an end."""

import logging
import uuid
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import datetime

from service.records import Alarm, AlarmKind, Severity

# A finding must stay away this long before its alarm ends, so a fault that comes and goes is one alarm.
CLEAR_AFTER_CYCLES = 3

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Finding:
    kind: AlarmKind
    subject: str
    severity: Severity
    message: str


@dataclass
class AlarmBook:
    active: list[Alarm] = field(default_factory=list)
    quiet_cycles: dict[str, int] = field(default_factory=dict)  # by alarm id

    def update(self, findings: Iterable[Finding], now: datetime) -> list[Alarm]:
        """Returns the alarms that have just started or ended."""
        found = {(finding.kind, finding.subject): finding for finding in findings}
        self.quiet_cycles = {
            alarm.id: self.quiet_cycles.get(alarm.id, 0) + 1
            for alarm in self.active
            if (alarm.kind, alarm.subject) not in found
        }
        over = {alarm_id for alarm_id, quiet in self.quiet_cycles.items() if quiet >= CLEAR_AFTER_CYCLES}
        ended = [replace(alarm, end=max(now, alarm.start)) for alarm in self.active if alarm.id in over]
        kept = [_reworded(alarm, found.pop((alarm.kind, alarm.subject), None)) for alarm in self.active]
        started = [Alarm(uuid.uuid4().hex[:12], f.kind, f.subject, f.severity, f.message, now) for f in found.values()]
        self.active = [*(alarm for alarm in kept if alarm.id not in over), *started]
        for alarm in (*ended, *started):
            log.info("Alarm %s: %s", "ended" if alarm.end else "raised", alarm.message)
        return [*ended, *started]


def _reworded(alarm: Alarm, finding: Finding | None) -> Alarm:
    return replace(alarm, message=finding.message, severity=finding.severity) if finding else alarm
