from contextlib import ExitStack, closing

import pytest

from service.alarms import notifier as notifier_module
from service.alarms.manager import AlarmManager
from service.alarms.notifier import Notifier, destinations_of
from service.core.clocks import ManualClock
from service.core.resources import OFFICE
from service.core.timeouts import TimeoutRunner
from service.records.outbox import OUTBOXES_DOCUMENT
from service.records.saver import Saver
from service.site.load import load_site
from tests.alarms.receivers import web_receiver
from tests.rig import MONDAY_MORNING, ListJournal
from tests.servers import wait_until


@pytest.fixture
def receiver():
    with web_receiver() as server:
        yield server


class Alarms:
    """The alarms and their delivery, without a building."""

    def __init__(self, site, stack):
        self.site, self._stack, self.clock, self.journal = site, stack, ManualClock(MONDAY_MORNING), ListJournal()
        self.manager = self.notifier = None
        self.restart()

    def restart(self):
        if self.notifier:
            self.notifier.close()
        self._saver = saver = Saver(self.journal, TimeoutRunner("disk", 30))
        self.manager = AlarmManager(self.clock, saver, self.manager and self.manager.stored())
        saved = self.journal.load_document(OUTBOXES_DOCUMENT)
        notifier = Notifier(destinations_of(self.site), self.clock, self.manager, saver, saved, lambda: None)
        self.notifier = self._stack.enter_context(closing(notifier))

    def cycles(self, count, *conditions, delivered=True):
        for _ in range(count):
            self.clock.advance()
            self.notifier.announce(self.manager.update([*conditions, *self.notifier.conditions()]))
            self._saver.flush()
            if delivered:
                self.await_delivery()

    def await_delivery(self):
        wait_until(lambda: not any(each.waiting for each in self.notifier.states()))


@pytest.fixture
def sending(monkeypatch):
    """Called with each recipient's URL, or its URL and more keys."""
    monkeypatch.setattr(notifier_module, "RETRY_AFTER_S", (0.02,))
    with ExitStack() as stack:

        def start(*recipients, settings=()):
            tables = []
            for number, recipient in enumerate(recipients):
                url, *keys = [recipient] if isinstance(recipient, str) else recipient
                monkeypatch.setenv(f"TO_{number}", url)
                tables.append("{" + ", ".join([f"env='TO_{number}'", *keys]) + "}")
            return Alarms(load_site(OFFICE, [f"operation.notify=[{', '.join(tables)}]", *settings]), stack)

        yield start
