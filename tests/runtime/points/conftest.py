import pytest

from service.core.clocks import ManualClock
from service.runtime.points import points_over
from tests.adapters.bench import NOW
from tests.runtime.points.memory import MemoryBms


@pytest.fixture
def clock():
    return ManualClock(NOW)


@pytest.fixture
def bms():
    return MemoryBms()


@pytest.fixture
def points(office, bms, clock):
    return points_over(office, bms, clock)
