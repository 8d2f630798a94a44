"""The school, the flats and the heat-pump office: logged, calibrated and controlled on the realistic plant."""

import argparse
import copy
import json
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from adapters.simulated.forecast import FallibleForecast
from adapters.simulated.plant import SimulatedPlant
from adapters.simulated.realistic import RealisticBuilding
from benchmarks.control import verdict
from benchmarks.rival_curves import Week, cost_at, search
from benchmarks.scenarios import DE_BILT
from service.calibration.versions import parameters_from
from service.core.clocks import SystemClock
from service.core.resources import EXAMPLES
from service.core.timegrid import STEPS_PER_DAY
from service.simulation.closed_loop import WARM_UP_DAYS, simulate
from service.simulation.scores import score
from service.site.load import load_site
from service.weather.source import open_weather
from tests.public_data import DATA

WEATHER = DATA / "weather" / DE_BILT
LOGGED_DAYS = 8  # after the warm-up: five to fit, and three unseen
DAY_AHEAD = f"tariffs.electricity={{file={json.dumps(str(DATA / 'prices' / 'nl_2023.csv'))}, surcharge_per_kwh=0.05}}"
SETTINGS = {"school": (), "flats": (), "heat-pump-office": (DAY_AHEAD,)}
MOST_EXTRA_PERCENT = {"school": 0, "flats": 0, "heat-pump-office": -12}


@dataclass(frozen=True)
class Case:
    building: str
    start: date = date(2023, 1, 16)
    seed: int = 1

    @property
    def file(self):
        return EXAMPLES / f"{self.building}.toml"

    def site(self):
        return load_site(self.file, SETTINGS[self.building])

    def commission(self, folder):
        """With the commands that a user would give. Returns what `identify` says."""
        first = self.start - timedelta(LOGGED_DAYS + WARM_UP_DAYS)
        trace, weather = folder / "log.csv", ("--weather", WEATHER)
        _hydronic("check", self.file)
        logging = ("--plant", "realistic", "--seed", self.seed, "--start", first, "--days", LOGGED_DAYS)
        learning = ("--controller", "curve", "--set", f"learning.until={self.start}")
        _hydronic("simulate", self.file, *weather, *logging, *learning, "--trace", trace)
        return json.loads(
            _hydronic("identify", self.file, "--data", trace, *weather, "--adopt", "--data-dir", folder, "--json")
        )

    def control(self, parameters):
        """The run, its result, and its week for the rivals."""
        site, memories = self.site(), []
        weather, building = open_weather(site, SystemClock(), WEATHER), RealisticBuilding(site, self.seed)

        def plant(setup):
            return SimulatedPlant(setup, building, FallibleForecast(setup.weather, setup.clock, self.seed))

        def keep_the_start(done, _):
            if done == WARM_UP_DAYS * STEPS_PER_DAY + 1:  # the plant has not yet run the first scored step
                memories.append(copy.deepcopy(building.memory))

        run = simulate(
            site, weather, self.start, 7, plant=plant, seed=self.seed, parameters=parameters, progress=keep_the_start
        )
        week = Week(site, weather, building, memories[0], run.scored[0].time, run.price_per_kwh)
        return run, week.result(run.truths[run.warm_up :], building.memory["state"]), week


def _hydronic(*arguments):
    command = [Path(sys.executable).with_name("hydronic"), *arguments]
    return subprocess.run(list(map(str, command)), check=True, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL).stdout


def measure(case):
    with tempfile.TemporaryDirectory() as folder:
        began, fit = time.monotonic(), case.commission(Path(folder))
        seconds = time.monotonic() - began
        parameters = parameters_from(case.site(), Path(folder)) if fit["adopted"] else None
    run, ours, week = case.control(parameters)
    tuned = [result for result, _ in search(week, ours.cold_kh)]
    steps_s = [(record.timings_ms["estimate"] + record.timings_ms["plan"]) / 1000 for record in run.scored]
    alarms = sorted({f"{alarm.kind} {alarm.subject}" for alarm in run.alarms if alarm.start >= run.scored[0].time})
    return fit, seconds, score(run), steps_s, alarms, ours, week.untuned(), tuned


def report(case, fit, seconds, scores, steps_s, alarms, ours, untuned, tuned):
    print(f"{case.building}, from {case.start}, seed {case.seed}")
    print(f"  logged and calibrated in {seconds:.0f} s: {fit['reason']}")
    print(
        f"  alarms: {', '.join(alarms) or 'none'}; bought, kWh: { {k: round(v) for k, v in scores.bought_kwh.items()} }"
    )
    stored = ours.billed - ours.cost  # added back to every cost, so that each is a bill for ending as mpc does
    print(f"  mpc: too cold {ours.cold_kh:.1f} K h, bill {ours.billed:.2f}")
    print(f"  untuned curve: too cold {untuned.cold_kh:.1f} K h, bill {untuned.cost + stored:.2f}")
    if (rival := cost_at(tuned, ours.cold_kh)) is None:
        warmest = min(tuned, key=lambda each: each.cold_kh)
        print(f"  no curve is as warm; the warmest is too cold by {warmest.cold_kh:.1f} K h")
        rival = warmest.cost
    print(f"  best curve: bill {rival + stored:.2f}")
    verdict(
        "cost over the best curve's, %", 100 * (ours.billed / (rival + stored) - 1), MOST_EXTRA_PERCENT[case.building]
    )
    verdict("fallback cycles", scores.fallback_cycles, 0)
    verdict(f"median step, s (longest {max(steps_s):.2f})", np.median(steps_s), 1)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", action="append", choices=list(SETTINGS), help="default: all")
    parser.add_argument("--start", type=date.fromisoformat, default=Case.start)
    parser.add_argument("--seed", type=int, default=Case.seed)
    arguments = parser.parse_args()
    cases = [Case(name, arguments.start, arguments.seed) for name in arguments.only or SETTINGS]
    with ProcessPoolExecutor(2) as pool:
        for case, measured in zip(cases, pool.map(measure, cases), strict=True):
            report(case, *measured)


if __name__ == "__main__":
    main()
