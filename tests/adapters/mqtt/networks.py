"""Radio networks with valves and room sensors, as their makers describe them. They share no code with the adapter.

Nothing happens by itself: `listen` takes what was sent, `deliver` lets a valve hear it, and `report` lets it speak.
"""

import base64
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from tests.adapters.mqtt.mosquitto import Peer


@dataclass
class Head:
    name: str
    model: str  # or "sensor"
    temperature_c: float = 20.0
    setpoint_c: float = 19.0
    opening: float = 0.4
    is_off: bool = False
    fed_c: float | None = None
    fed_until: datetime | None = None
    queue: list = field(default_factory=list)
    writes: list = field(default_factory=list)  # the time of each setpoint that was sent to it

    def room_sensor_c(self, now):
        return self.fed_c if self.fed_until is None or now < self.fed_until else None


class Network:
    def __init__(self, broker, clock):
        self.clock, self.heads, self.sent, self._broker = clock, {}, [], broker
        self.peer = Peer(broker.port, *self.command_topics)

    @property
    def options(self):
        return {"host": "127.0.0.1", "port": self._broker.port, "profile": self.profile, **self.more_options}

    def add(self, model, name=None, **state):
        head = Head(name or self.name_for(len(self.heads)), model, **state)
        self.heads[head.name] = head
        self.announce()
        return head

    def name_for(self, number):
        return f"head-{number}"

    def announce(self):
        pass

    def reconnect(self):
        self.peer.close()
        self.peer = Peer(self._broker.port, *self.command_topics)
        self.announce()

    def listen(self):
        for seen in self.peer.take():
            self.sent.append(seen)
            self.take_command(seen)

    def close(self):
        self.peer.close()


# The setpoint's field, range and step; the opening's field; the mode's field, with its words for ours and for off;
# and the sensor input, with its counts for each kelvin and its life in minutes.
ZIGBEE = {
    "danfoss-ally": (
        ("occupied_heating_setpoint", 5, 35, 0.5),
        "pi_heating_demand",
        ("programming_operation_mode", "setpoint", "schedule"),
        ("external_measured_room_sensor", 100, 35),
    ),
    "sonoff-trvzb": (
        ("occupied_heating_setpoint", 4, 35, 0.5),
        "running_state",
        ("system_mode", "heat", "off"),
        ("external_temperature_input", 1, 120),
    ),
    "bosch-bth-ra": (
        ("occupied_heating_setpoint", 5, 30, 0.5),
        "pi_heating_demand",
        ("operating_mode", "manual", "pause"),
        ("remote_temperature", 1, 30),
    ),
    "tuya": (("current_heating_setpoint", 5, 30, 1), None, ("system_mode", "heat", "off"), None),
}
GENTLE = "occupied_heating_setpoint_scheduled"


class Zigbee2Mqtt(Network):
    profile, more_options, command_topics = (
        "zigbee2mqtt",
        {},
        ("zigbee2mqtt/+/set", "zigbee2mqtt/+/get", "zigbee2mqtt/+/+/set"),
    )

    def __init__(self, broker, clock, last_seen=True):
        super().__init__(broker, clock)
        self.last_seen, self._cache, self._asked = last_seen, {}, set()
        self.announce()

    def address(self, head, role):
        if head.model == "sensor":
            return {"device": head.name, "field": "temperature"}
        (setpoint, *_), opening, _, sensor = ZIGBEE[head.model]
        fields = {"temperature_c": "local_temperature", "valve": opening, "external_sensor_c": sensor and sensor[0]}
        fields["setpoint_c"] = GENTLE if head.model == "danfoss-ally" else setpoint
        return fields[role] and {"device": head.name, "field": fields[role]}

    def announce(self):
        listed = [{"friendly_name": "Coordinator", "definition": None}, *map(self._entry, self.heads.values())]
        self.peer.publish("zigbee2mqtt/bridge/state", {"state": "online"}, retain=True)
        self.peer.publish("zigbee2mqtt/bridge/devices", listed, retain=True)

    def restart_bridge(self):
        self.peer.publish("zigbee2mqtt/bridge/state", {"state": "offline"}, retain=True)
        self.announce()
        for name in self._cache:
            self._publish(name)

    def report(self, head, age_s=0, retain=False):
        """Its temperature and opening. The bridge adds all else from its cache."""
        if head.model == "sensor":
            state = {"temperature": head.temperature_c}
        else:
            opening = ZIGBEE[head.model][1]
            shown = round(100 * head.opening) if opening != "running_state" else ("idle", "heat")[head.opening > 0.5]
            state = {"local_temperature": head.temperature_c} | ({opening: shown} if opening else {})
            state = self._settings(head) | self._cache.get(head.name, {}) | state
        if self.last_seen:
            state["last_seen"] = (self.clock.now() - timedelta(seconds=age_s)).isoformat()
        self._cache[head.name] = state
        self._publish(head.name, retain)

    def report_settings(self, head):
        self._cache[head.name] = self._cache.get(head.name, {}) | self._settings(head)
        self.report(head)

    def take_command(self, seen):
        name, _, verb = seen.topic.removeprefix("zigbee2mqtt/").rpartition("/")
        head = self.heads[name]
        if verb == "get":
            self._asked.add(name)
            return
        settings = {key.removesuffix("_scheduled"): value for key, value in seen.content.items()}
        head.queue.append(settings)
        head.writes += [self.clock.now()] * (ZIGBEE[head.model][0][0] in settings)
        if name in self._cache:  # optimistic
            self._cache[name] |= settings
            self._publish(name)

    def deliver(self, head):
        (setpoint, low, high, step), _, (mode, ours, _), sensor = ZIGBEE[head.model]
        for settings in head.queue:
            if setpoint in settings:
                assert low <= settings[setpoint] <= high and settings[setpoint] % step == 0
                head.setpoint_c = settings[setpoint]
            head.is_off &= settings.get(mode) != ours
            if sensor and sensor[0] in settings:
                is_used = head.model != "sonoff-trvzb" or settings.get("temperature_sensor_select") == "external"
                head.fed_c = settings[sensor[0]] / sensor[1] if is_used and settings[sensor[0]] != -8000 else None
                head.fed_until = self.clock.now() + timedelta(minutes=sensor[2])
            if settings.get("temperature_sensor_select") == "internal":
                head.fed_c = None
        if head.queue or head.name in self._asked:
            head.queue.clear()
            self._asked.discard(head.name)
            self.report_settings(head)

    def _settings(self, head):
        if head.model == "sensor":
            return {}
        (setpoint, *_), _, (mode, *words), _ = ZIGBEE[head.model]
        return {setpoint: head.setpoint_c, mode: words[head.is_off]}

    def _publish(self, name, retain=False):
        self.peer.publish(f"zigbee2mqtt/{name}", self._cache[name], retain)

    def _entry(self, head):
        if head.model == "sensor":
            exposes = [{"property": "temperature", "access": 1, "unit": "°C"}, {"property": "battery", "access": 1}]
        else:
            (setpoint, low, high, step), opening, (mode, *words), sensor = ZIGBEE[head.model]
            limits = {"unit": "°C", "value_min": low, "value_max": high, "value_step": step}
            read, written = (1, 3) if head.model == "tuya" else (5, 7)
            features = [
                {"property": "local_temperature", "access": read, "unit": "°C"},
                {"property": setpoint, "access": written, **limits},
                {"property": mode, "access": written, "values": words},
                *[{"property": GENTLE, "access": 7, **limits}] * (head.model == "danfoss-ally"),
                *[{"property": opening, "access": read}] * bool(opening),
            ]
            exposes = [
                {"type": "climate", "features": features},
                *([{"property": sensor[0], "access": 7}] if sensor else []),
            ]
        return {"friendly_name": head.name, "definition": {"vendor": "Maker", "model": head.model, "exposes": exposes}}


class LoRaWan(Network):
    def __init__(self, broker, clock, decoder=True):
        super().__init__(broker, clock)
        self.decoder = decoder

    def address(self, head, role):
        if head.model == "sensor":
            return {"device": head.name, "field": "temperature"}
        return {"device": head.name, "model": head.model, **({"accept_no_expiry": True} if "external" in role else {})}

    def report(self, head, age_s=0, retain=False):
        frame, decoded = _UPLINKS[head.model](head)
        time = (self.clock.now() - timedelta(seconds=age_s)).strftime("%Y-%m-%dT%H:%M:%S.000000000Z")
        decoded = decoded if self.decoder or head.model == "sensor" else None
        self.peer.publish(*self.uplink(head.name, time, base64.b64encode(frame).decode(), decoded), retain)

    report_settings = report

    def deliver(self, head):
        """One downlink, as after an uplink."""
        head.queue = [(frame, expires) for frame, expires in head.queue if not expires or self.clock.now() < expires]
        if head.queue:
            _DOWNLINKS[head.model](head, base64.b64decode(head.queue.pop(0)[0]))


class TheThingsStack(LoRaWan):
    profile, more_options = "the-things-stack", {"application": "heating@ttn"}
    command_topics = ("v3/heating@ttn/devices/+/down/+",)

    def uplink(self, name, time, frame, decoded):
        uplink = {"f_port": 1, "frm_payload": frame, "received_at": time} | (
            {"decoded_payload": decoded} if decoded else {}
        )
        return f"v3/heating@ttn/devices/{name}/up", {"end_device_ids": {"device_id": name}, "uplink_message": uplink}

    def take_command(self, seen):
        head, (downlink,) = self.heads[seen.topic.split("/")[3]], seen.content["downlinks"]
        assert downlink["f_port"] == 1
        head.queue = [*head.queue * seen.topic.endswith("/push"), (downlink["frm_payload"], None)]
        head.writes.append(self.clock.now())


class ChirpStack(LoRaWan):
    profile, more_options = "chirpstack", {"application": "17c82e96"}
    command_topics = ("application/17c82e96/device/+/command/down",)

    def name_for(self, number):
        return f"70b3d52dd3{number:06x}"

    def uplink(self, name, time, frame, decoded):
        uplink = {"time": time, "deviceInfo": {"devEui": name}, "fPort": 1, "data": frame}
        return f"application/17c82e96/device/{name}/event/up", uplink | ({"object": decoded} if decoded else {})

    def take_command(self, seen):
        head, downlink = self.heads[seen.topic.split("/")[3]], seen.content
        assert (downlink["devEui"], downlink["fPort"]) == (head.name, 1)
        head.queue.append(
            (downlink["data"], downlink.get("expiresAt") and datetime.fromisoformat(downlink["expiresAt"]))
        )
        head.writes.append(self.clock.now())


def _vicki_uplink(head):
    travel, count = 800, round(head.temperature_c * 5.66666 + 28.33333)
    position = round((1 - head.opening) * travel)
    nibbles = position >> 8 << 4 | travel >> 8
    frame = bytes([0x81, int(head.setpoint_c), count, 110, position & 255, travel & 255, nibbles, 0xA0, 0x30])
    fraction = b"\x52" + round(10 * head.setpoint_c).to_bytes(2) if head.setpoint_c % 1 else b""
    return fraction + frame, {
        "sensorTemperature": round((count - 28.33333) / 5.66666, 2),
        "targetTemperature": int(head.setpoint_c),
        "targetTemperatureFloat": f"{head.setpoint_c:.2f}",
        "valveOpenness": round(100 * head.opening),
        "motorPosition": position,
        "motorRange": travel,
        "brokenSensor": False,
    }


def _vicki_downlink(head, frame):
    value_c = None
    while frame:
        size = {0x51: 3, 0x3C: 3, 0x0D: 2}[frame[0]]
        (code, *_), number, frame = frame, int.from_bytes(frame[1:size]), frame[size:]
        if code == 0x51:
            head.setpoint_c = number / 10
        elif code == 0x3C:
            value_c = number / 10
        else:
            head.fed_c = value_c if number == 2 else None


def _micropelt_uplink(head):
    percent, quarters = round(100 * head.opening), round(4 * head.temperature_c)
    return bytes([percent, 0, 90, 0, quarters, 0, 140, 0, 0, 2, round(2 * head.setpoint_c)]), {
        "Current_Valve_Position": percent,
        "Flow_Temperature": 45,
        "Ambient_Temperature": quarters / 4,
        "Motor_Error": 0,
        "User_Mode": "SP_Ambient_Temperature",
        "User_Value": head.setpoint_c,
    }


def _micropelt_downlink(head, frame):
    setpoint, room, safety, flags, zero, recalibrate = frame
    assert (flags >> 4, flags >> 2 & 3, flags & 3, zero, recalibrate) == (0, 2, 0, 0, 0) and safety >= setpoint
    head.setpoint_c, head.fed_c = setpoint / 2, room / 4 or None


_UPLINKS = {
    "mclimate-vicki": _vicki_uplink,
    "micropelt-mlr003": _micropelt_uplink,
    "sensor": lambda head: (b"\x01", {"temperature": head.temperature_c}),
}
_DOWNLINKS = {"mclimate-vicki": _vicki_downlink, "micropelt-mlr003": _micropelt_downlink}


class Plain(Network):
    profile, more_options, command_topics = "plain", {}, ("heads/+/command",)

    def address(self, head, role):
        address = {"topic": f"heads/{head.name}", "path": f"state.{role}"}
        commands = {"command_topic": f"heads/{head.name}/command", "command_path": "target.value"}
        return address | commands if role == "setpoint_c" else address

    def report(self, head, age_s=0, retain=False):
        state = {"temperature_c": head.temperature_c, "setpoint_c": head.setpoint_c, "valve": head.opening}
        self.peer.publish(f"heads/{head.name}", {"state": state}, retain)

    report_settings = report

    def take_command(self, seen):
        head = self.heads[seen.topic.split("/")[1]]
        head.queue.append(seen.content["target"]["value"])
        head.writes.append(self.clock.now())

    def deliver(self, head):
        if head.queue:
            head.setpoint_c, head.queue = head.queue[-1], []
