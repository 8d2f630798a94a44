"""The Things Stack and ChirpStack. A valve hears a downlink only just after its own next uplink."""

import base64
import re
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import Any

from adapters.mqtt import frames
from adapters.mqtt.device import Device
from adapters.mqtt.models import ValveModel
from adapters.mqtt.payloads import Message, PayloadError, as_time, at_path, message, numbers_in, parse_object
from adapters.mqtt.profile import MOST_LISTED, SENSOR_INPUT, SETPOINT, Channel, Profile
from adapters.mqtt.settings import Options
from service.ports import BmsError, Connection, OfferedPoint, PointTraits

_UPLINKS_OF_SILENCE = 4.5
_UPLINKS_TO_ECHO = 4.0  # one to deliver and one to show, and either may get lost once
_UPLINKS_TO_EXPIRE = 2.5
_SENSOR_OFF = "external_sensor_off"


@dataclass
class _Queue:
    """The downlink that waits for a device. A newer one may replace it, and must then carry its changes too."""

    changes: set[str] = field(default_factory=set)
    values_c: dict[str, float] = field(default_factory=dict)  # the last that were sent, by role


class LoRaWan(Profile):
    network = "lorawan"
    uplink_topic: str  # with places for the application and the device
    decoded_path: str
    frame_path: str
    port_path: str
    time_paths: tuple[str, ...]
    name_form: tuple[str, str]  # a pattern, and the same in words

    def __init__(self, connection: Connection, options: Options) -> None:
        self.silence_s = max(self.silence_s, _UPLINKS_OF_SILENCE * options.uplink_s)
        super().__init__(connection, options)
        self.listing_topic = self._uplink_topic("+")
        self._queues = {name: _Queue() for name in self.devices}
        self._heard: dict[str, list[OfferedPoint]] = {}

    def topics(self) -> list[str]:
        return [self._uplink_topic(name) for name in self.devices]

    def receive(self, topic: str, payload: bytes, retained: bool, now: datetime) -> None:
        name = topic.split("/")[3]
        device = self.devices.get(name) or Device(name)
        try:
            uplink = parse_object(payload)
            content = self._content(device.model, uplink)
        except PayloadError as error:
            device.unreadable = str(error)
            self._note_heard(name, {})
            return
        self._note_heard(name, content)
        times = (as_time(at_path(uplink, path), self.connection.timezone) for path in self.time_paths)
        time = next(filter(None, times), None if retained else now)
        device.has_retained = retained
        if time and content:
            device.report(content, time, now)
        if name in self._queues and not retained:
            self._queues[name].changes.clear()

    def traits(self, point: str) -> PointTraits:
        traits = super().traits(point)
        return replace(traits, echo_s=_UPLINKS_TO_ECHO * self.options.uplink_s) if traits.keeps_value else traits

    def why_not_writable(self, point: str) -> str | None:
        channel = self.channels[point]
        for device in channel.devices:
            if device.model is None:
                return f"its address needs a model, one of {', '.join(self.models)}"
            if not any(channel.role in downlink.on for downlink in device.model.downlinks):
                return f"its model has no downlink for {channel.role}"
        return None

    def commands(self, channel: Channel, value: float, now: datetime) -> list[Message]:
        return [self._command(device, channel.role, value, now) for device in channel.devices]

    def withdrawal(self, channel: Channel, now: datetime) -> list[Message]:
        return [self._command(device, _SENSOR_OFF, None, now) for device in channel.devices]

    def offered(self) -> list[OfferedPoint]:
        if not self._heard:
            raise BmsError(
                "no device has spoken yet, and LoRaWAN lists only those that do; "
                f"check the application, and try --wait {self.options.uplink_s + 60:.0f}"
            )
        return [point for name in sorted(self._heard) for point in self._heard[name]]

    def _downlink(self, name: str, port: int, frame: str, now: datetime) -> Message:
        raise NotImplementedError

    def _uplink_topic(self, name: str) -> str:
        return self.uplink_topic.format(self.options.application, name)

    def _why_no_device(self, name: str) -> str | None:
        return None if re.fullmatch(self.name_form[0], name) else f"give {self.name_form[1]}"

    def _content(self, model: ValveModel | None, uplink: dict[str, Any]) -> dict[str, Any]:
        """Empty for an uplink that carries no reading."""
        if model and model.uplink_port not in (None, at_path(uplink, self.port_path)):
            return {}
        if isinstance(decoded := at_path(uplink, self.decoded_path), dict) and decoded:
            return decoded
        if not isinstance(frame := at_path(uplink, self.frame_path), str) or not frame:
            return {}
        if model is None:
            raise PayloadError("is not decoded; set a decoder in the network, or give the address a model")
        try:
            return frames.decode(model, base64.b64decode(frame, validate=True))
        except ValueError:
            raise PayloadError("holds a frame that is not base 64") from None

    def _command(self, device: Device, change: str, value: float | None, now: datetime) -> Message:
        queue, model = self._queues[device.name], device.model
        assert model is not None
        if SETPOINT not in queue.changes and (shown_c := self._shown_setpoint_c(device, now)) is not None:
            queue.values_c[SETPOINT] = shown_c  # so that restating it does not undo a hand on the dial
        if change != SETPOINT:
            queue.changes -= {SENSOR_INPUT, _SENSOR_OFF}
            queue.values_c.pop(SENSOR_INPUT, None)
        queue.changes.add(change)
        if value is not None:
            queue.values_c[change] = value
        frame = frames.encode(model, queue.changes, queue.values_c)
        return self._downlink(device.name, model.port, base64.b64encode(frame).decode(), now)

    def _shown_setpoint_c(self, device: Device, now: datetime) -> float | None:
        own = [each for each in self.channels.values() if each.role == SETPOINT and device in each.devices]
        return self._reading(own[0], device, now).value if own else None

    def _note_heard(self, name: str, content: dict[str, Any]) -> None:
        if len(self._heard) >= MOST_LISTED or (name in self._heard and not content):
            return
        own = self.devices[name].model if name in self.devices else None
        if found := next((each for each in self.models.items() if each[1] is own), self.recognised(set(content))):
            fields = [each for each in found[1].fields.values() if each.role in ("temperature_c", "valve", SETPOINT)]
            self._heard[name] = [
                OfferedPoint({"device": name, "model": found[0]}, name, each.describe()) for each in fields
            ]
        else:
            self._heard[name] = [
                OfferedPoint({"device": name, "field": path}, name, f"now {number:g}")
                for path, number in numbers_in(content)
            ] or [OfferedPoint({"device": name}, name, f"not decoded; add a model: {', '.join(self.models)}")]


class TheThingsStack(LoRaWan):
    has_status = False
    writes_per_day = 10  # the downlinks that its free network allows
    uplink_topic = "v3/{}/devices/{}/up"
    decoded_path = "uplink_message.decoded_payload"
    frame_path = "uplink_message.frm_payload"
    port_path = "uplink_message.f_port"
    time_paths = ("uplink_message.received_at", "received_at")
    name_form = (r"[a-z0-9_-]+", "its device ID, which has lower-case letters, digits and dashes")

    def _downlink(self, name: str, port: int, frame: str, now: datetime) -> Message:
        downlink = {"f_port": port, "frm_payload": frame, "priority": "NORMAL", "confirmed": False}
        return message(f"v3/{self.options.application}/devices/{name}/down/replace", {"downlinks": [downlink]})


class ChirpStack(LoRaWan):
    uplink_topic = "application/{}/device/{}/event/up"
    decoded_path = "object"
    frame_path = "data"
    port_path = "fPort"
    time_paths = ("time",)
    name_form = (r"[0-9a-f]{16}", "its DevEUI, which has 16 hexadecimal digits")

    def _key(self, name: str) -> str:
        return re.sub(r"[-: ]", "", name.lower())

    def _downlink(self, name: str, port: int, frame: str, now: datetime) -> Message:
        """Its queue cannot be replaced over MQTT, so a downlink expires instead."""
        expires = now + timedelta(seconds=_UPLINKS_TO_EXPIRE * self.options.uplink_s)
        downlink = {"devEui": name, "confirmed": False, "fPort": port, "data": frame}
        topic = f"application/{self.options.application}/device/{name}/command/down"
        return message(topic, downlink | {"expiresAt": expires.strftime("%Y-%m-%dT%H:%M:%SZ")})
