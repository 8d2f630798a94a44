"""The school, the flats and the heat-pump office: logged, calibrated and controlled on the realistic plant."""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

from benchmarks.like_for_like import judge, report, saved_percent, verdict
from benchmarks.scenarios import DE_BILT
from service.calibration.versions import parameters_from
from service.core.clocks import SystemClock
from service.core.resources import EXAMPLES
from service.simulation.closed_loop import WARM_UP_DAYS, simulate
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
        site = self.site()
        weather = open_weather(site, SystemClock(), WEATHER)
        return simulate(site, weather, self.start, 7, plant="realistic", seed=self.seed, parameters=parameters)


def _hydronic(*arguments):
    command = [Path(sys.executable).with_name("hydronic"), *arguments]
    return subprocess.run(list(map(str, command)), check=True, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL).stdout


def measure(case):
    with tempfile.TemporaryDirectory() as folder:
        began, fit = time.monotonic(), case.commission(Path(folder))
        seconds = time.monotonic() - began
        parameters = parameters_from(case.site(), Path(folder)) if fit["adopted"] else None
    return fit, seconds, judge(case.control(parameters))


def show(case, fit, seconds, judged):
    print(f"{case.building}, from {case.start}, seed {case.seed}")
    print(f"  logged and calibrated in {seconds:.0f} s: {fit['reason']}")
    report(judged)
    verdict("cost over the best curve's, %", -saved_percent(judged), MOST_EXTRA_PERCENT[case.building])
    verdict("fallback cycles", judged.scores.fallback_cycles, 0)
    verdict("median step, s", judged.scores.step_ms_median / 1000, 1)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", action="append", choices=list(SETTINGS), help="default: all")
    parser.add_argument("--start", type=date.fromisoformat, default=Case.start)
    parser.add_argument("--seed", type=int, default=Case.seed)
    arguments = parser.parse_args()
    cases = [Case(name, arguments.start, arguments.seed) for name in arguments.only or SETTINGS]
    with ProcessPoolExecutor(2) as pool:
        for case, measured in zip(cases, pool.map(measure, cases), strict=True):
            show(case, *measured)


if __name__ == "__main__":
    main()
