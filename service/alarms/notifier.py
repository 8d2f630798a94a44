"""Sends alarms to their destinations. Each has an outbox and a thread, so none holds up a cycle or another."""

import logging
import threading
from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from datetime import datetime

from service.alarms.destination import DeliveryError, Destination
from service.alarms.manager import AlarmManager
from service.alarms.recipient import Recipient
from service.alarms.webhook import Webhook
from service.core.errors import InputError
from service.ports import Clock
from service.records import Alarm, AlarmCondition, AlarmKind, Severity, UnreadableRecordError, from_json, to_json
from service.records.outbox import OUTBOXES_DOCUMENT, Outbox, StoredOutboxes
from service.records.saver import Saver
from service.site.schema import Site

RETRY_AFTER_S = (5.0, 15.0, 45.0, 135.0, 300.0)  # the last goes on for as long as it takes
_CLOSE_S = 2.0

log = logging.getLogger(__name__)


def destinations_of(site: Site) -> list[Destination]:
    """Raises InputError for a bad webhook. A bad Apprise URL shows in `verify`."""
    found: list[Destination] = [Recipient(site, index) for index in range(len(site.operation.notify))]
    if secret := site.operation.webhook:
        found.append(Webhook(secret.reveal("operation.webhook"), site))
    return found


@dataclass(frozen=True)
class DestinationState:
    name: str
    place: str  # its key in the site file
    severity: Severity  # the least that it is told of
    takes_tests: bool
    testing: bool  # a test is on its way
    waiting: int  # alarms that it has yet to hear of
    delivered_at: datetime | None
    problem: str | None  # with the last attempt
    failing_since: datetime | None


@dataclass(eq=False)
class _Sender:
    destination: Destination
    outbox: Outbox
    setup_problem: str | None = None
    will_retry: bool = False
    is_busy: bool = False
    is_testing: bool = False
    is_closed: bool = False
    wake: threading.Event = field(default_factory=threading.Event)

    @property
    def trouble(self) -> str | None:
        """One failure that is about to be tried again is none yet."""
        is_a_hiccup = self.will_retry and self.outbox.failures < 2
        return self.setup_problem or (None if is_a_hiccup else self.outbox.problem)


class Notifier:
    """Thread-safe. Nothing is sent before the first `announce`, so a start sends no alarms that are out of date."""

    def __init__(
        self,
        destinations: Sequence[Destination],
        clock: Clock,
        alarms: AlarmManager,
        saver: Saver,
        saved: str | None,
        wake: Callable[[], None],
    ) -> None:
        """`saved` is the text of the stored document. `wake` asks for a cycle, which raises or ends our alarms."""
        self._clock, self._alarms, self._saver, self._wake = clock, alarms, saver, wake
        self._lock = threading.Condition()  # never held while sending, or waiting for the disk
        self._saved = saved
        outboxes = _read(saved)
        self._senders = [self._start(each, outboxes.get(each.key, Outbox())) for each in destinations]

    def use(self, destinations: Sequence[Destination]) -> None:
        """Those of an edited site file. One that stays keeps its outbox."""
        with self._lock:
            former = {sender.destination.key: sender for sender in self._senders}
            self._senders = [former.get(each.key) or self._start(each, Outbox()) for each in destinations]
            for sender, destination in zip(self._senders, destinations, strict=True):
                sender.destination = destination
            _close([sender for sender in former.values() if sender not in self._senders])

    def announce(self, changed: Sequence[Alarm]) -> None:
        """After every cycle, with the alarms that have started or ended. The caller flushes the saver."""
        with self._lock:
            for sender in self._senders:
                destination, outbox = sender.destination, sender.outbox
                if lost := outbox.add(destination.to_queue(changed, outbox), self._alarms.active):
                    log.error("%d old alarms will never reach %s, which is too far behind", lost, destination.label)
                sender.wake.set()
            self._save()

    def send_test(self, wait_s: float) -> None:
        """To every person. How it went shows in `states`."""
        with self._lock:
            for sender in self._senders:
                sender.is_testing = sender.destination.is_person
                sender.wake.set()
            self._lock.wait_for(lambda: not any(sender.is_testing for sender in self._senders), wait_s)

    def states(self) -> list[DestinationState]:
        with self._lock:
            return [
                DestinationState(
                    name=sender.destination.label,
                    place=sender.destination.place,
                    severity=sender.destination.least_severity,
                    takes_tests=sender.destination.is_person,
                    testing=sender.is_testing,
                    waiting=len(self._due(sender)),
                    delivered_at=sender.outbox.delivered_at,
                    problem=sender.setup_problem or sender.outbox.problem,
                    failing_since=sender.outbox.failing_since,
                )
                for sender in self._senders
            ]

    def conditions(self) -> list[AlarmCondition]:
        with self._lock:
            troubled = [(sender.destination, sender.trouble) for sender in self._senders if sender.trouble]
        return [
            AlarmCondition(
                AlarmKind.NOTIFICATION, to.place, Severity.WARNING, f"Alarms may not reach {to.label}: {why}."
            )
            for to, why in troubled
        ]

    def close(self) -> None:
        """A message that is under way gets a moment, or it would be sent again after the next start."""
        with self._lock:
            _close(self._senders)
            self._lock.wait_for(lambda: not any(sender.is_busy for sender in self._senders), _CLOSE_S)
        self._saver.flush()

    def _start(self, destination: Destination, outbox: Outbox) -> _Sender:
        sender = _Sender(destination, outbox)
        threading.Thread(target=self._serve, args=(sender,), name="notify", daemon=True).start()
        return sender

    def _due(self, sender: _Sender) -> list[Alarm]:
        return sender.destination.due(sender.outbox, self._alarms.active, self._clock.now())

    def _serve(self, sender: _Sender) -> None:
        pause_s: float | None = None
        while True:
            sender.wake.wait(pause_s)
            sender.wake.clear()
            if sender.is_closed:
                return
            was_troubled = bool(sender.trouble)
            pause_s = self._attempt(sender)
            self._saver.flush()
            if bool(sender.trouble) != was_troubled:
                self._wake()

    def _attempt(self, sender: _Sender) -> float | None:
        """Sends one message, if any is due. Returns when to look again, or None for after the next cycle."""
        with self._lock:
            destination, is_test, outbox = sender.destination, sender.is_testing, deepcopy(sender.outbox)
            alarms = [] if is_test else self._due(sender)[: None if destination.is_person else 1]
            sender.is_busy = is_sending = is_test or bool(alarms)
        setup_problem, error = None, None
        try:
            destination.send(alarms, outbox) if is_sending else destination.verify()
        except InputError as refusal:
            setup_problem = str(refusal).removeprefix(f"{destination.place}: ")
        except DeliveryError as failure:
            error = failure
        except Exception as failure:  # its text may hold a secret
            error = DeliveryError(f"sending failed with {type(failure).__name__}")
        with self._lock:
            if setup_problem and setup_problem != sender.setup_problem:
                log.error("%s: %s", destination.place, setup_problem)
            sender.setup_problem, sender.is_busy = setup_problem, False
            sender.is_testing &= not is_test
            if is_sending and not setup_problem:
                self._record(sender, alarms, error)
            sender.will_retry = bool(self._due(sender))
            self._lock.notify_all()
            if not sender.will_retry:
                return None
            is_through = not setup_problem and (error is None or error.is_final)
            return 0 if is_through else RETRY_AFTER_S[min(sender.outbox.failures, len(RETRY_AFTER_S)) - 1]

    def _record(self, sender: _Sender, alarms: Sequence[Alarm], error: DeliveryError | None) -> None:
        outbox, label, now = sender.outbox, sender.destination.label, self._clock.now()
        if error is None:
            outbox.delivered_at = now
            log.info("Sent %s to %s", "a message" if alarms else "a test", label)
        elif error.is_final or str(error) != outbox.problem:
            log.warning("Cannot send to %s: %s%s", label, error, "; it is not sent again" if error.is_final else "")
        if error is None or error.is_final:
            outbox.settle(alarms, now)
        outbox.note(str(error) if error else None, now)
        self._save()

    def _save(self) -> None:
        if self._senders or self._saved:
            text = to_json(StoredOutboxes({sender.destination.key: sender.outbox for sender in self._senders}))
            if text != self._saved:
                self._saved = text
                self._saver.add_document(OUTBOXES_DOCUMENT, text)


def _close(senders: Sequence[_Sender]) -> None:
    for sender in senders:
        sender.is_closed = True
        sender.wake.set()


def _read(saved: str | None) -> dict[str, Outbox]:
    try:
        return from_json(StoredOutboxes, saved).by_destination if saved else {}
    except UnreadableRecordError:
        log.warning("The list of alarms that were sent is damaged, so the active ones are sent again")
        return {}
