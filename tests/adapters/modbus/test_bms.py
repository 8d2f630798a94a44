import socket

import pytest

from adapters.modbus import connect
from service.bms.factory import open_client
from service.core.resources import OFFICE
from service.ports import BmsError, InputError
from service.site.load import load_site
from tests.adapters.bench import REAL_WEATHER, assignments, client, connection
from tests.adapters.modbus.server import ModbusServer
from tests.bms.writing import writing


@pytest.fixture
def server(keep):
    return keep(ModbusServer())


@pytest.fixture
def bms(server, keep):
    return lambda addresses, written=(), **more: keep(connect(connection(server.options | more, addresses, written)))


@pytest.mark.parametrize("order", ["big", "little"])
@pytest.mark.parametrize(
    "kind, value, words",
    [
        ("int16", -35, [0xFFDD]),
        ("uint16", 65_501, [0xFFDD]),
        ("int32", -70_000, [0xFFFE, 0xEE90]),
        ("uint32", 70_000, [0x0001, 0x1170]),
        ("int64", -2, [0xFFFF, 0xFFFF, 0xFFFF, 0xFFFE]),
        ("uint64", 2**32 + 5, [0, 1, 0, 5]),
        ("float32", 21.5, [0x41AC, 0]),
        ("float64", 21.5, [0x4035, 0x8000, 0, 0]),
    ],
)
def test_numbers_lie_in_registers_as_the_type_and_word_order_say(server, bms, kind, value, words, order):
    words = words if order == "big" else words[::-1]
    ours = bms({"in": {"input": 7, "type": kind}, "out": {"holding": 7, "type": kind}}, word_order=order)
    server.fill("input", 7, words)
    assert [each.value for each in ours.read(["in", "out"]).values()] == [value, 0]
    ours.write("out", value)
    assert server.cells("holding", 7, len(words)) == words


@pytest.mark.parametrize("multiple, functions", [(False, [5, 6]), (True, [15, 16])])
def test_bits_and_write_functions(server, bms, multiple, functions):
    ours = bms({"on": {"coil": 3}, "off": {"coil": 2}, "in": {"discrete": 3}, "word": 0}, write_multiple=multiple)
    ours.write("on", 1.0)
    ours.write("word", 1.0)
    assert server.requests == functions
    assert [each.value for each in ours.read(["on", "off", "in"]).values()] == [1, 0, 0]
    assert "cannot write" in ours.why_not_writable("in")


def test_neighbours_share_a_request_within_the_protocols_limit(server, bms):
    server.fill("input", 0, list(range(200)))
    addresses = {f"point {number}": {"input": number} for number in [*range(150), 160]}
    assert [each.value for each in bms(addresses).read(list(addresses)).values()] == [*range(150), 160]
    assert len(server.requests) == 3


def test_a_bad_register_in_a_batch_is_singled_out(bms):
    good, bad = bms({"good": 199, "bad": 200}).read(["good", "bad"]).values()
    assert good.value == 0 and "40001 is 0" in bad.problem


def test_a_missing_device_behind_a_gateway_costs_only_its_own_points(bms):
    good, bad = bms({"good": 100, "bad": {"holding": 1, "device_id": 9}}, timeout_s=1).read(["good", "bad"]).values()
    assert good.value == 45 and "device 9" in bad.problem


def test_a_connection_dropped_between_cycles_is_no_fault(server, bms):
    ours = bms({"supply_c": 100})
    ours.read(["supply_c"])
    server.stop()
    server.start()
    assert ours.read(["supply_c"])["supply_c"].value == 45


def test_a_server_that_accepts_and_stays_silent_times_out(bms):
    with socket.create_server(("127.0.0.1", 0)) as mute, pytest.raises(BmsError, match="does not answer"):
        bms({"a": 1, "b": 50}, port=mute.getsockname()[1], timeout_s=0.05).read(["a", "b"])


def test_a_value_that_does_not_fit_is_not_wrapped(server, bms):
    with pytest.raises(BmsError, match="does not fit"):
        bms({"out": 0}).write("out", 40_000)
    assert server.requests == []


def test_tenths_of_a_degree_and_a_safe_value(server, keep, clock):
    point = "supply_setpoint_c"
    more = [f"points.{point}.scale=0.1", f"points.{point}.safe_value=60"]
    points = keep(
        writing(
            open_client, load_site(OFFICE, [REAL_WEATHER, *assignments(server, [point]), *more]), clock, whole=False
        )
    )
    assert points.write({point: 41.37})[point].applied == pytest.approx(41.4) and server.get(point) == 414
    assert points.release() == {} and server.get(point) == 600


@pytest.mark.parametrize(
    "address, message",
    [
        ({"holding": 1, "input": 1}, "exactly one of"),
        ({"coil": 1, "type": "float32"}, "one bit"),
        ({"holding": 65_535, "type": "int32"}, "runs past"),
        (400_001, "less than or equal to 65535"),
        ({"holding": 9, "type": "float32"}, "is written to 10 too"),
    ],
)
def test_bad_addresses_are_refused(bms, address, message):
    with pytest.raises(InputError, match=message):
        bms({"heartbeat": 10, "supply_setpoint_c": address}, ["heartbeat", "supply_setpoint_c"])


@pytest.mark.parametrize(
    "point, mapping, cure",
    [
        ("heartbeat", {"address": 0}, None),
        ("heartbeat", {"address": {"holding": 0, "type": "uint16"}, "min": 2}, None),
        ("heartbeat", {"address": {"coil": 0}, "max": 1}, None),
        ("heartbeat", {"address": {"coil": 0}, "max": 100}, None),
        ("heat_enable", {"address": {"coil": 0}, "scale": -1, "offset": 1}, None),
        ("heartbeat", {"address": {"coil": 0}}, "max = 1"),
        ("heartbeat", {"address": 0, "min": 2}, "-32768 to 32767"),
        ("heartbeat", {"address": 0, "scale": 0.1}, "-32768 to 32767"),
        ("heat_enable", {"address": {"coil": 0}, "offset": -1}, "a coil cannot hold 1 to 2"),
        ("supply_setpoint_c", {"address": {"coil": 0}}, "holding register"),
        ("supply_setpoint_c", {"address": 0, "scale": 0.001}, "change its type"),
    ],
)
def test_control_is_refused_if_a_point_cannot_hold_what_is_written(server, keep, clock, point, mapping, cure):
    refusals = [why for why in keep(client(server, {point: mapping}, clock)).why_not_control() if why.startswith(point)]
    assert [f"points.{point}.address: " in why and cure in why for why in refusals] == ([True] if cure else [])
