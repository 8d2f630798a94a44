"""What is written as one transaction, and waits in the spool as one file."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any
from uuid import uuid4

from service.records import Alarm, CycleRecord


@dataclass(frozen=True)
class AuditEntry:
    time: datetime
    who: str
    action: str
    detail: dict[str, Any] = field(default_factory=dict)
    uid: str = field(default_factory=lambda: uuid4().hex)


@dataclass(frozen=True)
class Change:
    """Writing one twice does no harm, so a kill between the commit and the spool's clean-up doubles nothing."""

    cycle: CycleRecord | None = None
    alarms: tuple[Alarm, ...] = ()
    audit: AuditEntry | None = None
