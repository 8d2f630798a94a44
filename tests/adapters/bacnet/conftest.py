from datetime import UTC

import pytest

from adapters.bacnet import connect
from tests.adapters.bacnet.device import BacnetDevice
from tests.adapters.bench import SETPOINTS, connection


@pytest.fixture
def device(keep):
    return keep(BacnetDevice())


@pytest.fixture
def bms(device, keep):
    def connected(on=device, addresses=None, zone=UTC, **options):
        addresses = {point: on.address(point) for point in on.objects} | (addresses or {})
        written = [point for point in addresses if point in SETPOINTS or "setpoint" in point]
        return keep(connect(connection(on.options | options, addresses, written, timezone=zone)))

    return connected
