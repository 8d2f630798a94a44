"""Any other device: a value at a JSON path of one topic, and commands on another."""

from datetime import datetime
from itertools import islice
from typing import Any

from adapters.mqtt.device import Device
from adapters.mqtt.payloads import (
    ABSENT,
    Message,
    PayloadError,
    as_json_number,
    as_time,
    at_path,
    message,
    numbers_in,
    parse,
    says_offline,
)
from adapters.mqtt.profile import MOST_LISTED, SENSOR_INPUT, Channel, Profile
from adapters.mqtt.settings import Address, Options
from service.ports import BmsError, Connection, OfferedPoint

_MOST_PATHS = 50  # of one topic
_WORDS = (b"on", b"off")


class Plain(Profile):
    """Each point is a device of its own, since points that share a topic may differ in their time or availability."""

    listing_topic = "#"

    def __init__(self, connection: Connection, options: Options) -> None:
        super().__init__(connection, options)
        self._heard: dict[str, list[OfferedPoint]] = {}
        self._listeners: dict[str, list[Channel]] = {}
        for channel in self.channels.values():
            for topic in filter(None, (channel.address.topic, channel.address.availability_topic)):
                self._listeners.setdefault(topic, []).append(channel)

    def topics(self) -> list[str]:
        return list(self._listeners)

    def receive(self, topic: str, payload: bytes, retained: bool, now: datetime) -> None:
        channels = self._listeners.get(topic, [])
        for channel in channels:
            if topic == channel.address.availability_topic:
                channel.devices[0].is_offline = says_offline(payload)
        states = [channel for channel in channels if topic == channel.address.topic]
        try:
            content = payload.decode() if payload.lower() in _WORDS else parse(payload)
        except PayloadError as error:
            for channel in states:
                channel.devices[0].unreadable = str(error)
            return
        for channel in states:
            self._report(channel, content, retained, now)
        if topic in self._heard or len(self._heard) < MOST_LISTED:
            self._heard[topic] = [
                OfferedPoint({"topic": topic, **({"path": path} if path else {})}, topic, f"now {number:g}")
                for path, number in islice(numbers_in(content), _MOST_PATHS)
            ]

    def why_not_writable(self, point: str) -> str | None:
        return None if self.channels[point].address.command_topic else "its address needs a command_topic"

    def commands(self, channel: Channel, value: float, now: datetime) -> list[Message]:
        address, device = channel.address, channel.devices[0]
        if device.is_offline:
            raise BmsError(f"{device.name!r} is offline")
        content: Any = as_json_number(value)
        for key in reversed(address.command_path.split(".")) if address.command_path else ():
            content = {key: content}
        return [message(address.command_topic or "", content)]

    def offered(self) -> list[OfferedPoint]:
        if not (offered := [point for topic in sorted(self._heard) for point in self._heard[topic]]):
            raise BmsError("no number has been published yet; try a longer --wait")
        return offered

    def _channel(self, point: str, address: Address) -> Channel:
        role = point.rpartition(".")[2]
        if address.topic is None and (address.command_topic is None or role != SENSOR_INPUT):
            raise self.connection.bad_address(
                point, "topic is missing; give the one on which the device shows the value"
            )
        if address.topic == address.command_topic:
            raise self.connection.bad_address(point, "we would take our own command for a report; give two topics")
        device = self.devices[point] = Device(address.topic or address.command_topic or "")
        return Channel(role, address, [device], address.path)

    def _report(self, channel: Channel, content: Any, retained: bool, now: datetime) -> None:
        device, time_path = channel.devices[0], channel.address.time_path
        device.has_retained = retained
        if not isinstance(content, dict) and at_path(content, channel.field) is ABSENT:
            device.unreadable = f"holds nothing at {channel.field!r}"
        elif time_path is None:
            if not retained:
                device.report(content, now, now)
        elif time := as_time(at_path(content, time_path), self.connection.timezone):
            device.report(content, time, now)
        else:
            device.unreadable = f"holds no time at {time_path!r}"
