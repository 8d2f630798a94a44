"""A person, reached by mail, push or chat through Apprise."""

import logging
import re
from collections.abc import Sequence
from contextvars import ContextVar
from datetime import datetime
from typing import TYPE_CHECKING

from service.alarms.destination import DeliveryError
from service.alarms.message import Message, compose, compose_test, wants_reminder
from service.core.errors import InputError
from service.core.timegrid import floor_to_step
from service.core.timeouts import TimeoutRunner
from service.records import Alarm, AlarmKind, Severity
from service.records.outbox import Outbox
from service.site.schema import Site

if TYPE_CHECKING:
    from apprise import NotifyBase

LONGEST_SEND_S = 60.0
_ANSWER_WAIT_S = 20.0  # after Apprise's own 4 s, a slow server would get the message again and again
_TYPES = {Severity.CRITICAL: "failure", Severity.WARNING: "warning", Severity.NOTICE: "info", None: "success"}
_TARGETS = {"E-Mail": "targets", "ntfy": "topics"}  # Apprise takes these services' URLs even without any
# Apprise's reasons quote topics, paths and tokens, even from `url(privacy=True)`. So we only recognise them.
_REASONS = {
    r"\((53[045]), |(?:error=|status code[ =:]*)(40[13])\b": "its server refuses the password or token ({})",
    r"(?:error=|status code[ =:]*)([345]\d\d)\b|\(([45]\d\d), ": "its server answers with status {}",
    r"CERTIFICATE_VERIFY_FAILED": "its server's certificate is not trusted",
    r"SSL|STARTTLS": "no encrypted connection could be made; check the URL's scheme and port",
    r"Name or service not known|name resolution|Failed to resolve": "its server's name cannot be looked up",
    r"timed out": "its server gives no answer",
    r"Connection refused|unreachable|No route|[Cc]onnection error": "its server cannot be reached",
}

_said: ContextVar[list[logging.LogRecord]] = ContextVar("said")  # by Apprise, in this thread's delivery


def _intercept(record: logging.LogRecord) -> bool:
    """Apprise gives its reasons only in its log, which no handler may see."""
    _said.get([]).append(record)
    return False


logging.getLogger("apprise").setLevel(logging.DEBUG)
logging.getLogger("apprise").addFilter(_intercept)
logging.getLogger("urllib3").setLevel(logging.CRITICAL)  # its warnings quote URLs


class Recipient:
    """The URL is read for each message, so a secret's file may change, and loading Apprise never holds up a start."""

    is_person = True

    def __init__(self, site: Site, index: int) -> None:
        self._site, self._settings = site, site.operation.notify[index]
        self.key = self._settings.source
        self.place = f"operation.notify[{index + 1}]"
        self.least_severity = Severity(self._settings.severity)
        self._service_name: str | None = None
        self._runner = TimeoutRunner("server", LONGEST_SEND_S)

    @property
    def label(self) -> str:
        return self._settings.name or (f"{self._service_name} ({self.place})" if self._service_name else self.place)

    def verify(self) -> None:
        self._service()

    def to_queue(self, changed: Sequence[Alarm], outbox: Outbox) -> list[Alarm]:
        """Only ends. What goes on is taken from the active alarms, so it is up to date and no kill can lose it."""
        return [alarm for alarm in changed if alarm.end and (alarm.id in outbox.told or self._concerns(alarm))]

    def due(self, outbox: Outbox, active: Sequence[Alarm], now: datetime) -> list[Alarm]:
        told, repeat_s = outbox.told, self._site.operation.notify_repeat_s
        active = [alarm for alarm in active if self._concerns(alarm)]
        news = [each for each in active if each.id not in told or each.severity.rank > told[each.id].severity.rank]
        unseen = [alarm for alarm in active if alarm not in news and wants_reminder(alarm)]
        # They are repeated together, or alarms that began apart would each have a message of their own.
        is_time = any(0 < repeat_s <= abs(floor_to_step(now) - told[each.id].time).total_seconds() for each in unseen)
        return [*news, *(unseen if is_time else ()), *outbox.waiting]

    def send(self, alarms: Sequence[Alarm], outbox: Outbox) -> None:
        place, service = self._site.site, self._service()
        message = compose(place, alarms, outbox.told) if alarms else compose_test(place, self.least_severity)
        try:
            self._runner.call(lambda: _deliver(service, message))
        except TimeoutError:
            raise DeliveryError("its server gives no answer") from None

    def _concerns(self, alarm: Alarm) -> bool:
        is_about_itself = alarm.kind == AlarmKind.NOTIFICATION and alarm.subject == self.place
        return alarm.severity.rank >= self.least_severity.rank and not is_about_itself

    def _service(self) -> "NotifyBase":
        import apprise

        url = self._settings.reveal(self.place)
        if len(re.findall(r"(?:^|\s)\w+://", url)) > 1:
            raise InputError(f"{self.place}: holds several URLs; give each a secret of its own")
        # Without a limit of its own Apprise starts no threads, which would hold up the daemon's exit.
        asset = apprise.AppriseAsset(app_id="hydronic", app_desc="hydronic", async_mode=False, service_timeout=0)
        try:
            service = apprise.Apprise.instantiate(url, asset)
        except Exception:
            service = None
        if service is None:
            raise InputError(
                f"{self.place}: not a URL that Apprise can use; write it like mailtos://user:password@example.org "
                "or ntfys://topic, without quotes, and percent-encode signs such as / # ? in a password"
            )
        self._service_name = str(service.service_name)
        if (targets := _TARGETS.get(self._service_name)) and not getattr(service, targets, True):
            raise InputError(f"{self.place}: names nobody to send to; add a valid address or topic to the URL")
        if service.overflow_mode == apprise.OverflowMode.UPSTREAM:  # a service may refuse a long message for good
            service.overflow_mode = apprise.OverflowMode.TRUNCATE
        if service.socket_read_timeout == type(service).socket_read_timeout:
            service.socket_read_timeout = max(service.socket_read_timeout, _ANSWER_WAIT_S)
        return service


def _deliver(service: "NotifyBase", message: Message) -> None:
    import apprise

    said: list[logging.LogRecord] = []
    _said.set(said)
    # Declared as text, it is escaped for a service that takes HTML or Markdown.
    if apprise.Apprise(service).notify(
        message.body, message.title, _TYPES[message.severity], apprise.NotifyFormat.TEXT
    ):
        return
    lines = [(record.levelno, record.getMessage()) for record in said]
    # Other debug lines hold the message itself, whose words must not pass for a reason.
    trouble = "\n".join(line for level, line in lines if level > logging.INFO or "Exception: " in line[:30])
    found = ((re.search(pattern, trouble), words) for pattern, words in _REASONS.items())
    why = next(
        (words.format(*filter(None, match.groups())) for match, words in found if match), "its server refuses it"
    )
    if any(level == logging.INFO and line.startswith("Sent ") for level, line in lines):
        raise DeliveryError(f"only some of its recipients got it, as {why}", is_final=True)
    raise DeliveryError(why)
