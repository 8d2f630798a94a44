"""What the notifier needs from a place that alarms are sent to."""

from collections.abc import Sequence
from datetime import datetime
from typing import Protocol

from service.records import Alarm, Severity
from service.records.outbox import Outbox


class DeliveryError(Exception):
    """Its text is shown to operators. Libraries' own errors quote the URL, and so its secret."""

    def __init__(self, why: str, *, is_final: bool = False) -> None:
        super().__init__(why)
        self.is_final = is_final  # another attempt would be useless, or would reach someone twice


class Destination(Protocol):
    key: str  # of its outbox
    place: str  # in the site file
    least_severity: Severity
    is_person: bool  # who gets all that is due in one message, and tests. A program gets one alarm at a time

    @property
    def label(self) -> str:
        """For people. Like the key, it holds no secret."""

    def verify(self) -> None:
        """Raises InputError if it is not set up rightly. It sends nothing, but may take seconds."""

    def to_queue(self, changed: Sequence[Alarm], outbox: Outbox) -> list[Alarm]:
        """Which of the alarms that have just started or ended must wait in its outbox."""

    def due(self, outbox: Outbox, active: Sequence[Alarm], now: datetime) -> list[Alarm]:
        """All that it has yet to hear of."""

    def send(self, alarms: Sequence[Alarm], outbox: Outbox) -> None:
        """One message, which is a test if there are no alarms. Raises DeliveryError, and what `verify` raises."""
