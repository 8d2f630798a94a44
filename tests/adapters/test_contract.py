"""What every adapter owes the service, each found through its entry point."""

import logging
from datetime import timedelta

import pytest

from service.bms.factory import open_client
from service.core.plugins import load_plugin
from service.core.resources import OFFICE
from service.ports import BmsError, InputError, OfferedPoint, Reading
from service.simulation.plant import PlantSetup, open_plants
from service.site.load import load_site
from service.weather.source import open_weather
from tests.adapters.bacnet.device import BacnetDevice
from tests.adapters.bench import NOW, REAL_WEATHER, SENSORS, SETPOINTS, assignments, connection
from tests.adapters.modbus.server import ModbusServer
from tests.adapters.priva.cloud import PrivaCloud
from tests.bms.writing import writing

POINTS = [*SENSORS, *SETPOINTS]
SERVERS = {
    "priva": PrivaCloud,
    "priva from history": lambda clock: PrivaCloud(clock, live=False),
    "bacnet": lambda _: BacnetDevice(),
    "modbus": lambda _: ModbusServer(),
}
remote = pytest.mark.parametrize("server", list(SERVERS), indirect=True)


class NoServer:
    adapter, unknown_address = "simulated", None

    def __init__(self):
        self.options = {}

    def address(self, _):
        return None


@pytest.fixture(params=[*SERVERS, "simulated"])
def server(request, clock, keep, priva_credentials):
    return keep(SERVERS[request.param](clock)) if request.param in SERVERS else NoServer()


@pytest.fixture
def connect(server, clock, keep, office):
    def connected(options=None, addresses=None):
        if server.adapter == "simulated":
            site = load_site(
                OFFICE, ["bms.main.adapter=simulated", *(f"bms.main.{k}={v}" for k, v in (options or {}).items())]
            )
            return open_plants(PlantSetup(site, open_weather(office, clock), clock))["main"]
        addresses = {point: server.address(point) for point in POINTS} | (addresses or {})
        given = connection(server.options | (options or {}), addresses, SETPOINTS, clock)
        return keep(load_plugin("bms", server.adapter, "adapter")(given))

    return connected


@pytest.fixture
def points(server, clock, keep):
    site = load_site(OFFICE, [REAL_WEATHER, *assignments(server, POINTS)])
    return keep(writing(open_client, site, clock, whole=False))


@pytest.fixture
def impatient(server):
    """A BACnet outage is silence, which only a time-out ends."""
    if server.adapter == "bacnet":
        server.options["timeout_s"] = 0.5


def test_a_read_returns_the_points_asked_for_and_no_others(connect):
    readings = connect().read(POINTS[1:])
    assert set(readings) == set(POINTS[1:])
    for reading in readings.values():
        assert isinstance(reading, Reading) and isinstance(reading.value, float) and not reading.problem
        assert reading.time in (None, NOW) and not reading.overridden
    assert connect().read([]) == {}


def test_one_bad_point_spoils_no_other(server, connect):
    readings = connect(addresses={"room-9.valve": server.unknown_address}).read([*POINTS, "room-9.valve"])
    assert [point for point, reading in readings.items() if reading.value is None] == ["room-9.valve"]
    assert readings["room-9.valve"].problem


@pytest.mark.parametrize(
    "point, value", [("supply_setpoint_c", 61.0), ("room-2.setpoint_c", 23.0), ("heat_enable", 0.0)]
)
def test_a_write_is_read_back(connect, point, value):
    bms = connect()
    assert bms.why_not_writable(point) is None
    bms.write(point, value)
    assert bms.read([point])[point].value == value


def test_a_write_to_nowhere_is_a_bms_error(server, connect):
    with pytest.raises(BmsError):
        connect(addresses={"room-9.setpoint_c": server.unknown_address}).write("room-9.setpoint_c", 21.0)


def test_release_hands_back_or_says_that_it_cannot(connect):
    bms, point = connect(), "supply_setpoint_c"
    before = bms.read([point])[point].value
    bms.write(point, 33.0)
    released = bms.release(point)
    assert bms.read([point])[point].value == (before if released is True else 33.0)


def test_history_is_stamped_and_in_order(connect):
    for log in connect().history(POINTS, NOW - timedelta(days=2), NOW).values():
        times = [reading.time for reading in log]
        assert times == sorted(times) and all(time.utcoffset() == timedelta(0) for time in times)


def test_offered_addresses_are_accepted(server, connect):
    if server.adapter == "modbus":
        with pytest.raises(BmsError, match="cannot list"):
            connect().offered_points()
        return
    offered = {point.name: point for point in connect().offered_points() if isinstance(point, OfferedPoint)}
    readings = connect(addresses={point: offered[point].address for point in POINTS}).read(POINTS)
    assert readings == connect().read(POINTS)


def test_an_unknown_option_is_refused_by_its_key(connect):
    with pytest.raises(InputError, match=r"bms\.main\.colour: unknown key"):
        connect({"colour": "red"})


@remote
@pytest.mark.parametrize("address", [{"nonsense": 1}, [1], 1.5, True, ""])
def test_a_bad_address_is_refused_by_its_key(connect, address):
    with pytest.raises(InputError, match=r"zones\.room-2\.points\.temperature_c\.address"):
        connect(addresses={"room-2.temperature_c": address})


@remote
def test_values_are_the_servers(server, connect):
    server.set("supply_c", 52.0)
    expected = SENSORS | SETPOINTS | {"supply_c": 52.0}
    assert {point: reading.value for point, reading in connect().read(POINTS).items()} == expected


@remote
def test_an_outage_is_a_bms_error_and_mends_alone(server, impatient, connect):
    server.stop()
    bms = connect()  # connecting asks nothing of the server
    with pytest.raises(BmsError):
        bms.read(POINTS)
    with pytest.raises(BmsError):
        bms.write("supply_setpoint_c", 40.0)
    server.start()
    assert bms.read(POINTS)["supply_c"].value == SENSORS["supply_c"]


@remote
def test_loss_and_recovery_are_one_log_line_each(server, impatient, points, caplog):
    caplog.set_level(logging.WARNING)
    caplog.set_level(logging.INFO, "service")
    server.stop()
    assert all(each.unreachable for _ in range(2) for each in points.read().values())
    server.start()
    assert all(each.value is not None for _ in range(2) for each in points.read().values())
    assert [record.getMessage().split(":")[0] for record in caplog.records] == [
        "BMS 'main' is lost",
        "BMS 'main' is back",
    ]


@remote
def test_an_operators_value_wins_and_survives_release(server, points, clock):
    point = "room-2.setpoint_c"
    points.read()
    assert points.write({point: 22})[point].outcome == "written"
    clock.advance()
    server.set(point, 17)
    assert points.read()[point].overridden
    written = points.write({point: 23})[point]
    assert (written.outcome, written.applied) == ("overridden", 17)
    assert points.release() == {}
    assert server.get(point) == 17


@remote
def test_release_leaves_the_building_warm(server, points):
    points.write({"supply_setpoint_c": 25, "room-2.setpoint_c": 10, "heat_enable": 0})
    assert [server.get(point) for point in SETPOINTS] == [25, 10, 0]
    assert points.release() == {}
    assert all(server.get(point) >= first for point, first in SETPOINTS.items())


def test_points_may_be_read_from_priva_and_written_over_bacnet(clock, keep, priva_credentials):
    cloud, device = keep(PrivaCloud(clock, live=False)), keep(BacnetDevice())
    del cloud.options["write"]
    cloud.set("supply_c", 38.5)
    mapping = [*assignments(cloud, SENSORS, "cloud"), *assignments(device, SETPOINTS, "field")]
    points = keep(writing(open_client, load_site(OFFICE, [REAL_WEATHER, *mapping]), clock, whole=False))
    assert points.read()["supply_c"].value == 38.5
    assert not any("way to write" in reason for reason in points.why_not_control())
    cloud.stop()
    assert points.read()["supply_setpoint_c"].value == 50 and list(points.outages) == ["cloud"]
    assert points.write({"supply_setpoint_c": 41.3})["supply_setpoint_c"].outcome == "written"
    assert device.slot("supply_setpoint_c", 12) == pytest.approx(41.3)
