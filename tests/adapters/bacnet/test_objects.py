"""Objects without priorities, and objects that hold whole numbers."""

import time

import pytest
from bacpypes3.basetypes import StatusFlags
from bacpypes3.local.analog import AnalogValueObject
from bacpypes3.local.binary import BinaryValueObject
from bacpypes3.local.multistate import MultiStateValueObject

from tests.adapters.bench import client

SUPPLY = "supply_setpoint_c"


class Plain(AnalogValueObject):
    """No priority array, as in bacnet-stack's server, and flags that a test sets."""

    _flags = (0, 0, 0, 0)

    @property
    def statusFlags(self):
        return StatusFlags(list(self._flags))

    @statusFlags.setter
    def statusFlags(self, _):
        pass


@pytest.fixture
def points(device, keep, clock):
    device.add("plain", Plain, 50.0)
    return keep(client(device, {SUPPLY: {"address": device.address("plain")}}, clock))


@pytest.mark.parametrize("flags", [[0, 0, 1, 0], [0, 0, 0, 1]], ids=["overridden", "out of service"])
def test_an_operator_who_came_after_the_read_keeps_an_object_without_priorities(device, points, flags):
    points.read()
    points.write({SUPPLY: 40.0})
    device.change("plain", presentValue=33.0, _flags=flags)
    result = points.write({SUPPLY: 45.0})[SUPPLY]
    assert (result.outcome, result.applied, device.get("plain")) == ("overridden", 33, 33)
    assert points.release() == {} and device.get("plain") == 33


def test_an_operator_who_left_after_the_read_holds_up_neither_write_nor_safe_value(device, points):
    device.change("plain", _flags=[0, 0, 0, 1])
    points.read()
    device.change("plain", _flags=[0, 0, 0, 0])
    points.write({SUPPLY: 40.0})
    assert device.get("plain") == 40
    assert points.release() == {} and device.get("plain") == points.specs[SUPPLY].safe_value


def test_an_object_without_priorities_is_overridden_only_while_it_is_out_of_service(device, bms):
    device.add("plain.setpoint_c", AnalogValueObject, 20.0)
    ours = bms()
    for out_of_service, overridden in [(False, None), (True, True), (False, None)]:
        device.change("plain.setpoint_c", outOfService=out_of_service)
        reading = ours.read(["plain.setpoint_c"])["plain.setpoint_c"]
        assert (reading.value, reading.overridden) == (20, overridden)


def test_an_object_with_priorities_is_written_with_one_request(device, bms):
    ours = bms()
    ours.read([SUPPLY])
    device.requests.clear()
    ours.write(SUPPLY, 40.0)
    assert device.requests == ["WritePropertyRequest"]


@pytest.mark.parametrize(
    "point, mapping, cure",
    [
        ("heartbeat", {"address": "BV1"}, "max = 1"),
        ("heartbeat", {"address": "MSV1"}, "offset = -1 and max = 1"),
        ("heartbeat", {"address": "MSO1", "max": 1}, "offset = -1"),
        ("heat_enable", {"address": "MSV1"}, "offset = -1"),
        ("heat_enable", {"address": "BV1", "scale": 10}, "check scale"),
        (SUPPLY, {"address": "BO1"}, "analog value"),
        (SUPPLY, {"address": "PIV1", "offset": 50}, "offset"),
    ],
)
def test_control_is_refused_if_an_object_cannot_hold_what_is_written(device, keep, clock, point, mapping, cure):
    refusal = keep(client(device, {point: mapping}, clock)).why_not_control()[-1]
    assert f"points.{point}.address: " in refusal and cure in refusal


@pytest.mark.parametrize(
    "point, kind, mapping, held",
    [
        ("heartbeat", BinaryValueObject, {"max": 1}, [0, 1]),
        ("heartbeat", MultiStateValueObject, {"min": 1, "max": 2}, [1, 2]),
        ("heartbeat", MultiStateValueObject, {"offset": -1, "max": 1}, [1, 2]),
        ("heat_enable", MultiStateValueObject, {"offset": -1}, [1, 2]),
        ("heat_enable", BinaryValueObject, {"scale": -1, "offset": 1}, [1, 0]),
    ],
)
def test_a_range_that_fits_is_written(device, keep, clock, point, kind, mapping, held):
    device.add("object", kind, 1, **({"numberOfStates": 2} if kind is MultiStateValueObject else {}))
    points = keep(client(device, {point: {"address": device.address("object"), **mapping}}, clock))
    assert not any(refusal.startswith(point) for refusal in points.why_not_control())
    for value, expected in zip((points.specs[point].low, points.specs[point].high), held, strict=True):
        assert points._client.write({point: value}, time.monotonic() + 30) == {} and device.get("object") == expected
    assert points.read()[point].problem is None


def test_a_heartbeat_beyond_an_objects_states_shows_in_the_reading(device, keep, clock):
    device.add("beat", MultiStateValueObject, 1, numberOfStates=3)
    points = keep(client(device, {"heartbeat": {"address": device.address("beat"), "min": 1, "max": 5}}, clock))
    assert "points.heartbeat.address: it has 3 states" in points.read()["heartbeat"].problem
