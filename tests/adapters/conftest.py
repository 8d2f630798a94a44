from contextlib import ExitStack

import pytest

from service.core.clocks import ManualClock
from tests.adapters.bench import NOW
from tests.adapters.priva.cloud import ENVIRONMENT


@pytest.fixture
def clock():
    return ManualClock(NOW)


@pytest.fixture
def keep():
    """Closes what it is given when the test ends."""
    with ExitStack() as stack:

        def kept(thing):
            stack.callback(thing.close)
            return thing

        yield kept


@pytest.fixture
def priva_credentials(monkeypatch):
    for name, value in ENVIRONMENT.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr("adapters.priva.api.FIRST_PAUSE_S", 0.001)
