"""What each destination of alarms has been told, and what it has yet to hear. It is stored as it stands."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from service.core.timegrid import floor_to_step
from service.records.alarms import Alarm, Severity

OUTBOXES_DOCUMENT = "outboxes"
MAX_WAITING = 1000


@dataclass(frozen=True)
class Told:
    severity: Severity  # the highest, so that an alarm that wavers between two is news only once
    time: datetime  # the quarter hour of the last message about it


@dataclass
class Outbox:
    waiting: list[Alarm] = field(default_factory=list)  # as they were when they started or ended, oldest first
    told: dict[str, Told] = field(default_factory=dict)  # by alarm id
    delivered_at: datetime | None = None
    problem: str | None = None  # with the last attempt
    failing_since: datetime | None = None
    failures: int = 0  # in a row

    def add(self, alarms: Iterable[Alarm], active: Iterable[Alarm]) -> int:
        """Returns how many of the oldest had to make way."""
        waiting = [*self.waiting, *alarms]
        self.waiting = waiting[-MAX_WAITING:]
        current = {alarm.id for alarm in (*active, *self.waiting)}
        self.told = {key: told for key, told in self.told.items() if key in current}
        return len(waiting) - len(self.waiting)

    def settle(self, alarms: Sequence[Alarm], now: datetime) -> None:
        """These need not be sent again."""
        settled = set(alarms)
        self.waiting = [alarm for alarm in self.waiting if alarm not in settled]
        for alarm in alarms:
            earlier = self.told.get(alarm.id, alarm)
            highest = max(alarm.severity, earlier.severity, key=lambda severity: severity.rank)
            self.told[alarm.id] = Told(highest, floor_to_step(now))

    def note(self, problem: str | None, now: datetime) -> None:
        """How an attempt went."""
        self.problem = problem
        self.failing_since = (self.failing_since or now) if problem else None
        self.failures = self.failures + 1 if problem else 0


@dataclass(frozen=True)
class StoredOutboxes:
    by_destination: dict[str, Outbox] = field(default_factory=dict)
