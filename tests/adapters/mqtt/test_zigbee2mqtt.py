from datetime import timedelta

import pytest

from service.ports import BmsError, InputError
from tests.adapters.bench import toml
from tests.adapters.mqtt.networks import ZIGBEE, Zigbee2Mqtt

SETPOINT, TEMPERATURE, FEED = "room-2.setpoint_c", "room-2.temperature_c", "room-2.external_sensor_c"


@pytest.fixture(params=[True, False], ids=["last_seen", "no last_seen"])
def bridge(request, broker, clock, keep):
    return keep(Zigbee2Mqtt(broker, clock, request.param))


@pytest.fixture
def zigbee(broker, clock, keep):
    return keep(Zigbee2Mqtt(broker, clock))


def addresses(network, head, *roles):
    return {f"room-2.{role}": network.address(head, role) for role in roles}


def test_the_cache_that_a_starting_bridge_repeats_is_not_fresh(bridge, adapter, clock):
    head, spoke_at = bridge.add("tuya", "first floor/Küche 1"), clock.now()
    bms = adapter(bridge, addresses(bridge, head, "temperature_c"))
    bridge.report(head)
    bms.read([])
    clock.advance(timedelta(hours=5))
    bridge.restart_bridge()
    assert bms.read([TEMPERATURE])[TEMPERATURE].time == spoke_at
    bridge.report(head)  # the same values, but from the valve
    assert bms.read([TEMPERATURE])[TEMPERATURE].time == clock.now()


def test_the_bridges_own_echo_confirms_nothing(bridge, adapter, clock):
    head, spoke_at = bridge.add("danfoss-ally"), clock.now()
    bms = adapter(bridge, addresses(bridge, head, "setpoint_c"))
    bridge.report(head)
    bms.read([])
    clock.advance()
    bms.write(SETPOINT, 22)
    bridge.listen()
    reading = bms.read([SETPOINT])[SETPOINT]
    assert (reading.value, reading.time) == (19, spoke_at)
    bridge.deliver(head)
    assert bms.read([SETPOINT])[SETPOINT].value == 22


def test_a_retained_message_with_its_time_is_as_good_as_that_time(zigbee, adapter, clock):
    zigbee.report(head := zigbee.add("tuya"), age_s=600, retain=True)
    reading = adapter(zigbee, addresses(zigbee, head, "temperature_c")).read([TEMPERATURE])[TEMPERATURE]
    assert (reading.value, reading.time) == (20, clock.now() - timedelta(minutes=10))


@pytest.mark.parametrize("offline, online", [({"state": "offline"}, {"state": "online"}), (b"offline", b"online")])
def test_an_offline_device_or_bridge_is_no_steady_room(zigbee, adapter, offline, online):
    head = zigbee.add("tuya")
    bms = adapter(zigbee, addresses(zigbee, head, "temperature_c", "setpoint_c"))
    zigbee.report(head)
    zigbee.peer.publish("zigbee2mqtt/head-0/availability", offline)
    assert "offline" in bms.read([TEMPERATURE])[TEMPERATURE].problem
    with pytest.raises(BmsError, match="offline"):
        bms.write(SETPOINT, 21)
    zigbee.peer.publish("zigbee2mqtt/head-0/availability", online)
    zigbee.peer.publish("zigbee2mqtt/bridge/state", offline)
    with pytest.raises(BmsError, match="Zigbee2MQTT is offline"):
        bms.read([TEMPERATURE])
    zigbee.peer.publish("zigbee2mqtt/bridge/state", online)
    assert bms.read([TEMPERATURE])[TEMPERATURE].value == 20


@pytest.mark.parametrize("value", ["20.5", True, None, [20], {"value": 20}, 10**400], ids=lambda v: type(v).__name__)
def test_a_field_of_the_wrong_type_spoils_no_other(zigbee, adapter, value):
    bms = adapter(zigbee, addresses(zigbee, zigbee.add("tuya"), "temperature_c", "setpoint_c"))
    zigbee.peer.publish("zigbee2mqtt/head-0", {"local_temperature": value, "current_heating_setpoint": 21})
    readings = bms.read([TEMPERATURE, SETPOINT])
    assert "not a number" in readings[TEMPERATURE].problem and readings[SETPOINT].value == 21


@pytest.mark.parametrize("model", ZIGBEE)
def test_each_model_is_written_on_its_own_steps_and_brought_to_obey(zigbee, service, model):
    head, points = zigbee.add(model, is_off=True), service(zigbee)
    zigbee.report(head)
    assert points.read()[SETPOINT].value == (19 if model == "danfoss-ally" else ZIGBEE[model][0][1])
    assert points.write({SETPOINT: 21.6})[SETPOINT].sent == (22 if model == "tuya" else 21.5)
    zigbee.listen()
    zigbee.deliver(head)
    assert (points.read()[SETPOINT].value, head.is_off) == (head.setpoint_c, False) and head.setpoint_c > 21


def test_a_device_that_is_listed_late_still_gets_only_what_it_takes(zigbee, adapter):
    bms = adapter(zigbee, {SETPOINT: {"device": "head-0", "field": "current_heating_setpoint"}})
    assert bms.traits(SETPOINT).step == 0.5
    head = zigbee.add("tuya")
    bms.read([])
    bms.write(SETPOINT, 22.5)
    zigbee.listen()
    assert head.queue == [{"current_heating_setpoint": 23}]


def test_all_valves_of_a_room_are_written_and_a_hand_on_one_shows(zigbee, adapter):
    first, second = zigbee.add("bosch-bth-ra"), zigbee.add("sonoff-trvzb", temperature_c=22.0)
    fields = {SETPOINT: "occupied_heating_setpoint", TEMPERATURE: "local_temperature"}
    bms = adapter(zigbee, {point: {"device": list(zigbee.heads), "field": field} for point, field in fields.items()})
    bms.write(SETPOINT, 21)
    zigbee.listen()
    zigbee.deliver(first)
    assert "'head-1' has not spoken" in bms.read([SETPOINT])[SETPOINT].problem
    zigbee.deliver(second)
    assert [each.value for each in bms.read(list(fields)).values()] == [21, 21]
    second.setpoint_c = 25
    zigbee.report_settings(second)
    assert bms.read([SETPOINT])[SETPOINT].value == 25


def test_a_silent_valve_is_asked_to_speak_about_once_an_hour(zigbee, adapter, clock):
    bms = adapter(zigbee, addresses(zigbee, zigbee.add("bosch-bth-ra"), "temperature_c"))
    for _ in range(9):
        clock.advance()
        bms.read([])
    zigbee.listen()
    assert [(each.topic, each.content) for each in zigbee.sent] == [
        ("zigbee2mqtt/head-0/get", {"local_temperature": ""})
    ] * 2


def test_a_misspelt_device_or_field_is_named(zigbee, adapter):
    zigbee.add("tuya", "kitchen")
    bms = adapter(
        zigbee, {TEMPERATURE: {"device": "Kitchen", "field": "x"}, SETPOINT: {"device": "kitchen", "field": "y"}}
    )
    assert "did you mean 'kitchen'" in bms.read([TEMPERATURE])[TEMPERATURE].problem
    with pytest.raises(BmsError, match="no field 'y' that can be set"):
        bms.write(SETPOINT, 21)


def test_the_list_gives_addresses_with_ranges_and_steps(zigbee, adapter):
    zigbee.add("tuya"), zigbee.add("sensor", "hall"), zigbee.add("sensor", "a+b")
    offered = {(each.name, each.address["field"]): each.detail for each in adapter(zigbee, {}).offered_points()}
    assert offered.pop(("a+b", "temperature")).startswith("cannot be mapped")
    assert offered == {
        ("hall", "temperature"): "a temperature (Maker sensor)",
        ("head-0", "local_temperature"): "temperature_c (Maker tuya)",
        ("head-0", "current_heating_setpoint"): "setpoint_c, 5 to 30 in steps of 1 (Maker tuya)",
    }


@pytest.mark.parametrize(
    "listed", [b"{}", b"[[[", [1, {"friendly_name": "head-0", "definition": {"exposes": [3, {}]}}]]
)
def test_an_odd_list_costs_no_reading(zigbee, adapter, listed):
    head = zigbee.add("tuya")
    zigbee.peer.publish("zigbee2mqtt/bridge/devices", listed, retain=True)
    bms = adapter(zigbee, addresses(zigbee, head, "temperature_c"))
    zigbee.report(head)
    assert bms.read([TEMPERATURE])[TEMPERATURE].value == 20


@pytest.mark.parametrize("model", [model for model in ZIGBEE if model != "tuya"])
def test_a_room_sensor_is_renewed_before_it_expires_and_withdrawn_when_in_doubt(zigbee, service, clock, model):
    head, sensor = zigbee.add(model), zigbee.add("sensor")
    own = f"zones.room-2.points.temperature_c.address={toml(zigbee.address(sensor, ''))}"
    points, sent = service(zigbee, ("setpoint_c", "external_sensor_c"), [own]), 0
    for _ in range(24):
        points.write({}, believed={TEMPERATURE: 20.44})
        zigbee.listen()
        sent += len(head.queue)
        zigbee.deliver(head)
        clock.advance()
        assert head.room_sensor_c(clock.now() + timedelta(minutes=2)) == 20.4
    assert sent == {"danfoss-ally": 12, "sonoff-trvzb": 4, "bosch-bth-ra": 24}[model]
    points.write({}, believed={})
    zigbee.listen()
    zigbee.deliver(head)
    assert head.room_sensor_c(clock.now() + timedelta(minutes=15 * (model == "bosch-bth-ra"))) is None


@pytest.mark.parametrize(
    "mapping, cure",
    [
        ({TEMPERATURE: "local_temperature", FEED: "remote_temperature"}, "map a separate sensor"),
        ({FEED: "some_input"}, "accept_no_expiry"),
        ({"room-2.valve": "valve_opening_degree"}, "use running_state"),
        ({SETPOINT: "pi_heating_demand"}, "give the field for setpoint_c"),
        ({SETPOINT: "occupied_heating_setpoint", "room-3.setpoint_c": "current_heating_setpoint"}, "merge the zones"),
    ],
)
def test_a_mapping_that_could_leave_a_room_cold_is_refused(zigbee, adapter, mapping, cure):
    with pytest.raises(InputError, match=rf"zones\.room-2\.points\.\w+\.address: .*{cure}"):
        adapter(zigbee, {point: {"device": "head", "field": field} for point, field in mapping.items()})


@pytest.mark.parametrize(
    "name", ["a+b", "#", "a\nb", "a\0", "", "a/set", "a/set/b", "bridge/request/restart", "a//b", "a/"]
)
def test_no_name_changes_a_topic(zigbee, adapter, name):
    with pytest.raises(InputError, match=r"zones\.room-2\.points\.setpoint_c\.address") as refusal:
        adapter(zigbee, {SETPOINT: {"device": name, "field": "occupied_heating_setpoint"}})
    assert str(refusal.value).isprintable()
