"""A program's URL, which gets one POST for each alarm's start and one for its end."""

import logging
from collections.abc import Sequence
from datetime import datetime
from typing import Any

import httpx

from service.alarms.destination import DeliveryError
from service.core.errors import InputError
from service.records import Alarm, Severity
from service.records.outbox import Outbox
from service.site.schema import Site

TIMEOUT_S = 10
ATTEMPTS = 8  # for a POST that the server refuses, which must not hold up the others for good

log = logging.getLogger(__name__)


class Webhook:
    key = place = "operation.webhook"
    label = "the webhook"
    least_severity = Severity.NOTICE
    is_person = False

    def __init__(self, url: str, site: Site) -> None:
        try:
            parsed = httpx.URL(url)
        except httpx.InvalidURL:
            parsed = httpx.URL()
        if parsed.scheme not in ("http", "https") or not parsed.host:
            raise InputError("operation.webhook: not a URL; it must begin with https:// or http://")
        self._url, self._site = url, site.site
        self._refusals = 0  # of the POST that is first in line

    def verify(self) -> None:
        """The constructor has done so."""

    def to_queue(self, changed: Sequence[Alarm], outbox: Outbox) -> list[Alarm]:
        return list(changed)

    def due(self, outbox: Outbox, active: Sequence[Alarm], now: datetime) -> list[Alarm]:
        return list(outbox.waiting)

    def send(self, alarms: Sequence[Alarm], outbox: Outbox) -> None:
        try:
            status = httpx.post(self._url, json=self._body(alarms[0]), timeout=TIMEOUT_S).status_code
        except httpx.ReadTimeout:
            log.warning("The webhook took an alarm but gave no answer")  # a retry could send it twice
            status = 200
        except (httpx.HTTPError, OSError, UnicodeError) as error:
            raise DeliveryError(f"its server cannot be reached ({type(error).__name__})") from None
        self._refusals = (self._refusals + 1) % ATTEMPTS if status >= 300 else 0
        if status >= 300:
            raise DeliveryError(f"its server answers with status {status}", is_final=not self._refusals)

    def _body(self, alarm: Alarm) -> dict[str, Any]:
        event = "cleared" if alarm.end else "raised"
        return {
            "event": event,
            "site": self._site.key,
            "id": alarm.id,
            "kind": alarm.kind,
            "subject": alarm.subject,
            "severity": alarm.severity,
            "message": alarm.message,
            "start": alarm.start.isoformat(),
            "end": alarm.end.isoformat() if alarm.end else None,
        }
