"""Zigbee2MQTT.

Its messages do not prove that a device has spoken: the bridge repeats its cache when it starts, and shows a write of
ours at once. With `last_seen` these repeats carry an old time. Without it they are expected, and skipped.
"""

import math
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import Any

from adapters.mqtt.device import Device
from adapters.mqtt.models import ModelField, Settings
from adapters.mqtt.payloads import (
    ABSENT,
    Message,
    PayloadError,
    as_json_number,
    as_time,
    message,
    parse_object,
    says_offline,
)
from adapters.mqtt.profile import SENSOR_INPUT, SETPOINT, Channel, Profile
from adapters.mqtt.settings import Options, why_no_topic
from adapters.mqtt.zigbee_list import Expose, ListedDevice, parse_list
from service.core.errors import suggest
from service.ports import BmsError, Connection, OfferedPoint, Reading

_REPEATS_WITHIN = timedelta(seconds=60)
_ASK_AFTER = timedelta(minutes=65)  # of silence; a valve reports at least hourly
_RESERVED_LEVELS = {"set", "get", "availability"}
_LOWEST_SETPOINT_C = 5.0


@dataclass
class _Cache:
    """What the bridge holds of a device, and may repeat."""

    content: dict[str, Any] = field(default_factory=dict)
    written: set[str] = field(default_factory=set)  # fields that we have set since its last report
    repeats: list[datetime] = field(default_factory=list)  # until when each is expected
    asked_at: datetime | None = None

    def has_news(self, content: dict[str, Any]) -> bool:
        own = [name for name in content if name not in self.written and name != "last_seen"]
        return bool(self.content) and any(content[name] != self.content.get(name, ABSENT) for name in own)

    def expect_repeat(self, now: datetime) -> None:
        self.repeats = [*(until for until in self.repeats if until >= now), now + _REPEATS_WITHIN]

    def take_repeat(self, now: datetime) -> bool:
        expected = [until for until in self.repeats if until >= now]
        self.repeats = expected[1:]
        return bool(expected)


class Zigbee2Mqtt(Profile):
    network = "zigbee"
    takes_text = False
    silence_s = 7800.0  # so that one hourly report may get lost

    def __init__(self, connection: Connection, options: Options) -> None:
        self._listed: dict[str, ListedDevice] | None = None
        self._list_problem = "has not come; check base_topic, and that Zigbee2MQTT runs"
        self._bridge_is_online: bool | None = None
        super().__init__(connection, options)
        self._base = options.base_topic.rstrip("/")
        self._caches = {name: _Cache() for name in self.devices}
        modes = {name for model in self.models.values() for name in (*model.obeys_with, *model.off_with)}
        for device in self.devices.values():
            self._recognise(device, device.watched)
            device.watched |= modes

    def topics(self) -> list[str]:
        own = [f"{name}{end}" for name in self.devices for end in ("", "/availability")]
        return [f"{self._base}/{end}" for end in ("bridge/state", "bridge/devices", *own)]

    def receive(self, topic: str, payload: bytes, retained: bool, now: datetime) -> None:
        name = topic.removeprefix(f"{self._base}/")
        if name == "bridge/state":
            self._receive_bridge_state(not says_offline(payload), retained, now)
        elif name == "bridge/devices":
            self._receive_list(payload)
        elif name in self.devices:
            self._receive_state(self.devices[name], payload, retained, now)
        elif device := self.devices.get(name.removesuffix("/availability")):
            device.is_offline = says_offline(payload)

    def reconnected(self) -> None:
        super().reconnected()
        self._bridge_is_online = None

    def outage(self) -> str | None:
        return "Zigbee2MQTT is offline" if self._bridge_is_online is False else None

    def is_informed(self) -> bool:
        return self._listed is not None

    def spec(self, device: Device, name: str) -> ModelField:
        spec, expose = super().spec(device, name), self._expose(device, name)
        if expose is None or spec.role == SENSOR_INPUT:  # whose listed range includes the code for "off"
            return spec
        listed = {"min": expose.min, "max": expose.max, "step": expose.step}
        return spec.model_copy(update={key: value for key, value in listed.items() if value is not None})

    def questions(self, now: datetime) -> list[Message]:
        questions = []
        for name, device in self.devices.items():
            cache = self._caches[name]
            if all(time is None or abs(now - time) > _ASK_AFTER for time in (device.heard_at, cache.asked_at)):
                read = [each for each in self.channels.values() if each.role != SENSOR_INPUT]
                questions += self._question(device, [each.field for each in read if device in each.devices])
                cache.asked_at = now
        return questions

    def why_not_writable(self, point: str) -> str | None:
        if self.channels[point].role in (SETPOINT, SENSOR_INPUT):
            return None
        return "over Zigbee2MQTT only valves are written; use the plant room's own BMS, or the profile plain"

    def commands(self, channel: Channel, value: float, now: datetime) -> list[Message]:
        """A valve that is offline gets nothing, unless others in its room do."""
        problems = [self._why_unreachable(device, channel.field) for device in channel.devices]
        if all(problems):
            raise BmsError(problems[0])
        commands = []
        for device in channel.devices:
            spec = self.spec(device, channel.field)
            mode = self._mode_to_obey(device) if channel.role == SETPOINT else {}
            commands.append(
                self._set(device, {**mode, channel.field: _on_device(spec, value), **spec.written_with}, now)
            )
            if channel.role == SETPOINT:  # the answer replaces what the bridge has only assumed
                commands += self._question(device, [channel.field])
        return commands

    def withdrawal(self, channel: Channel, now: datetime) -> list[Message]:
        settings = [(device, self.spec(device, channel.field).withdrawn_with) for device in channel.devices]
        return [self._set(device, each, now) for device, each in settings if each]

    def offered(self) -> list[OfferedPoint]:
        if self._listed is None:
            raise BmsError(f"the list on {self._base}/bridge/devices {self._list_problem}")
        offered = []
        for name, listed in sorted(self._listed.items()):
            found = self.recognised(set(listed.exposes))
            device = Device(name, found[1] if found else None)
            refusal = why_no_topic(name) or self._why_no_device(name)
            for key, expose in listed.exposes.items():
                spec = self.spec(device, key)
                is_valves = spec.role is not None and (spec.role != "valve" or "local_temperature" in listed.exposes)
                if is_valves or (expose.unit == "°C" and expose.is_published and not expose.is_settable):
                    detail = f"cannot be mapped: {refusal}" if refusal else spec.describe()
                    detail += f" ({listed.product})" if listed.product else ""
                    offered.append(OfferedPoint({"device": name, "field": key}, name, detail))
        return offered

    def _why_no_device(self, name: str) -> str | None:
        levels = name.split("/")
        if levels[0] == "bridge" or _RESERVED_LEVELS.intersection(levels[1:]) or not all(levels):
            return "Zigbee2MQTT would take this name for another topic; give the friendly name alone"
        return None

    def _reading(self, channel: Channel, device: Device, now: datetime) -> Reading:
        if device.heard_at is None and (why := self._why_unlisted(device)):
            return Reading(None, problem=why)
        reading = super()._reading(channel, device, now)
        if channel.role == SETPOINT and reading.value is not None and self._is_off(device):
            return replace(reading, value=self.spec(device, channel.field).min or _LOWEST_SETPOINT_C)
        return reading

    def _receive_bridge_state(self, is_online: bool, retained: bool, now: datetime) -> None:
        if is_online and not retained and not self._bridge_is_online:
            for cache in self._caches.values():
                cache.expect_repeat(now)
        self._bridge_is_online = is_online

    def _receive_list(self, payload: bytes) -> None:
        try:
            self._listed = parse_list(payload)
        except PayloadError as error:
            self._list_problem = str(error)
            return
        for name in self.devices.keys() & self._listed.keys():
            self._recognise(self.devices[name], set(self._listed[name].exposes))

    def _receive_state(self, device: Device, payload: bytes, retained: bool, now: datetime) -> None:
        cache = self._caches[device.name]
        try:
            content = parse_object(payload)
        except PayloadError as error:
            device.unreadable = str(error)
            return
        self._recognise(device, set(content))
        seen_at, has_news = as_time(content.get("last_seen"), self.connection.timezone), cache.has_news(content)
        if seen_at:
            is_report = has_news or seen_at != device.heard_at or device.unreadable is not None
        else:
            is_report = not retained and (has_news or not cache.take_repeat(now))
        cache.content, device.has_retained = content, retained
        if is_report:
            device.report(content, seen_at or now, now)
            cache.written.clear()

    def _recognise(self, device: Device, fields: set[str]) -> None:
        if device.model is None and (found := self.recognised(fields)):
            device.model = found[1]

    def _expose(self, device: Device, name: str) -> Expose | None:
        listed = (self._listed or {}).get(device.name)
        return listed.exposes.get(name) if listed else None

    def _why_unlisted(self, device: Device) -> str | None:
        if not self._listed or device.name in self._listed:
            return None
        return f"Zigbee2MQTT has no device {device.name!r}; {suggest(device.name, self._listed)}"

    def _why_unreachable(self, device: Device, name: str) -> str | None:
        listed = (self._listed or {}).get(device.name)
        if listed and listed.exposes and not (name in listed.exposes and listed.exposes[name].is_settable):
            return f"{device.name!r} has no field {name!r} that can be set; `hydronic points` lists those that it has"
        if device.is_offline:
            return f"{device.name!r} is offline"
        return None if device.heard_at else self._why_unlisted(device)

    def _mode_to_obey(self, device: Device) -> Settings:
        model = device.model
        for name, mode in model.obeys_with.items() if model else ():
            expose = self._expose(device, name)
            if device.shows(name) is not ABSENT and not (expose and expose.choices and mode not in expose.choices):
                return {} if device.shows(name) == mode and not self._is_off(device) else {name: mode}
        return {}

    def _is_off(self, device: Device) -> bool:
        return device.model is not None and any(device.shows(n) == mode for n, mode in device.model.off_with.items())

    def _set(self, device: Device, settings: Settings, now: datetime) -> Message:
        cache = self._caches[device.name]
        cache.written |= {shown for name in settings for shown in (name, *self.spec(device, name).shown_as)}
        cache.expect_repeat(now)
        return message(f"{self._base}/{device.name}/set", settings)

    def _question(self, device: Device, names: list[str]) -> list[Message]:
        shown = [(self.spec(device, name).shown_as or [name])[0] for name in names]
        gettable = [name for name in shown if (expose := self._expose(device, name)) and expose.is_gettable]
        return [message(f"{self._base}/{device.name}/get", dict.fromkeys(gettable, ""))] if gettable else []


def _on_device(spec: ModelField, value: float) -> float:
    """The service rounds too, but the bridge may have listed the device only since it started."""
    if spec.step:
        value = round(math.floor(value / spec.step + 0.5) * spec.step, 6)
    low, high = -math.inf if spec.min is None else spec.min, math.inf if spec.max is None else spec.max
    return as_json_number(min(max(value, low), high))
