import math
import socket
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from bacpypes3.app import Application
from bacpypes3.appservice import ApplicationServiceAccessPoint
from bacpypes3.comm import bind
from bacpypes3.local.analog import AnalogInputObject, AnalogOutputObject, AnalogValueObject, AnalogValueObjectCmd
from bacpypes3.local.device import DeviceObject
from bacpypes3.netservice import NetworkServiceAccessPoint, NetworkServiceElement
from bacpypes3.pdu import LocalStation
from bacpypes3.vlan import VirtualNetwork, VirtualNode

from adapters.bacnet.settings import Address
from service.bms.factory import open_client
from service.core.resources import OFFICE
from service.ports import BmsError, InputError
from service.site.load import load_site
from tests.adapters.bacnet.device import BacnetDevice
from tests.adapters.bench import REAL_WEATHER, assignments
from tests.bms.writing import writing

ROOM, SETPOINT = "room-2.temperature_c", "room-2.setpoint_c"


def test_writes_take_the_set_priority_and_release_empties_it(device, bms):
    device.command(SETPOINT, 18.0, 15)  # a schedule
    ours = bms(priority=10)
    ours.write(SETPOINT, 21.5)
    assert (device.slot(SETPOINT, 10), device.slot(SETPOINT, 12)) == (21.5, None)
    assert ours.read([SETPOINT])[SETPOINT].overridden is False
    assert ours.release(SETPOINT)
    assert (device.slot(SETPOINT, 10), device.get(SETPOINT)) == (None, 18.0)


def test_an_override_is_seen_even_at_our_own_value_and_ours_waits_beneath_it(device, bms):
    ours = bms()
    device.command(SETPOINT, 21.0, 8)
    ours.write(SETPOINT, 21.0)
    assert ours.read([SETPOINT])[SETPOINT].overridden
    ours.write(SETPOINT, 23.0)
    device.command(SETPOINT, None, 8)
    reading = ours.read([SETPOINT])[SETPOINT]
    assert (reading.value, reading.overridden) == (23.0, False)


def test_a_device_that_lost_our_command_gets_it_again(device, keep, clock):
    site = load_site(OFFICE, [REAL_WEATHER, *assignments(device, [SETPOINT])])
    points = keep(writing(open_client, site, clock, whole=False))
    assert [points.write({SETPOINT: 21.3})[SETPOINT].outcome for _ in range(2)] == ["written", "unchanged"]
    device.command(SETPOINT, None, 12)  # as after its restart
    assert points.read()[SETPOINT].overridden is False
    assert points.write({SETPOINT: 21.3})[SETPOINT].outcome == "written"
    assert device.get(SETPOINT) == pytest.approx(21.3)


def test_an_object_without_priorities_cannot_be_released_or_tell_of_overrides(device, bms):
    device.add("plain.setpoint_c", AnalogValueObject, 20.0)
    ours = bms()
    ours.write("plain.setpoint_c", 22.0)
    reading = ours.read(["plain.setpoint_c"])["plain.setpoint_c"]
    assert (reading.value, reading.overridden, ours.release("plain.setpoint_c")) == (22.0, None, False)


@pytest.mark.parametrize(
    "properties, problem",
    [
        ({"reliability": "open-loop"}, "reports a fault: open-loop"),
        ({"outOfService": True}, "out of service"),
        ({"eventState": "low-limit"}, None),
        ({"reliability": "no-fault-detected"}, None),
    ],
)
def test_status_decides_whether_a_value_counts(device, bms, properties, problem):
    device.change(ROOM, **properties)
    reading = bms().read([ROOM])[ROOM]
    assert reading.value == (None if problem else 21.0)
    assert problem in reading.problem if problem else reading.problem is None


def test_the_overridden_flag_voids_a_sensor_but_not_a_valve(device, bms):
    def by_hand(kind):
        return type(f"Hand{kind.__name__}", (kind,), {"statusFlags": [0, 0, 1, 0]})

    kinds = {"a.temperature_c": AnalogInputObject, "a.valve": AnalogOutputObject, "a.setpoint_c": AnalogValueObjectCmd}
    for point, kind in kinds.items():
        device.add(point, by_hand(kind), 20.0)
    sensor, valve, setpoint = bms().read(list(kinds)).values()
    assert "set by hand" in sensor.problem and valve.value == 20 and setpoint.overridden


def test_nan_is_passed_on_for_the_service_to_drop(device, bms):
    device.set(ROOM, math.nan)
    assert math.isnan(bms().read([ROOM])[ROOM].value)


@pytest.mark.parametrize("max_apdu, most_requests", [(480, 4), (206, 20)])
def test_reads_are_batched_to_fit_a_device_without_segmentation(keep, bms, max_apdu, most_requests):
    small = keep(BacnetDevice(max_reply=max_apdu))
    expected = {f"{number}.setpoint_c": 15.0 + number for number in range(22)}
    for point, value in expected.items():
        small.add(point, AnalogValueObjectCmd, 0.0)
        small.command(point, value, 12)
    assert {point: each.value for point, each in bms(small).read(list(expected)).items()} == expected
    assert set(small.requests) == {"ReadPropertyMultipleRequest"} and len(small.requests) <= most_requests


def test_a_device_without_batched_reads_is_read_singly(device, bms):
    device.reads_multiple, ours = False, bms()
    device.set(SETPOINT, 17.0)
    for _ in range(2):
        readings = ours.read([ROOM, SETPOINT])
        assert (readings[ROOM].value, readings[SETPOINT].value, readings[SETPOINT].overridden) == (21, 17, True)
    assert device.requests.count("ReadPropertyMultipleRequest") == 1


def test_a_silent_device_costs_only_its_own_points(keep, bms):
    other = keep(BacnetDevice())
    other.stop()
    addresses = {point: {"object": other.address(point), "device": other.endpoint} for point in (ROOM, "outdoor_c")}
    readings = bms(addresses=addresses, timeout_s=0.5).read([ROOM, "outdoor_c", "supply_c"])
    assert f"{other.endpoint} does not answer" in readings[ROOM].problem and readings["supply_c"].value == 45


def test_a_device_behind_a_router_is_reached(device, bms):
    def add_trunk():
        name, app = f"trunk of {device.endpoint}", Application()
        VirtualNetwork(name)
        own = DeviceObject(objectIdentifier=("device", 9), objectName="thermostat")
        app.asap, app.nsap = ApplicationServiceAccessPoint(own, app.device_info_cache), NetworkServiceAccessPoint()
        bind(NetworkServiceElement(), app.nsap)
        bind(app, app.asap, app.nsap)
        app.nsap.bind(VirtualNode(LocalStation(5), name), address=LocalStation(5))
        app.add_object(own)
        app.add_object(AnalogInputObject(objectIdentifier=("analog-input", 1), objectName="room", presentValue=19.5))
        router = device.app.nsap
        router.adapters[1] = router.adapters.pop(None)
        router.adapters[1].adapterNet = 1
        router.bind(VirtualNode(LocalStation(1), name), net=2001, address=LocalStation(1))

    device.loop.call(add_trunk)
    ours = bms(addresses={ROOM: {"object": "AI1", "device": f"2001:5@{device.endpoint}"}})
    assert [each.value for each in ours.read([ROOM, "supply_c"]).values()] == [19.5, 45]


def test_trend_logs_are_paged_and_stay_in_order_through_the_autumn_change(device, bms):
    zone, start = ZoneInfo("Europe/Amsterdam"), datetime(2025, 10, 25, 20, tzinfo=UTC)
    times = [start + timedelta(minutes=15 * step) for step in range(-3, 40)]
    records = [(time.astimezone(zone).replace(tzinfo=None, fold=0), {"realValue": n}) for n, time in enumerate(times)]
    records[6] = (records[6][0], {"logStatus": [0, 0, 1]})
    device.add_log(3, ROOM, records)
    addresses = {ROOM: {"object": device.address(ROOM), "trend_log": 3}}
    history = bms(addresses=addresses, zone=zone).history([ROOM, "supply_c"], start, times[35])
    assert [(each.time, each.value) for each in history[ROOM]] == [(times[n], n) for n in range(3, 36) if n != 6]
    assert list(history) == [ROOM]
    with pytest.raises(BmsError, match=r"trend log 4 of .* unknown-object"):
        bms(addresses={ROOM: {"object": "AI1", "trend_log": 4}}).history([ROOM], start, times[35])


def test_the_listing_names_units_and_trend_logs_also_without_segmentation(keep, bms):
    small = keep(BacnetDevice(max_reply=206))
    for number in range(40):
        small.add(f"spare {number}", AnalogInputObject, 0.0)
    small.add_log(3, ROOM, [])
    offered = {point.name: point for point in bms(small).offered_points()}
    assert len(offered) == 46
    assert offered[ROOM].address == {"object": "analog-input,3", "trend_log": 3}
    assert (offered["supply_c"].address, offered["supply_c"].detail) == ("analog-input,1", "45 degrees-celsius")


def test_a_local_port_that_is_taken_is_named_and_tried_again(bms):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as taken:
        taken.bind(("127.0.0.1", 0))
        ours = bms(local=f"127.0.0.1:{taken.getsockname()[1]}")
        with pytest.raises(BmsError, match="our own address"):
            ours.read([ROOM])
    assert ours.read([ROOM])[ROOM].value == 21


@pytest.mark.parametrize("text", ["analog-value,7", "AV7", "av:7", "analogValue 7", "Analog_Value, 07"])
def test_objects_are_spelt_as_in_point_lists(text):
    assert Address.model_validate(text).object == "analog-value,7"


@pytest.mark.parametrize(
    "settings, message",
    [
        ({"priority": 8}, r"bms\.main\.priority"),
        ({"device": "boiler.local"}, r"bms\.main\.device: give an IPv4 address"),
        ({"device": "2001:300@127.0.0.1"}, "behind a router"),
        ({"addresses": {ROOM: "schedule,1"}}, 'like "analog-value,7"'),
        ({"addresses": {SETPOINT: "AV4"}}, "is written to this object too"),
    ],
)
def test_bad_settings_are_refused(bms, settings, message):
    with pytest.raises(InputError, match=message):
        bms(**settings)


def test_an_input_cannot_be_written(bms):
    assert "input object" in bms(addresses={SETPOINT: "AI1"}).why_not_writable(SETPOINT)
