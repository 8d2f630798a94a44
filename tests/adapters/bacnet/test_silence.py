"""Silent devices, through the service's own client."""

import pytest
from bacpypes3.local.analog import AnalogValueObjectCmd

from tests.adapters.bacnet.device import BacnetDevice
from tests.adapters.bench import ROOM_SETPOINTS, client

SUPPLY = "supply_setpoint_c"  # the service sends it before the rooms' setpoints
LAST = ROOM_SETPOINTS[-1]


@pytest.fixture
def network(device, keep, clock):
    def opened(count, deadline_s=30, timeout_s=0.3):
        """`count` devices share all setpoints but the last, which is on the fixture's device."""
        others = [keep(BacnetDevice()) for _ in range(count)]
        owners = {point: others[n % count] for n, point in enumerate([SUPPLY, *ROOM_SETPOINTS[:-1]])} | {LAST: device}
        for point, owner in owners.items():
            if point not in owner.objects:
                owner.add(point, AnalogValueObjectCmd, 20.0)
        mappings = {
            point: {"address": {"object": owner.address(point), "device": owner.endpoint}}
            for point, owner in owners.items()
        }
        return keep(client(device, mappings, clock, deadline_s, timeout_s=timeout_s)), others

    return opened


def kill(devices):
    for device in devices:
        device.stop()
        device.requests.clear()


@pytest.mark.parametrize("count", [1, 4])
def test_devices_that_die_before_a_release_cost_one_time_out_each(device, network, count):
    points, others = network(count)
    points.write(dict.fromkeys(points.specs, 12.0))
    kill(others)
    assert set(points.release()) == set(points.specs) - {LAST}
    assert device.slot(LAST, 12) is None
    assert all(len(other.requests) <= 2 for other in others)  # a request is sent twice


def test_time_outs_longer_than_the_deadline_leave_time_for_a_healthy_device(device, network):
    points, others = network(4, deadline_s=2, timeout_s=5)
    device.command(LAST, 12.0, 12)
    kill(others)
    assert LAST not in points.release() and device.slot(LAST, 12) is None


def test_a_write_with_no_read_before_it_reaches_the_healthy_device(device, network):
    points, others = network(4, deadline_s=2, timeout_s=5)
    kill(others)
    assert points.write(dict.fromkeys(points.specs, 22.0))[LAST].outcome == "written"


def test_a_device_that_was_silent_in_the_read_is_written_in_the_next_cycle(network, clock):
    points, (other,) = network(1)
    kill([other])
    points.read()
    assert points.write({SUPPLY: 40.0})[SUPPLY].outcome == "failed"
    assert set(other.requests) == {"ReadPropertyMultipleRequest"}
    other.start()
    clock.advance()
    assert points.write({SUPPLY: 40.0})[SUPPLY].outcome == "written"


def test_each_release_tries_a_silent_device_anew(network):
    points, (other,) = network(1)
    kill([other])
    assert points.release()
    other.start()
    assert points.release() == {}


def test_a_write_that_was_given_up_is_not_sent_later(device, keep, clock):
    points = keep(client(device, {SUPPLY: {"address": device.address(SUPPLY)}}, clock, 1, timeout_s=1))
    device.ignores = lambda request: type(request).__name__ == "WritePropertyRequest"
    assert points.write({SUPPLY: 40.0})[SUPPLY].outcome == "failed"
    device.stop()
    points.read()  # the time at which the request would be repeated passes
    assert device.requests.count("WritePropertyRequest") == 1
