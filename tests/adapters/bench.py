"""What the stand-ins for a BMS share: a loop of their own, and a way into the site file."""

import asyncio
import inspect
import threading
from datetime import UTC, datetime
from pathlib import Path

from service.bms.factory import open_client
from service.core.clocks import ManualClock
from service.core.resources import OFFICE
from service.ports import Connection
from service.site.load import load_site
from service.site.mapping import point_key
from tests.adapters.weather.sources import epw_text
from tests.bms.writing import writing

NOW = datetime(2026, 1, 12, 9, tzinfo=UTC)
# The points that every stand-in serves, and their first values.
SENSORS = {"supply_c": 45.0, "outdoor_c": -3.0, "room-2.temperature_c": 21.0}
SETPOINTS = {"supply_setpoint_c": 50.0, "room-2.setpoint_c": 20.0, "heat_enable": 1.0}
ROOM_SETPOINTS = [f"{zone}.setpoint_c" for zone, each in load_site(OFFICE).zones.items() if each.controlled]
# A real BMS may not run on synthetic weather. Tests that call a source name their own.
REAL_WEATHER = "weather.file=never-opened.epw"


class LoopThread:
    def __init__(self):
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()

    def call(self, function):
        async def inside():
            result = function()
            return await result if inspect.isawaitable(result) else result

        return asyncio.run_coroutine_threadsafe(inside(), self._loop).result(60)

    def close(self):
        self.call(lambda: asyncio.sleep(0))
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()


def connection(options, addresses, written=(), clock=None, **more):
    return Connection("main", options, addresses, clock or ManualClock(NOW), Path(), frozenset(written), **more)


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f'"{key}" = {toml(part)}' for key, part in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml, value)) + "]"
    return str(value).lower() if isinstance(value, bool) else repr(value)


def assignments(server, points, name="main"):
    """The --set values that connect a site to a stand-in."""
    mapping = [f"{point_key(point)}={toml({'bms': name, 'address': server.address(point)})}" for point in points]
    return [f"bms.{name}={toml({'adapter': server.adapter, **server.options})}", *mapping]


def client(server, mappings, clock, deadline_s=30, **options):
    """The service's own client. `mappings` has each point's table, and `deadline_s` is that of one call."""
    bms = toml({"adapter": server.adapter, **server.options, **options})
    points = [f"{point_key(point)}={toml(mapping)}" for point, mapping in mappings.items()]
    site = load_site(OFFICE, [REAL_WEATHER, f"bms.main={bms}", f"operation.deadline_s={4 * deadline_s}", *points])
    return writing(open_client, site, clock, whole=False)


def steady_weather(folder):
    """A --set value for a weather file that has every date. Each month is as many °C as its number."""
    path = folder / "steady.epw"
    path.write_text(epw_text(location="51.66,5.62,1.0,10", sun=(0, 0, 0)))
    return f"weather.file={path}"
