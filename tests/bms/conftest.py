import pytest

from service.bms.factory import client_over
from service.core.clocks import ManualClock
from tests.adapters.bench import NOW
from tests.bms.memory import MemoryBms
from tests.bms.writing import writing


@pytest.fixture
def clock():
    return ManualClock(NOW)


@pytest.fixture
def bms():
    return MemoryBms()


@pytest.fixture
def points(office, bms, clock):
    return writing(client_over, office, bms, clock)
