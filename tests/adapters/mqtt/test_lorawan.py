import base64
import threading
from datetime import timedelta

import pytest

from adapters.mqtt import connect, frames
from adapters.mqtt.models import shipped_models
from service.ports import BmsError, InputError
from tests.adapters.bench import connection
from tests.adapters.mqtt.networks import ChirpStack, TheThingsStack

SETPOINT, TEMPERATURE, FEED = "room-2.setpoint_c", "room-2.temperature_c", "room-2.external_sensor_c"
VICKI, MICROPELT = "mclimate-vicki", "micropelt-mlr003"


@pytest.fixture(params=[TheThingsStack, ChirpStack])
def lorawan(request, broker, clock, keep):
    return keep(request.param(broker, clock))


def addresses(network, head, *roles):
    return {f"room-2.{role}": network.address(head, role) for role in roles}


@pytest.mark.parametrize("model", [VICKI, MICROPELT])
@pytest.mark.parametrize("decoder", [True, False])
def test_each_model_reads_alike_with_and_without_a_decoder(lorawan, adapter, clock, model, decoder):
    lorawan.decoder, head = decoder, lorawan.add(model, temperature_c=21.25, setpoint_c=21.5, opening=0.25)
    mapping = addresses(lorawan, head, "temperature_c", "setpoint_c", "valve")
    bms = adapter(lorawan, mapping)
    lorawan.report(head, age_s=300)
    readings = bms.read(list(mapping)).values()
    assert [each.value for each in readings] == pytest.approx([21.25, 21.5, 25], abs=0.09)
    assert {each.time for each in readings} == {clock.now() - timedelta(minutes=5)}


@pytest.mark.parametrize(
    "frame, fields",
    [
        ("811593 6e 2c20 13 a0 30", {"sensorTemperature": 20.94, "targetTemperature": 21, "valveOpenness": 62.5}),
        ("120a 5200d7 811593 6e 2c20 13 a0 30", {"targetTemperature": 21.5}),
        ("5200d7 120a 811593 6e 2c20 13 a0 30", {"targetTemperature": 21.5}),
        ("811593 6e 0000 00 a1 30", {"valveOpenness": None, "brokenSensor": 1}),
        ("120a", {"sensorTemperature": None, "targetTemperature": None}),
    ],
)
def test_a_vickis_keep_alive_is_found_behind_its_replies(frame, fields):
    decoded = frames.decode(shipped_models()[VICKI], bytes.fromhex(frame))
    assert {name: decoded.get(name) for name in fields} == fields


@pytest.mark.parametrize("model, frame", [(VICKI, "5100d7"), (MICROPELT, "2b002b080000")])
def test_a_setpoints_downlink(model, frame):
    assert frames.encode(shipped_models()[model], ["setpoint_c"], {"setpoint_c": 21.5}).hex() == frame


def test_a_queued_downlink_is_replaced_or_expires(lorawan, adapter, clock):
    head = lorawan.add(VICKI)
    bms = adapter(lorawan, addresses(lorawan, head, "setpoint_c"))
    for value in (25, 21):
        clock.advance(timedelta(minutes=30))
        bms.write(SETPOINT, value)
    lorawan.listen()
    lorawan.deliver(head)
    assert (head.setpoint_c, head.queue) == (21, [])


@pytest.mark.parametrize("model", [VICKI, MICROPELT])
def test_a_sensors_downlink_loses_no_setpoint_and_undoes_no_hand(lorawan, adapter, model):
    head = lorawan.add(model)
    bms = adapter(lorawan, addresses(lorawan, head, "setpoint_c", "external_sensor_c"))

    def deliver_all():
        lorawan.listen()
        while head.queue:
            lorawan.deliver(head)
        return head.setpoint_c, head.fed_c

    bms.write(SETPOINT, 22)
    bms.write(FEED, 20.5)
    assert deliver_all() == (22, 20.5)
    head.setpoint_c = 24
    lorawan.report(head)
    bms.read([])
    assert bms.release(FEED) and deliver_all() == (24, None)


def test_a_valves_own_fault_or_mode_is_not_taken_for_a_reading(lorawan, adapter, clock):
    vicki, micropelt = lorawan.add(VICKI), lorawan.add(MICROPELT)
    bms = adapter(lorawan, addresses(lorawan, vicki, "temperature_c") | addresses(lorawan, micropelt, "setpoint_c"))
    lorawan.report(micropelt)
    uplinks = {
        vicki.name: {"sensorTemperature": -5, "brokenSensor": True},
        micropelt.name: {"User_Mode": "Forced_Heating", "User_Value": 50},
    }
    for name, decoded in uplinks.items():
        lorawan.peer.publish(*lorawan.uplink(name, clock.now().isoformat(), "AA==", decoded))
    readings = bms.read([TEMPERATURE, SETPOINT])
    assert "brokenSensor" in readings[TEMPERATURE].problem and readings[SETPOINT].value == 19


def test_a_site_file_can_add_a_model(lorawan, adapter, clock):
    model = {
        "network": "lorawan",
        "fields": {"target": {"role": "setpoint_c", "step": 1, "uplink": [{"bytes": [1], "scale": 0.5}]}},
        "downlinks": [{"on": ["setpoint_c"], "bytes": [0x0E, {"role": "setpoint_c", "per_k": 1}]}],
    }
    head = lorawan.add("mine")
    bms = adapter(lorawan, addresses(lorawan, head, "setpoint_c"), models={"mine": model})
    lorawan.peer.publish(
        *lorawan.uplink(head.name, clock.now().isoformat(), base64.b64encode(b"\0\x28").decode(), None)
    )
    assert bms.read([SETPOINT])[SETPOINT].value == 20 and bms.traits(SETPOINT).step == 1
    bms.write(SETPOINT, 22)
    lorawan.listen()
    assert base64.b64decode(head.queue[0][0]) == b"\x0e\x16"


def test_the_list_holds_those_that_speak_while_it_waits(lorawan, adapter, clock, keep):
    with pytest.raises(BmsError, match="--wait 660"):
        adapter(lorawan, {}).offered_points()
    valve, sensor, done = lorawan.add(MICROPELT), lorawan.add("sensor"), threading.Event()

    def speak():
        while not done.wait(0.02):
            lorawan.report(valve), lorawan.report(sensor)

    (speaker := threading.Thread(target=speak)).start()
    try:
        offered = keep(connect(connection(lorawan.options, {}, clock=clock, listen_s=1.5))).offered_points()
    finally:
        done.set()
        speaker.join()
    found = {each.detail: each.address for each in offered}
    assert found["setpoint_c, 5 to 40 in steps of 0.5"] == lorawan.address(valve, "setpoint_c")
    assert found["now 20"] == lorawan.address(sensor, "temperature_c")


def test_a_valve_without_a_model_or_with_a_bad_name_says_so(lorawan, adapter):
    name = lorawan.add(VICKI).name
    assert "needs a model" in adapter(lorawan, {SETPOINT: {"device": name, "field": "x"}}).why_not_writable(SETPOINT)
    for address, cure in [
        ({"device": "a/down/push", "model": VICKI}, "give its"),
        ({"device": name, "model": "vicki"}, "no model"),
    ]:
        with pytest.raises(InputError, match=cure):
            adapter(lorawan, {SETPOINT: address})
    with pytest.raises(InputError, match="not known to expire"):
        adapter(lorawan, {FEED: {"device": name, "model": VICKI}})
