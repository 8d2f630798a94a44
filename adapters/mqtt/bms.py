"""Devices behind a broker, as a Bms. Messages come at any time, and a read takes what has come."""

import contextlib
import threading
from collections.abc import Callable, Mapping, Sequence
from urllib.parse import quote

from adapters.mqtt.broker import Broker
from adapters.mqtt.lorawan import ChirpStack, TheThingsStack
from adapters.mqtt.plain import Plain
from adapters.mqtt.profile import SENSOR_INPUT, Profile
from adapters.mqtt.settings import Options, ProfileName
from adapters.mqtt.zigbee2mqtt import Zigbee2Mqtt
from service.ports import Bms, BmsError, Connection, OfferedPoint, PointTraits, Reading

FIRST_WAIT_S = 2.0  # in the daemon, for devices that answer a question at once
_PROFILES: dict[ProfileName, type[Profile]] = {
    "zigbee2mqtt": Zigbee2Mqtt,
    "the-things-stack": TheThingsStack,
    "chirpstack": ChirpStack,
    "plain": Plain,
}


class MqttBms(Bms):
    def __init__(self, connection: Connection) -> None:
        options = connection.parse_options(Options)
        self._connection, self._clock = connection, connection.clock
        self._profile = profile = _PROFILES[options.profile](connection, options)
        self._heard = threading.Condition()  # guards the profile. Never wait for the broker while holding it
        self._has_started = self._has_read = False
        status = options.status_topic
        if status is None and profile.has_status:
            status = f"hydronic/{quote(connection.name, safe='')}/status"
        status = status if connection.listen_s is None else None  # it speaks for the daemon alone
        self._broker = Broker(connection, options, profile.topics(), status, self._reconnected, self._receive)

    def traits(self, point: str) -> PointTraits:
        if not self._has_started:
            with contextlib.suppress(BmsError):  # the models' own ranges will do
                self._catch_up()
        with self._heard:
            return self._profile.traits(point)

    def read(self, points: Sequence[str]) -> Mapping[str, Reading]:
        profile = self._profile
        self._catch_up()
        with self._heard:
            questions = profile.questions(self._clock.now())
        if questions:
            self._broker.publish(questions)
        if not self._has_read:
            self._has_read = True
            self._listen(lambda: not any(profile.reading(point, self._clock.now()).awaited for point in points))
        with self._heard:
            return {point: profile.reading(point, self._clock.now()) for point in points}

    def why_not_writable(self, point: str) -> str | None:
        return self._profile.why_not_writable(point)

    def write(self, point: str, value: float) -> None:
        channel = self._profile.channels[point]
        with self._heard:
            if why := self._profile.outage() or self.why_not_writable(point):
                raise BmsError(why)
            commands = self._profile.commands(channel, value, self._clock.now())
        self._broker.publish(commands)
        channel.written = value

    def release(self, point: str) -> bool:
        if (channel := self._profile.channels[point]).role != SENSOR_INPUT:
            return False
        with self._heard:
            if why := self._profile.outage():
                raise BmsError(why)
            commands = self._profile.withdrawal(channel, self._clock.now())
        self._broker.publish(commands)
        return True

    def offered_points(self) -> Sequence[OfferedPoint]:
        self._catch_up()
        if topic := self._profile.listing_topic:
            self._broker.subscribe(topic)
            self._listen(lambda: False)
        with self._heard:
            return self._profile.offered()

    def close(self) -> None:
        self._broker.close()

    def _catch_up(self) -> None:
        is_first, self._has_started = not self._has_started, True
        self._broker.catch_up()
        with self._heard:
            if is_first:  # some brokers send what they retain a little late
                self._heard.wait_for(self._profile.is_informed, min(FIRST_WAIT_S, self._connection.time_left_s()) / 2)
            if why := self._profile.outage():
                raise BmsError(why)

    def _listen(self, is_done: Callable[[], bool]) -> None:
        wait_s = FIRST_WAIT_S if self._connection.listen_s is None else self._connection.listen_s
        with self._heard:
            self._heard.wait_for(is_done, min(wait_s, max(self._connection.time_left_s() - 1, 0)))

    def _reconnected(self) -> None:
        with self._heard:
            self._profile.reconnected()

    def _receive(self, topic: str, payload: bytes, retained: bool) -> None:
        with self._heard:
            self._profile.receive(topic, payload, retained, self._clock.now())
            self._heard.notify_all()
