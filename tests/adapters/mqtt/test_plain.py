from datetime import timedelta

import pytest

from service.ports import InputError
from tests.adapters.bench import NOW
from tests.adapters.mqtt.networks import Plain

BEFORE = NOW - timedelta(minutes=5)


@pytest.fixture
def plain(broker, clock, keep):
    return keep(Plain(broker, clock))


@pytest.mark.parametrize(
    "point, path, payload, value",
    [
        ("supply_c", "", b"45.5", 45.5),
        ("supply_c", "flow.1.c", {"flow": [{"c": 1}, {"c": "45.5"}]}, 45.5),
        ("supply_c", "a.b", {"a.b": 45.5}, 45.5),
        ("supply_c", "flow.2", {"flow": [1]}, None),
        ("supply_c", "", b"ON", None),
        ("hot_water", "", b"ON", 1),
        ("hot_water", "charging", {"charging": False}, 0),
    ],
)
def test_a_value_is_found_by_its_path(plain, adapter, point, path, payload, value):
    bms = adapter(plain, {point: {"topic": "boiler", "path": path}})
    plain.peer.publish("boiler", payload)
    assert bms.read([point])[point].value == value


@pytest.mark.parametrize(
    "time", [BEFORE.isoformat(), BEFORE.timestamp(), 1000 * BEFORE.timestamp(), "2026-01-12 08:55"]
)
def test_a_retained_message_counts_if_it_says_its_time(plain, adapter, time):
    plain.peer.publish("boiler", {"c": 45, "at": time}, retain=True)
    bms = adapter(plain, {"supply_c": {"topic": "boiler", "path": "c", "time_path": "at"}})
    assert bms.read(["supply_c"])["supply_c"].time == BEFORE


def test_a_plant_rooms_point_is_written_bare_and_not_rationed(plain, adapter):
    address = {"topic": "boiler", "command_topic": "heads/boiler/command", "availability_topic": "boiler/LWT"}
    bms = adapter(plain, {"supply_setpoint_c": address})
    bms.write("supply_setpoint_c", 50.0)
    assert [each.payload for each in plain.peer.take()] == [b"50"]
    assert not bms.traits("supply_setpoint_c").writes_per_day
    plain.peer.publish("boiler/LWT", b"Offline")
    assert "offline" in bms.read(["supply_setpoint_c"])["supply_setpoint_c"].problem


def test_the_list_holds_every_number_that_is_published(plain, adapter):
    plain.peer.publish("boiler", {"flow": {"c": 45}, "name": "x"}, retain=True)
    assert [each.address for each in adapter(plain, {}).offered_points()] == [{"topic": "boiler", "path": "flow.c"}]


@pytest.mark.parametrize(
    "address, cure",
    [
        ({"topic": "a/+"}, "wildcards"),
        ({"topic": "a", "command_topic": "a"}, "two topics"),
        ({"device": "a"}, "takes no device"),
    ],
)
def test_a_bad_address_is_refused(plain, adapter, address, cure):
    with pytest.raises(InputError, match=rf"points\.supply_setpoint_c\.address.*{cure}"):
        adapter(plain, {"supply_setpoint_c": address})
