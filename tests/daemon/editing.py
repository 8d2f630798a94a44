"""Three rooms behind a real BACnet device or Modbus server, and the whole daemon on a site file that can be edited."""

import re
import threading
from contextlib import ExitStack, contextmanager
from pathlib import Path
from unittest import mock

import httpx
from bacpypes3.errors import ExecutionError
from bacpypes3.local.analog import AnalogInputObject, AnalogValueObjectCmd
from bacpypes3.primitivedata import Null

from service.core.clocks import ManualClock
from service.daemon.app import open_building, open_daemon, open_resources
from service.daemon.loop import quarter_hours
from service.daemon.site_file import SiteFile
from service.web.tokens import load_tokens
from tests.adapters.bacnet.device import BacnetDevice, free_udp_port
from tests.adapters.bench import NOW, steady_weather, toml
from tests.adapters.modbus.server import ModbusServer
from tests.servers import wait_until
from tests.web.serving import OPERATOR, bearer

PRIORITY = 12
FIRST_VALUES = {
    "supply_c": 45,
    "outdoor_c": 1,
    "supply_setpoint_c": 50,
    "heartbeat": 0,
    **{f"{room}.temperature_c": 21 for room in "abc"},
    **{f"{room}.setpoint_c": 18 for room in "abc"},
    "spare": 18,
    "zero": 0,
}
MAPPED = list(FIRST_VALUES)[:-2]


class Bacnet(BacnetDevice):
    """On a fixed local port, which two adapters cannot share. `released` lists what was ever handed back."""

    def __init__(self):
        super().__init__()
        self.options["local"], self.released, self.refused = f"127.0.0.1:{free_udp_port()}", [], set()
        for point, value in FIRST_VALUES.items():
            if point not in self.objects:
                self.add(point, AnalogInputObject if "temperature" in point else self._commandable(point), value)

    def _commandable(self, point):
        device = self

        class Watched(AnalogValueObjectCmd):
            async def write_property(self, name, value, index=None, priority=None):
                if point in device.refused:
                    raise ExecutionError("property", "write-access-denied")
                if isinstance(value, Null):
                    device.released.append(point)
                await super().write_property(name, value, index, priority)

        return type("AnalogWatched", (Watched,), {})

    def held(self):
        written = [point for point in FIRST_VALUES if isinstance(self.objects[point], AnalogValueObjectCmd)]
        return {point: value for point in written if (value := self.slot(point, PRIORITY)) is not None}


class Modbus(ModbusServer):
    def __init__(self):
        super().__init__()
        for point, value in FIRST_VALUES.items():
            self.set(point, value)

    def address(self, point):
        return 10 + list(FIRST_VALUES).index(point) if point in FIRST_VALUES else 199

    def get(self, point):
        return self.cells("holding", self.address(point))[0]

    def set(self, point, value):
        self.fill("holding", self.address(point), [int(value) % 65_536])


def site_text(bms, folder):
    (folder / "token").write_text(OPERATOR)
    steady_weather(folder)
    head = (
        f"bms.main = {toml({'adapter': bms.adapter, **bms.options})}\n"
        'weather.file = "steady.epw"\ncontrol.horizon_h = 3\noperation.mode = "control"\n'
        'web.operator_token.file = "token"\n'
    )
    text = head + (Path(__file__).parents[1] / "three-rooms.toml").read_text()
    for point in MAPPED:
        zone, _, role = point.rpartition(".")
        line = f"points.{role} = {toml({'address': bms.address(point)})}\n"
        text = text.replace(f"[zones.{zone}]\n", f"[zones.{zone}]\n{line}") if zone else line + text
    return text


def renamed(text, **names):
    """All at once."""
    return re.sub(r'(?<=\[zones\.)\w+(?=\])|(?<=")\w(?=")', lambda found: names.get(found[0], found[0]), text)


def without_room(text, name):
    return "\n\n".join(part for part in text.split("\n\n") if f"[zones.{name}]" not in part and f'"{name}"' not in part)


class Api:
    def __init__(self, address):
        self.http = httpx.Client(base_url=f"{address}/api/v1", headers=bearer(OPERATOR), trust_env=False, timeout=60)

    def get(self, path, **query):
        return self.http.get(path, params=query).raise_for_status().json()

    def post(self, path, **body):
        return self.http.post(path, json=body).raise_for_status().json()

    def alarms(self, kind):
        return {each["subject"]: each["message"] for each in self.get("alarms")["items"] if each["kind"] == kind}

    def logged(self, action):
        """Oldest first."""
        return [each["detail"] for each in reversed(self.get("audit")["items"]) if each["action"] == action]

    def after_reload(self, act):
        """What the log of changes says of the reload that `act` brings about."""
        count = len(self.logged("reload-site-file"))
        act()
        return wait_until(lambda: self.logged("reload-site-file")[count:])[0]


class Building:
    """The daemon runs in a thread, on a clock that `step` moves."""

    def __init__(self, bms, folder):
        self.bms, self.folder, self.path, self.clock = bms, folder, folder / "site.toml", ManualClock(NOW)
        self.text = site_text(bms, folder)
        self.path.write_text(self.text)

    @contextmanager
    def running(self, killed=False):
        file = SiteFile(self.path, ())
        with ExitStack() as stack:
            signals = stack.enter_context(mock.patch("service.daemon.app.on_signals"))
            resources = stack.enter_context(open_resources(file.first_site, self.folder / "data", 0))
            client, weather = stack.enter_context(open_building(resources, self.clock))
            tokens = load_tokens(file.first_site.web)
            self.daemon = stack.enter_context(open_daemon(resources, client, weather, self.clock, tokens, file))
            self.store, self.hang_up, self.api = (
                resources.journal.store,
                signals.call_args[0][1],
                Api(resources.address),
            )
            stack.callback(self.api.http.close)
            thread = threading.Thread(target=self.daemon.serve, args=(quarter_hours(),))
            thread.start()
            try:
                wait_until(lambda: self.daemon.runtime.status.record)
                yield self
            finally:
                if killed:
                    self.daemon.runtime.stop = dict
                self.daemon.stop()
                thread.join()

    def edit(self, text):
        return self.api.after_reload(lambda: self.path.write_text(text))

    def step(self, count=1):
        for _ in range(count):
            self.clock.advance()
            wait_until(lambda: self.daemon.runtime.status.record.time == self.clock.now())
        return self.daemon.runtime.status.record
