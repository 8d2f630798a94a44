import pytest

from service.bms.factory import open_client
from service.core.clocks import ManualClock
from service.core.errors import InputError
from service.core.resources import OFFICE
from service.site.load import load_site
from tests.adapters.bench import NOW, REAL_WEATHER
from tests.bms.memory import MemoryBms


def test_an_old_address_that_the_adapter_refuses_is_reported_and_stops_no_start(monkeypatch):
    def connect(connection):
        if len(connection.addresses) > 1:
            raise InputError("bms.main: the licence covers one point")
        return MemoryBms()

    def client(*addresses, held=()):
        points = [f"zones.room-{number}.points.setpoint_c.address={number}" for number in addresses]
        site = load_site(OFFICE, [REAL_WEATHER, "bms.main.adapter=other", *points])
        return open_client(site, ManualClock(NOW), whole=False, held=held)

    monkeypatch.setattr("service.bms.factory.load_plugin", lambda *_: connect)
    with client(2) as first, client(3, held=list(first.addresses.values())) as second:
        assert "cannot reach it" in second.release_unmapped(dict.fromkeys(second.unmapped), 0)["room-2.setpoint_c"]
        with pytest.raises(InputError, match="licence"):
            client(3, 4, held=list(first.addresses.values()))
