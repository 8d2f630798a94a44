"""Posts each alarm's start and end to a URL, off the cycle's thread."""

import logging
import queue
import threading
from collections.abc import Sequence
from typing import Any

import httpx
import stamina

from service.core.errors import InputError
from service.records import Alarm
from service.site.schema import Site

MAX_WAITING = 1000
TIMEOUT_S = 10
ATTEMPTS = 8

log = logging.getLogger(__name__)


class _UndeliveredError(Exception):
    """Stands in for httpx's errors, which quote the URL and so its token."""


class Webhook:
    def __init__(self, url: str, site: Site) -> None:
        try:
            parsed = httpx.URL(url)
        except httpx.InvalidURL:
            parsed = httpx.URL()
        if parsed.scheme not in ("http", "https") or not parsed.host:
            raise InputError("operation.webhook: not a URL; it must begin with https:// or http://")
        self._url = url
        self._site = site.site
        self._waiting: queue.Queue[Alarm] = queue.Queue(MAX_WAITING)
        threading.Thread(target=self._deliver, name="webhook", daemon=True).start()

    def send(self, alarms: Sequence[Alarm]) -> None:
        for alarm in alarms:
            try:
                self._waiting.put_nowait(alarm)
            except queue.Full:
                log.error("The webhook is too far behind; not sent: %s", alarm.message)

    def _deliver(self) -> None:
        while True:
            alarm = self._waiting.get()
            try:
                self._post(self._body(alarm))
            except _UndeliveredError as error:
                log.error("The webhook failed (%s); not sent: %s", error, alarm.message)

    @stamina.retry(on=_UndeliveredError, attempts=ATTEMPTS, timeout=None, wait_initial=1, wait_max=300, wait_exp_base=3)
    def _post(self, body: dict[str, Any]) -> None:
        try:
            status = httpx.post(self._url, json=body, timeout=TIMEOUT_S).status_code
        except httpx.ReadTimeout:
            log.warning("The webhook took an alarm but gave no answer")  # a retry could send it twice
            return
        except (httpx.HTTPError, OSError, UnicodeError) as error:
            raise _UndeliveredError(type(error).__name__) from None
        if status >= 300:
            raise _UndeliveredError(f"HTTP {status}")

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
