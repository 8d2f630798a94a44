"""The connection to the broker. paho's own thread keeps it up, and hands on every message."""

import logging
import secrets
import socket
import ssl
import sys
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from adapters.mqtt.payloads import Message
from adapters.mqtt.settings import TLS_PORT, Options
from service.ports import BmsError, Connection

_PLAIN_PORT = 1883
_KEEPALIVE_S = 30
_LONGEST_PAUSE_S = 30  # between attempts to connect
_TOPICS_AT_ONCE = 8  # some brokers take no more
_UNUSED_TOPIC = "hydronic/round-trip"

log = logging.getLogger(__name__)


class Broker:
    """Speaks MQTT 3.1.1 at QoS 0, as The Things Stack needs. So no command waits in a queue to be sent hours late."""

    def __init__(
        self,
        connection: Connection,
        options: Options,
        topics: Sequence[str],
        status_topic: str | None,
        on_connect: Callable[[], None],
        on_message: Callable[[str, bytes, bool], None],
    ) -> None:
        self._options, self._time_left_s = options, connection.time_left_s
        self._topics, self._status_topic = list(topics), status_topic
        self._on_connect, self._on_message = on_connect, on_message
        self._port = options.port or (TLS_PORT if options.uses_tls else _PLAIN_PORT)
        self._tls = _tls_context(connection, options) if options.uses_tls else None
        self._user = options.user and options.user.reveal(f"bms.{connection.name}.user")
        self._password = options.password and options.password.reveal(f"bms.{connection.name}.password")
        self._changed = threading.Condition()
        self._is_up, self._problem = False, ""  # neither, while it is connecting
        self._answered: set[int] = set()
        self._client = self._start()

    def catch_up(self) -> None:
        """Returns when all that the broker has for us has been handed on. It reconnects first if need be."""
        if self._problem:
            self._restart()
        self._await(lambda: self._is_up)
        try:
            self._announce(self._client)
            self._round_trip()
        except BmsError:  # it may have been restarted just now, or a firewall has forgotten us
            self._restart()
            self._await(lambda: self._is_up)
            self._round_trip()

    def publish(self, messages: Iterable[Message]) -> None:
        """Returns when the broker has them. Nothing is retained, since it would be replayed to the device."""
        self._await(lambda: self._is_up)
        for topic, payload in messages:
            self._client.publish(topic, payload)
        self._round_trip()

    def subscribe(self, topic: str) -> None:
        self._topics.append(topic)
        self._client.subscribe(topic)
        self.catch_up()

    def close(self) -> None:
        if self._is_up and self._status_topic:
            self._client.publish(self._status_topic, "offline", retain=True)
        self._stop()

    def _start(self) -> Client:
        """The name is random, or `hydronic check` would push the daemon off the broker."""
        client = Client(CallbackAPIVersion.VERSION2, f"hydronic{secrets.token_hex(7)}")
        client.connect_timeout = self._options.timeout_s
        client.reconnect_delay_set(1, _LONGEST_PAUSE_S)
        if self._tls:
            client.tls_set_context(self._tls)
        if self._user:
            client.username_pw_set(self._user, self._password or None)
        if self._status_topic:
            client.will_set(self._status_topic, "offline", retain=True)
        client.on_socket_open, client.on_connect, client.on_connect_fail = _without_delay, self._connected, self._failed
        client.on_disconnect, client.on_message = self._disconnected, self._received
        client.on_subscribe, client.on_unsubscribe = self._subscribed, self._unsubscribed
        client.connect_async(self._options.host, self._port, _KEEPALIVE_S)
        client.loop_start()
        return client

    def _stop(self) -> None:
        client = self._client
        client.on_connect = client.on_connect_fail = client.on_disconnect = client.on_message = None
        client.disconnect()
        # Its thread may be stuck in an attempt to connect.
        stopping = threading.Thread(target=client.loop_stop, daemon=True)
        stopping.start()
        stopping.join(1 if self._is_up else 0)

    def _restart(self) -> None:
        self._stop()
        self._note(False, "")
        self._client = self._start()

    def _round_trip(self) -> None:
        """QoS 0 has no acknowledgement, but a broker works in order, and must answer an UNSUBSCRIBE."""
        self._answered.clear()
        _, number = self._client.unsubscribe(_UNUSED_TOPIC)
        self._await(lambda: number in self._answered)

    def _await(self, condition: Callable[[], bool]) -> None:
        end = time.monotonic() + min(self._options.timeout_s, 0.9 * self._time_left_s())
        with self._changed:
            self._changed.wait_for(lambda: condition() or self._problem, end - time.monotonic())
            if self._problem or not condition():
                self._is_up, self._problem = False, self._problem or "does not answer"
                raise BmsError(f"the broker at {self._options.host}:{self._port} {self._problem}")

    def _note(self, is_up: bool, problem: str) -> None:
        with self._changed:
            self._is_up, self._problem = is_up, problem
            self._changed.notify_all()

    def _connected(self, client: Client, _: Any, __: Any, reason: ReasonCode, ___: Any) -> None:
        if reason.is_failure:
            self._note(False, f"refuses us ({str(reason).lower()}); check user and password")
            return
        self._on_connect()
        for first in range(0, len(self._topics), _TOPICS_AT_ONCE):
            client.subscribe([(topic, 0) for topic in self._topics[first : first + _TOPICS_AT_ONCE]])
        self._announce(client)
        self._note(True, "")

    def _announce(self, client: Client) -> None:
        """Again and again, since the will of an earlier connection may come after this one has begun."""
        if self._status_topic:
            client.publish(self._status_topic, "online", retain=True)

    def _failed(self, *_: Any) -> None:
        error = sys.exception()  # paho calls this while it handles the error
        if isinstance(error, ssl.SSLCertVerificationError):
            self._note(False, f"has a certificate that is not trusted ({error.verify_message}); check ca_file and host")
        elif isinstance(error, ssl.SSLError):
            self._note(False, "fails to agree on TLS; check tls, port and cert_file")
        else:
            self._note(False, f"cannot be reached ({getattr(error, 'strerror', None) or 'no answer'})")

    def _disconnected(self, *_: Any) -> None:
        hint = "" if self._is_up else " at once; check tls, port and cert_file"
        self._note(False, self._problem or f"closed the connection{hint}")

    def _subscribed(self, _: Client, __: Any, ___: int, reasons: list[ReasonCode], ____: Any) -> None:
        if any(reason.is_failure for reason in reasons):
            self._note(False, "refuses to let us subscribe; check this user's rights")

    def _unsubscribed(self, _: Client, __: Any, number: int, *___: Any) -> None:
        with self._changed:
            self._answered.add(number)
            self._changed.notify_all()

    def _received(self, _: Client, __: Any, received: MQTTMessage) -> None:
        try:
            if received.payload:  # an empty one only clears what is retained
                self._on_message(received.topic, bytes(received.payload), bool(received.retain))
        except Exception:  # it would end paho's thread
            log.exception("A message could not be handled")


def _without_delay(_: Client, __: Any, opened: Any) -> None:
    opened.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


def _tls_context(connection: Connection, options: Options) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=options.ca_file)
    except OSError:
        raise connection.bad_option(
            "ca_file", f"cannot read {options.ca_file}; give a file of PEM certificates"
        ) from None
    try:
        if options.cert_file:
            context.load_cert_chain(options.cert_file, options.key_file, password="")
    except OSError:
        cure = "give a PEM certificate, and its key without a passphrase"
        raise connection.bad_option("cert_file", f"cannot read {options.cert_file} with its key; {cure}") from None
    return context
