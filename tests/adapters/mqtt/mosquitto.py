"""A real broker on loopback, and a client that stands for whoever else uses it."""

import getpass
import json
import os
import queue
import socket
import subprocess
import threading
from typing import NamedTuple

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.servers import free_port, require, wait_until


class Mosquitto:
    def __init__(self, folder, *settings):
        self.port, self._process = free_port(), None
        self._program, self._file = (
            require("mosquitto", f"{os.defpath}:/usr/sbin:{os.environ['PATH']}"),
            folder / "m.conf",
        )
        lines = [f"user {getpass.getuser()}", "set_tcp_nodelay true", f"listener {self.port} 127.0.0.1"]
        self._file.write_text("\n".join([*lines, *(settings or ["allow_anonymous true"]), ""]))
        self.start()

    def start(self):
        self._process = subprocess.Popen([self._program, "-c", self._file], stderr=subprocess.DEVNULL)
        wait_until(self._listens)

    def close(self):
        """It keeps nothing, not even what was retained."""
        self._process.kill()
        self._process.wait()

    def _listens(self):
        assert self._process.poll() is None, "mosquitto has ended"
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


class Seen(NamedTuple):
    topic: str
    payload: bytes
    retained: bool

    @property
    def content(self):
        return json.loads(self.payload)


class Peer:
    def __init__(self, port, *topics):
        self._inbox, self._answered = queue.SimpleQueue(), threading.Event()
        self._client = client = Client(CallbackAPIVersion.VERSION2)
        client.on_message = lambda _, __, got: self._inbox.put(Seen(got.topic, bytes(got.payload), bool(got.retain)))
        client.on_unsubscribe = lambda *_: self._answered.set()
        client.connect("127.0.0.1", port)
        client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.loop_start()
        for topic in topics:
            client.subscribe(topic)
        self._round_trip()

    def publish(self, topic, content, retain=False):
        """Returns when the broker has passed it on."""
        self._client.publish(topic, content if isinstance(content, bytes) else json.dumps(content), retain=retain)
        self._round_trip()

    def take(self):
        """All that has been published for it since the last call."""
        self._round_trip()
        return [self._inbox.get() for _ in range(self._inbox.qsize())]

    def close(self):
        self._client.disconnect()
        self._client.loop_stop()

    def _round_trip(self):
        self._answered.clear()
        self._client.unsubscribe("nothing")
        assert self._answered.wait(30)
