"""The simulated office with radio valves behind a real broker, and its plant room on a BMS with a watchdog."""

from datetime import timedelta

import numpy as np

from adapters.simulated import realistic_plant
from adapters.simulated.thermostats import Thermostats
from service.bms.factory import open_client
from service.core.clocks import ManualClock
from service.core.resources import OFFICE
from service.core.timegrid import STEP, STEP_S, STEPS_PER_HOUR
from service.runtime.wiring import build_runtime
from service.simulation.devices import parse_devices
from service.simulation.plant import PlantSetup
from service.site.bands import Calendar
from service.site.load import load_site
from service.weather.source import open_weather
from tests.adapters.bench import REAL_WEATHER, toml
from tests.adapters.mqtt.networks import LoRaWan

ROOMS = [f"room-{number}" for number in range(2, 6)]
PLANT_POINTS = ("supply_c", "outdoor_c", "supply_setpoint_c", "heat_enable", "heartbeat")
WATCHDOG = timedelta(minutes=40)
LORAWAN_LOSS = 0.1  # of uplinks and of downlinks
LORAWAN_PERIOD_S = 600
_ON_OFF = '{kind = "on-off", hysteresis_k = 1%s}'  # a Sonoff shuts at its setpoint, and opens 1 K below


class _Heads(Thermostats):
    """One that is fed a room's temperature regulates on the last value that it got."""

    fed_c = np.nan

    def _felt_k(self, memory):
        air_c = memory["state"][self._layout.air]
        return np.where(np.isnan(self.fed_c), super()._felt_k(memory), self.fed_c - air_c)


class RadioOffice:
    """The heads feel their radiators, and act on a new setpoint ten minutes late. The controller is told neither."""

    def __init__(
        self, make_network, models, start, *settings, sensors="separate", seed=1, weather_file=None, journal=None
    ):
        """`sensors` are `separate`, `fed` to the heads that take them, or the `heads`' own."""
        self.clock, self.journal, self.alarms = ManualClock(start), journal, []
        self.network = network = make_network(self.clock)
        self.heads = {room: network.add(model) for room, model in zip(ROOMS, models, strict=True)}
        self.sensors = self.heads if sensors == "heads" else {room: network.add("sensor") for room in ROOMS}
        self.silent = set()  # names of devices
        on_off = [room for room, head in self.heads.items() if head.model == "sonoff-trvzb"]
        true_site = load_site(OFFICE, [*settings, *(f"zones.{room}.valve={_ON_OFF % ''}" for room in on_off)])
        valves = [f"zones.{room}.valve={_ON_OFF % ', offset_k = 0.5'}" for room in on_off]
        self.site = load_site(OFFICE, [*settings, *valves, REAL_WEATHER, *self._mapping(sensors == "fed")])
        devices, weather = parse_devices(["radio-heads"]), open_weather(true_site, self.clock, weather_file)
        self.plant = realistic_plant(PlantSetup(true_site, weather, self.clock, seed, devices=devices))
        self._thermostats = self.plant._building._thermostats = _Heads(devices, self.plant._building.model.layout)
        self._calendar, self._random = Calendar(true_site), np.random.default_rng(seed)
        self._reported, self._sensed_c, self._beat_at = {}, {}, start
        self.cold_kh = dict.fromkeys(ROOMS, 0.0)
        self.client = self.runtime = None
        self.start()

    def start(self):
        self.client = open_client(self.site, self.clock, {"plant": self.plant})
        self.runtime = build_runtime(
            self.site,
            self.client,
            self.plant.forecast,
            self.clock,
            locks=[],
            journal=self.journal,
            notify=lambda changed: self.alarms.extend(alarm for alarm in changed if alarm.end is None),
        )

    def close(self):
        """As a kill: nothing is released."""
        if self.client:
            self.client.close()
        self.client = self.runtime = None

    def run(self, steps):
        """Returns the records, if the daemon runs."""
        records = []
        for _ in range(steps):
            self._report()
            if self.runtime:
                records.append(self.runtime.run_cycle())
                self._beat_at = self.clock.now()
            elif self.clock.now() - self._beat_at > WATCHDOG:
                for point in PLANT_POINTS:
                    self.plant.release(point)
            self._deliver()
            low_c, true_c = self._calendar.bands(self.clock.now(), 1).low_c[0], self.plant.truth().temperature_c
            for room, each_c in zip(self.site.zones, low_c, strict=True):
                if room in ROOMS:
                    self.cold_kh[room] += max(each_c - true_c[room], 0) / STEPS_PER_HOUR
            self.clock.advance(STEP)
        return records

    def most_writes_in_a_day(self):
        logs = [head.writes for head in self.heads.values()]
        return max(sum(timedelta(0) <= b - a < timedelta(1) for b in log) for log in logs for a in log)

    def _mapping(self, fed):
        yield f"bms.radio={toml({'adapter': 'mqtt', **self.network.options})}"
        yield 'bms.plant={adapter = "simulated"}'
        yield from (f'points.{point}={{bms = "plant"}}' for point in PLANT_POINTS)
        for room, head in self.heads.items():
            roles = {"temperature_c": self.sensors[room], "setpoint_c": head, "valve": head}
            for role, device in (roles | ({"external_sensor_c": head} if fed else {})).items():
                if address := self.network.address(device, role):
                    yield f"zones.{room}.points.{role}={toml({'bms': 'radio', 'address': address})}"

    def _is_lost(self):
        return isinstance(self.network, LoRaWan) and self._random.random() < LORAWAN_LOSS

    def _report(self):
        building, zones = self.plant._building, list(self.site.zones)
        values = self.plant.read([f"{room}.{role}" for room in ROOMS for role in ("temperature_c", "valve")])
        for room, head in self.heads.items():
            # The last uplink came some minutes ago.
            age_s = self._random.uniform(0, LORAWAN_PERIOD_S) if isinstance(self.network, LoRaWan) else 0
            now_c = values[f"{room}.temperature_c"].value
            then_c = now_c + (self._sensed_c.get(room, now_c) - now_c) * age_s / STEP_S
            self._sensed_c[room], self.sensors[room].temperature_c = now_c, round(then_c, 1)
            head.temperature_c = round(then_c + self._thermostats._felt_k(building.memory)[zones.index(room)], 1)
            head.opening = values[f"{room}.valve"].value
            for device in {head.name: head, self.sensors[room].name: self.sensors[room]}.values():
                self._speak(device, age_s)

    def _speak(self, device, age_s):
        """Zigbee on a change and at least hourly; LoRaWAN in every period."""
        state, now = (device.temperature_c, round(device.opening, 2)), self.clock.now()
        last_state, last_time = self._reported.get(device.name, (None, now))
        is_due = isinstance(self.network, LoRaWan) or state != last_state or now - last_time >= timedelta(hours=1)
        if is_due and device.name not in self.silent and not self._is_lost():
            self.network.report(device, age_s)
            self._reported[device.name] = state, now

    def _deliver(self):
        self.network.listen()
        for room, head in self.heads.items():
            if head.name not in self.silent:
                if self._is_lost():
                    head.queue = head.queue[1:]
                else:
                    self.network.deliver(head)
            shift_k = 0.5 * (head.model == "sonoff-trvzb")
            self.plant.write(f"{room}.setpoint_c", 5 if head.is_off else head.setpoint_c - shift_k)
        fed = [self.heads[zone].room_sensor_c(self.clock.now()) if zone in ROOMS else None for zone in self.site.zones]
        self._thermostats.fed_c = np.array(fed, dtype=float)
