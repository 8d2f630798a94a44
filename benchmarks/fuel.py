"""Fuel in the example office, like for like: beside two heating curves and the limit, on two plants.

No weight or margin of `mpc` is tuned on these days or seeds. It runs uncalibrated.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from datetime import date

from benchmarks.like_for_like import judge, report, saved_percent, verdict
from benchmarks.scenarios import CHICAGO, EVERYDAY, IN_CHICAGO, MASONRY, Scenario, radiators_scaled

JANUARY = Scenario(EVERYDAY, start=date(2023, 1, 16))
SEASON = replace(JANUARY, start=date(2022, 10, 3), days=182)
MOST_OVER_LIMIT_PERCENT = 2


@dataclass(frozen=True)
class Case:
    scenario: Scenario
    plant: str = "exact"
    seed: int = 0
    least_saved_percent: float | None = None


CASES = {
    "january": Case(JANUARY),
    "masonry": Case(replace(JANUARY, settings=EVERYDAY + MASONRY)),
    "small-radiators": Case(replace(JANUARY, settings=EVERYDAY + radiators_scaled(0.55))),
    "april": Case(replace(JANUARY, start=date(2022, 4, 18))),
    "chicago": Case(replace(JANUARY, settings=EVERYDAY + IN_CHICAGO, weather_file=CHICAGO)),
    **{f"detailed-january-{seed}": Case(JANUARY, "detailed", seed, 5) for seed in (21, 22, 23)},
    "season": Case(SEASON),
    "detailed-season": Case(SEASON, "detailed", 21, 10),
}


def measure(case):
    return judge(case.scenario.run("mpc", plant=case.plant, seed=case.seed))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", action="append", choices=list(CASES), help="default: all")
    names = parser.parse_args().only or list(CASES)
    with ProcessPoolExecutor(2) as pool:
        for name, judged in zip(names, pool.map(measure, map(CASES.get, names)), strict=True):
            print(name)
            report(judged)
            if least := CASES[name].least_saved_percent:
                verdict("fuel over the best curve's, %", -saved_percent(judged), -least)
            else:
                over = judged.scores.fuel_kwh / judged.limit.fuel_kwh - 1
                verdict("fuel over the limit's, %", 100 * over, MOST_OVER_LIMIT_PERCENT)


if __name__ == "__main__":
    main()
