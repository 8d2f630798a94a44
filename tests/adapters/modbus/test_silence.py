"""Silent devices behind a gateway."""

import pytest

from adapters.modbus import connect
from tests.adapters.bench import ROOM_SETPOINTS, client, connection
from tests.adapters.modbus.gateway import Gateway

POINTS = ["supply_setpoint_c", *ROOM_SETPOINTS, "heat_enable"]
DEVICES = dict(zip(POINTS, range(1, 7), strict=True))


@pytest.fixture
def gateway(keep):
    return keep(Gateway())


@pytest.fixture
def six(gateway, keep, clock):
    mappings = {point: {"address": {"holding": 0, "device_id": device}} for point, device in DEVICES.items()}
    mappings["heat_enable"]["scale"] = 0.05  # so that the 20 in its register is plausible
    return lambda **more: keep(client(gateway, mappings, clock, **more))


@pytest.fixture
def one(gateway, keep, clock):
    """Three points on one device, each in a request of its own."""
    return keep(client(gateway, {point: {"address": 10 * n} for n, point in enumerate(POINTS[:3])}, clock))


def devices(points):
    return {DEVICES[point] for point in points}


def written(points, value):
    return [point for point, each in points.write(dict.fromkeys(points.specs, value)).items() if not each.problem]


def read(points):
    return [point for point, each in points.read().items() if each.value is not None]


@pytest.mark.parametrize(
    "silent, manner",
    [({1, 2, 3}, "nothing"), ({2, 4, 6}, "nothing"), ({1, 2, 3}, "exception"), ({1, 3, 5}, "hang up")],
)
def test_three_silent_devices_of_six_harm_no_other(gateway, six, clock, silent, manner):
    points, healthy = six(), set(range(1, 7)) - silent
    gateway.silent, gateway.manner = silent, manner
    assert devices(read(points)) == healthy and not points.outages
    assert manner == "hang up" or gateway.unanswered() == sorted(silent)
    assert devices(written(points, 30)) == healthy
    assert {device for device, function in gateway.requests if function == 6} == healthy
    gateway.silent = set()
    clock.advance()
    assert set(read(points)) == set(written(points, 31)) == set(POINTS)


def test_a_release_with_no_read_before_it_reaches_the_healthy_devices_in_time(gateway, six):
    gateway.silent = {1, 2, 3}
    assert devices(six(deadline_s=3, timeout_s=5).release()) == {1, 2, 3}
    assert gateway.unanswered() == [1, 2, 3]


def test_a_silent_device_costs_one_time_out_in_each_release(gateway, one):
    gateway.silent = {1}
    assert len(one.release()) == 3 and gateway.unanswered() == [1]
    gateway.silent = set()
    assert one.release() == {}


def test_many_silent_devices_starve_no_healthy_one_and_take_turns(gateway, keep):
    addresses = {str(device): {"holding": 0, "device_id": device} for device in range(1, 13)}
    ours = keep(connect(connection(gateway.options | {"timeout_s": 0.5}, addresses, deadline_s=2)))
    gateway.silent = set(range(1, 11))
    assert [point for point, each in ours.read(list(addresses)).items() if each.value] == ["11", "12"]
    gateway.unanswered()
    gateway.silent.remove(6)
    assert any(ours.read(list(addresses))["6"].value for _ in range(3))
    assert [device for device, _ in gateway.requests[:3]] == [11, 12, 1]


def test_a_register_that_is_never_read_does_not_silence_its_device_for_good(gateway, one):
    gateway.ignored = {(1, 3, 0)}
    one.read()
    assert read(one) == POINTS[1:3] and written(one, 30) == POINTS[:3]


def test_a_write_that_is_never_answered_does_not_silence_its_device_for_good(gateway, one):
    gateway.ignored = {(1, 6, 0)}
    written(one, 30)
    assert written(one, 30) == POINTS[1:3]


def test_a_device_that_answers_no_write_does_not_cost_more_with_each_cycle(gateway, one):
    gateway.ignored = {(1, 6, number) for number in (0, 10, 20)}
    for _ in range(3):
        gateway.requests.clear()
        written(one, 30)
    assert gateway.requests.count((1, 6)) == 3  # two for the writes, and one for their release


def test_a_connection_is_not_kept_between_cycles(gateway, one, clock):
    for cycle in (1, 2):
        one.read()
        written(one, 30 + cycle)
        assert gateway.connections == cycle
        clock.advance()
