"""What is written as one transaction, and waits in the spool as one file."""

from dataclasses import dataclass

from service.records import Alarm, AuditEntry, CycleRecord
from service.records.renaming import Renaming


@dataclass(frozen=True)
class Change:
    """Writing one twice does no harm, so a kill between the commit and the spool's clean-up doubles nothing."""

    cycle: CycleRecord | None = None
    alarms: tuple[Alarm, ...] = ()
    audit: AuditEntry | None = None
    renaming: Renaming | None = None
