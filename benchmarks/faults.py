"""10,000 cycles with random faults on the realistic plant, beside the heating curve under the same faults."""

import argparse
import gc
import logging
import math
import random
import sqlite3
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import psutil

from service.control.plan import PlanningError
from service.core.timegrid import STEP, STEPS_PER_DAY
from service.ports import Reading
from service.site.bands import Calendar
from service.storage import open_journal
from service.storage.database import SQLITE_NAME
from tests.rig import Rig
from tests.servers import wait_until

START = datetime(2026, 10, 20, tzinfo=UTC)  # the clocks change in the first week
CYCLES_BETWEEN_FAULTS = 24
COARSE_DEVICE = "zones.room-4.points.setpoint_c={step=0.5}"
BMS_KINDS = {
    "priorities": {},  # as over BACnet, with a watchdog
    "no-priorities": {"priorities": False},  # as over Modbus or Priva
    "no-watchdog": {"priorities": False, "watchdog": False},
}
BAD_READINGS = (None, Reading(math.nan), Reading("n/a"), Reading(0, START - timedelta(days=9)), Reading(160))


@contextmanager
def setting(table, key, value):
    table[key] = value
    yield
    table.pop(key, None)


@contextmanager
def attribute(owner, name, value, healthy):
    setattr(owner, name, value)
    yield
    setattr(owner, name, healthy)


class Faults:
    """Each public method is a context in which its fault holds. `luck` is the same for both controllers."""

    def __init__(self, rig, data_dir):
        self._rig, self._bms, self._database = rig, rig.bms, data_dir / SQLITE_NAME
        self._solver_fault = None
        self.steps_off = 0

    def bad_reading(self, luck):
        point = luck.choice([f"{self._zone(luck)}.temperature_c", f"{self._zone(luck)}.valve", "supply_c"])
        return setting(self._bms.readings, point, luck.choice(BAD_READINGS))

    def outdoor_sensor_lost(self, luck):
        return setting(self._bms.readings, "outdoor_c", None)

    def forecast_lost(self, luck):
        return attribute(self._rig.weather, "fault", luck.choice(["502", "nulls"]), None)

    def solver_fails(self, luck):
        return attribute(self, "_solver_fault", luck.choice(["time", "nan"]), None)

    def bms_down(self, luck):
        return attribute(self._bms, "down", True, False)

    def half_the_writes_fail(self, luck):
        points = ["supply_setpoint_c", "heat_enable", *(f"{z}.setpoint_c" for z in self._rig.site.controlled_zones)]
        return attribute(self._bms, "refuses", set(luck.sample(points, 3)).__contains__, lambda _: False)

    def valve_stuck(self, luck):
        return setting(self._bms.stuck, self._zone(luck), luck.choice([0.0, 0.3, 1.0]))

    def boiler_short(self, luck):
        return attribute(self._bms, "supply_cap_c", luck.uniform(30, 45), math.inf)

    def window_open(self, luck):
        return setting(self._bms.windows, self._zone(luck), luck.uniform(2, 8))

    @contextmanager
    def override_at_the_bms(self, luck):
        room = (f"{self._zone(luck)}.setpoint_c", round(luck.uniform(19, 25)))
        point, value = luck.choice([room, ("supply_setpoint_c", round(luck.uniform(40, 65)))])
        self._bms.override(point, value)
        yield
        self._bms.override(point, None)

    @contextmanager
    def database_locked(self, luck):
        with closing(sqlite3.connect(self._database, timeout=60, isolation_level=None)) as rival:
            rival.execute("BEGIN EXCLUSIVE")
            yield

    def killed(self, luck):
        return self._off(luck.randint(0, 8))

    def stopped(self, luck):
        self._rig.runtime.stop()
        return self._off(luck.randint(0, 8))

    def state_damaged(self, luck):
        self._rig.journal.save_document("state", "{")
        return self._off(0)

    @contextmanager
    def power_cut(self, luck):
        with attribute(self._bms, "supply_cap_c", 1, math.inf), self._off(luck.randint(8, 2 * STEPS_PER_DAY)):
            yield

    @contextmanager
    def clock_set_back(self, luck):
        self._rig.clock.advance(-luck.randint(2, 8) * STEP)
        yield

    def arm_the_solver(self):
        controller = self._rig.cycle.controller
        plan = controller.plan

        def faulty(situation):
            if self._solver_fault == "time":
                raise PlanningError("the solver ran out of time")
            good = plan(situation)
            return replace(good, supply_c=good.supply_c * math.nan) if self._solver_fault else good

        controller.plan = faulty

    @contextmanager
    def _off(self, steps):
        self.steps_off = steps
        yield
        self._rig.restart()
        self.arm_the_solver()

    def _zone(self, luck):
        return luck.choice(self._rig.site.controlled_zones)


# How often each comes, and the most cycles that it lasts; 0 for one that falls between two cycles.
KINDS = {
    "bad_reading": (6, 32),
    "outdoor_sensor_lost": (1, 3 * STEPS_PER_DAY),
    "forecast_lost": (3, 130),
    "solver_fails": (4, 16),
    "bms_down": (3, 16),
    "half_the_writes_fail": (3, 16),
    "valve_stuck": (3, 48),
    "boiler_short": (2, 32),
    "window_open": (4, 8),
    "override_at_the_bms": (3, 32),
    "database_locked": (1, 16),
    "killed": (2, 0),
    "stopped": (1, 0),
    "state_damaged": (0.5, 0),
    "power_cut": (0.3, 0),
    "clock_set_back": (0.5, 0),
}


@dataclass
class Tally:
    faults: Counter = field(default_factory=Counter)
    actors: Counter = field(default_factory=Counter)
    cold_kh: float = 0
    warm_kh: float = 0
    bad_writes: int = 0
    steps_off: int = 0
    missed: int = 0
    lost: int = 0
    fuel_kwh: float = 0
    memory_mb: list = field(default_factory=list)
    handles: list = field(default_factory=list)


def is_within_limits(point, value):
    low, high = {"supply_setpoint_c": (25, 70), "heat_enable": (0, 1), "heartbeat": (0, 32_767)}.get(point, (10, 30))
    return low <= value <= high and (point != "room-4.setpoint_c" or value % 0.5 == 0)


class Soak:
    def __init__(self, mode, bms, journal, data_dir, seed):
        options = {"start": START, "journal": journal, "seed": seed, "quick": False, **BMS_KINDS[bms]}
        self.rig = Rig(f"operation.mode={mode}", COARSE_DEVICE, **options)
        self.faults, self.tally, self.luck = Faults(self.rig, data_dir), Tally(), random.Random(seed)
        self.faults.arm_the_solver()
        self.calendar, self.active = Calendar(self.rig.site), {}
        self.scored = np.array([zone.controlled for zone in self.rig.site.zones.values()])

    def run(self, cycles):
        rig, tally = self.rig, self.tally
        for number in range(cycles):
            self._change_faults(number)
            record = rig.runtime.run_cycle()
            tally.actors[record.actor] += 1
            tally.missed += record.missed_cycles
            tally.bad_writes += sum(not is_within_limits(*write) for write in rig.bms.writes)
            for log in (rig.bms.writes, rig.bms.attempts, rig.events):
                log.clear()
            self._pass_a_step()
            if number % STEPS_PER_DAY == 0:
                rig.journal.prune(rig.clock.now())
            if (number + 1) % (cycles // 10) == 0:
                gc.collect()
                tally.memory_mb.append(psutil.Process().memory_info().rss / 1e6)
                tally.handles.append(psutil.Process().num_fds())
        for _, context in self.active.values():
            context.__exit__(None, None, None)
        tally.fuel_kwh = rig.plant.truth().fuel_kwh
        return tally

    def _change_faults(self, number):
        for kind in [kind for kind, (end, _) in self.active.items() if end <= number]:
            self.active.pop(kind)[1].__exit__(None, None, None)
        kind = self.luck.choices(list(KINDS), [weight for weight, _ in KINDS.values()])[0]
        if self.luck.randrange(CYCLES_BETWEEN_FAULTS) or kind in self.active or not number:
            return
        self.tally.faults[kind] += 1
        context = getattr(self.faults, kind)(self.luck)
        if longest := KINDS[kind][1]:
            context.__enter__()
            self.active[kind] = number + self.luck.randint(1, longest), context
            return
        self.faults.steps_off = 0
        with context:
            self.tally.steps_off += self.faults.steps_off
            for _ in range(self.faults.steps_off):
                self._pass_a_step()

    def _pass_a_step(self):
        self.rig.wait()
        true_c = np.array(list(self.rig.plant.truth().temperature_c.values()))
        bands = self.calendar.bands(self.rig.clock.now(), 1)
        self.tally.cold_kh += np.maximum(bands.low_c[0] - true_c, 0)[self.scored].sum() / 4
        self.tally.warm_kh += np.maximum(true_c - bands.high_c[0], 0)[self.scored].sum() / 4


def soak(mode, bms, cycles, seed):
    logging.getLogger("service").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as folder, closing(open_journal(Rig().site, Path(folder))) as journal:
        tally = Soak(mode, bms, journal, Path(folder), seed).run(cycles)
        wait_until(lambda: not journal.health().spooled)
        with closing(sqlite3.connect(Path(folder) / SQLITE_NAME)) as database:
            tally.lost = cycles - database.execute("SELECT count(*) FROM cycles").fetchone()[0]
    return tally


def report(bms, cycles, seed):
    with ProcessPoolExecutor(2, max_tasks_per_child=1) as pool:  # so that each run's memory is its own
        mpc, curve = pool.map(soak, ("control", "curve"), *([each] * 2 for each in (bms, cycles, seed)))
    print(f"\nBMS: {bms}")
    print(f"{cycles} cycles, {mpc.faults.total()} faults, no crash: {dict(mpc.faults)}")
    print("who acted:", {str(actor): count for actor, count in mpc.actors.items()})
    print(f"writes outside their limits: {mpc.bad_writes} (target 0)")
    print(f"cycles missed while off: {mpc.steps_off}; reported as missed: {mpc.missed} (target: the same)")
    print(f"cycles not in the database: {mpc.lost} (target 0)")
    print("memory after each tenth, MB:", " ".join(f"{each:.0f}" for each in mpc.memory_mb))
    print(f"  over the second half: {mpc.memory_mb[-1] / mpc.memory_mb[4] - 1:+.1%} (target: it levels off)")
    print("open files:", *mpc.handles)
    for name, each in (("mpc", mpc), ("curve", curve)):
        total_kh = each.cold_kh + each.warm_kh
        print(
            f"{name}: discomfort {total_kh:.0f} K h ({each.cold_kh:.0f} too cold, {each.warm_kh:.0f} too warm), "
            f"fuel {each.fuel_kwh:.0f} kWh"
        )
    print("target: mpc is less cold than the curve", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cycles", type=int, default=10_000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--bms", choices=BMS_KINDS, action="append", help="default: each in turn")
    arguments = parser.parse_args()
    for bms in arguments.bms or BMS_KINDS:
        report(bms, arguments.cycles, arguments.seed)


if __name__ == "__main__":
    main()
