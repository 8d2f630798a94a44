"""The real cycle on a simulated building whose every part can be made to fail."""

import threading
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from queue import SimpleQueue

import numpy as np

from adapters.simulated import exact_plant, realistic_plant
from service.bms.factory import client_over
from service.core.clocks import ManualClock
from service.core.resources import OFFICE
from service.core.timegrid import STEP
from service.daemon.loop import Wakeup
from service.ports import Bms, BmsError, Reading, WeatherError
from service.records import JournalHealth
from service.runtime.wiring import build_runtime
from service.simulation.plant import PlantSetup
from service.site.load import load_site
from service.weather.source import open_weather

MONDAY_MORNING = datetime(2026, 1, 12, 8, tzinfo=UTC)
WATCHDOG = timedelta(minutes=40)
QUICK = "control.horizon_h=3"


class FaultyBms(Bms):
    """Stands between the cycle and the plant.

    Without `priorities` it is like Modbus or Priva: the last write wins, whoever made it, and nothing can be released.
    Its `watchdog` is the one that an installer sets.
    """

    def __init__(self, plant, site, clock, priorities=True, watchdog=True):
        self.plant, self._site, self._clock = plant, site, clock
        self.priorities, self.watchdog = priorities, watchdog
        self.down = False
        self.hang = None  # an Event that every call waits for
        self.readings = {}  # point -> the Reading served instead
        self.refuses = lambda point: False
        self.refuses_release = lambda point: False
        self.operator = {}  # point -> value, outranking ours
        self.stuck = {}  # zone -> opening
        self.windows = {}  # zone -> air changes an hour
        self.supply_cap_c = np.inf  # for all circuits, or an array by circuit
        self.log = {}  # point -> samples
        self.writes, self.attempts, self.held = [], [], {}
        self._beat_at = None
        self._break_the_physics(plant._building)

    def read(self, points):
        self._answer()
        served = dict(self.plant.read(points))
        served |= {point: Reading(value, overridden=True) for point, value in self.operator.items()}
        served |= {f"{zone}.valve": Reading(opening) for zone, opening in self.stuck.items()}
        if self.priorities:
            served = {point: replace(each, overridden=point in self.operator) for point, each in served.items()}
        return served | self.readings

    def why_not_writable(self, point):
        return self.plant.why_not_writable(point)

    def write(self, point, value):
        self._answer()
        self.attempts.append(point)
        if self.refuses(point):
            raise BmsError("write refused")
        self.writes.append((point, value))
        self.held[point] = value
        self.plant.write(point, self.operator.get(point, value))
        if point == "heartbeat":
            self._beat_at = self._clock.now()

    def release(self, point):
        self._answer()
        if not self.priorities:
            return False
        if self.refuses_release(point):
            raise BmsError("release refused")
        self.held.pop(point, None)
        self._settle(point)
        return True

    def history(self, points, start, end):
        self._answer()
        return {point: [each for each in log if start <= each.time <= end] for point, log in self.log.items()}

    def override(self, point, value):
        """None ends it."""
        self.operator.pop(point, None)
        if value is not None:
            self.operator[point] = value
        self._settle(point)
        if not self.priorities:
            self.operator.pop(point, None)

    def tick(self):
        self.plant.truth()
        if self.watchdog and self._beat_at and abs(self._clock.now() - self._beat_at) > WATCHDOG:
            points, self.held = list(self.held), {}
            for point in points:
                self._settle(point)

    def _settle(self, point):
        value = self.operator.get(point, self.held.get(point))
        self.plant.release(point) if value is None else self.plant.write(point, value)

    def _answer(self):
        if self.hang:
            self.hang.wait()
        if self.down:
            raise BmsError("connection refused")

    def _break_the_physics(self, building):
        run, advance, zones = building._run, building.advance, self._site.zones
        air_w_k = np.array([zone.floor_area_m2 * zone.height_m * 1206 / 3600 for zone in zones.values()])

        def faulty_run(actuation, conditions, gain_w, duration_s):
            if self.stuck:
                stuck = np.array([self.stuck.get(name, np.nan) for name in zones])
                actuation = replace(actuation, opening=np.where(np.isnan(stuck), actuation.opening, stuck))
            if self.windows:
                changes = np.array([self.windows.get(name, 0) for name in zones])
                draught_w = changes * air_w_k * (conditions.outdoor_c[0] - building.air_c)
                gain_w = draught_w + (0 if gain_w is None else gain_w)
            return run(actuation, conditions, gain_w, duration_s)

        building._run = faulty_run
        building.advance = lambda step, supply_c, *rest: advance(
            step, None if supply_c is None else np.minimum(supply_c, self.supply_cap_c), *rest
        )


class FaultyWeather:
    label = "test weather"

    def __init__(self, source):
        self._source = source
        self.fault = None  # "502", "nulls" or an Event to wait for

    def series(self, start, steps):
        if isinstance(self.fault, threading.Event):
            self.fault.wait()
        if self.fault == "502":
            raise WeatherError("HTTP 502")
        series = self._source.series(start, steps)
        return replace(series, outdoor_c=series.outdoor_c * np.nan) if self.fault == "nulls" else series


class ListJournal:
    def __init__(self, folder_id="here"):
        self.folder_id, self.audit = folder_id, []
        self.cycles, self.alarms, self.documents, self.pruned = [], {}, {}, []
        self.claimed = True

    def save_cycle(self, record):
        self.cycles.append(record)

    def save_alarms(self, alarms):
        self.alarms |= {alarm.id: alarm for alarm in alarms}

    def save_audit(self, entry):
        self.audit.append(entry)

    def save_renaming(self, renaming):
        self.cycles = [renaming.cycle(record) for record in self.cycles]

    def last_record(self):
        return self.cycles[-1] if self.cycles else None

    def save_document(self, name, text):
        self.documents[name] = text

    def load_document(self, name):
        return self.documents.get(name)

    def records(self, start, end):
        return [record for record in self.cycles if start <= record.time < end]

    def claim(self):
        return self.claimed

    def prune(self, now):
        self.pruned.append(now)

    def health(self):
        return JournalHealth()


class Rig:
    def __init__(
        self,
        *settings,
        file=OFFICE,
        truly=(),
        start=MONDAY_MORNING,
        journal=None,
        threaded=False,
        seed=None,
        quick=True,
        **bms,
    ):
        """`truly` are settings of the plant alone. With a seed it is the realistic one. `bms` are for FaultyBms."""
        settings = [*([QUICK] if quick else []), *settings]
        self.site = load_site(file, settings)
        true_site = load_site(file, [*settings, *truly]) if truly else self.site
        self.clock, self.journal, self._threaded = ManualClock(start), journal, threaded
        setup = PlantSetup(true_site, open_weather(self.site, self.clock), self.clock, seed or 0)
        self.plant = exact_plant(setup) if seed is None else realistic_plant(setup)
        self.bms, self.weather = FaultyBms(self.plant, self.site, self.clock, **bms), FaultyWeather(self.plant.forecast)
        self.events = []  # alarms, as they start and end
        self.notify = self.events.extend
        self.wakeups = SimpleQueue()
        self.restart()

    def restart(self, site=None):
        """As after a kill: nothing is released, and only the journal is left."""
        self.site = site or self.site
        self.runtime = self.another_runtime(self.journal)
        self.cycle = self.runtime.cycle

    def another_runtime(self, journal=None, site=None):
        site = site or self.site
        return build_runtime(
            site,
            client_over(site, self.bms, self.clock, threaded=self._threaded),
            self.weather,
            self.clock,
            locks=[],
            journal=journal,
            notify=lambda alarms: self.notify(alarms),
            wake=lambda: self.wakeups.put(Wakeup.CHANGE),
            threaded=self._threaded,
        )

    def run(self, cycles=1):
        """Each cycle is followed by its quarter hour."""
        records = []
        for _ in range(cycles):
            records.append(self.runtime.run_cycle())
            self.wait()
        return records

    def step(self):
        return self.run()[0]

    def wait(self, steps=1):
        for _ in range(steps):
            self.clock.advance(STEP)
            self.bms.tick()

    def alarms(self, kind):
        return [alarm for alarm in self.runtime.alarms.active if alarm.kind == kind]

    def named(self):
        """The kind and subject of every alarm that has been raised."""
        return {(alarm.kind, alarm.subject) for alarm in self.events}

    def true_c(self, zone):
        return self.plant.truth().temperature_c[zone]
