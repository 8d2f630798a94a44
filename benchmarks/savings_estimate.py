"""The report's saving against the true one: the simulated office is run under the controller and under curves."""

import argparse
import time
from dataclasses import replace
from datetime import date

from service.core.clocks import ManualClock
from service.core.resources import OFFICE
from service.core.timegrid import local_midnight
from service.insight.best_curve import best_curve
from service.insight.savings import estimate_saving, replay_of
from service.records import Mode
from service.simulation.closed_loop import simulate
from service.simulation.comparison import compare_with_curves
from service.simulation.rivals import DEFAULT_TRIALS
from service.site.load import load_site
from service.weather.source import open_weather

START = date(2026, 1, 12)
CASES = (("exact", "everyday", 0), ("realistic", "everyday", 1), ("realistic", "demanding", 2))


def compare(plant, schedule, seed, days):
    site = load_site(OFFICE, [f"comfort.default={schedule}"])
    weather = open_weather(site, ManualClock(local_midnight(START, site.site.tz)))
    ours, theirs = (
        simulate(site, weather, START, days, controller=name, plant=plant, seed=seed) for name in ("mpc", "curve")
    )
    true, replay = compare_with_curves(ours, DEFAULT_TRIALS), replay_of(site, None, ours.scored)
    estimate, started_s = replay.saving(Mode.CONTROL), time.process_time()
    best = best_curve(replay.model, replay.period, replay.replayed(Mode.CONTROL)).saving
    search_s = time.process_time() - started_s
    # Shadow mode beside a BMS that runs the curve leaves the same records as the curve itself.
    shadow = estimate_saving(site, None, [replace(record, mode=Mode.SHADOW) for record in theirs.scored])
    print(
        f"{plant}, {schedule}, seed {seed}: over the installed curve, true {share(true.installed_curve)}, "
        f"estimate {share(estimate)}, from shadow mode {share(shadow)}; "
        f"over the best curve, true {share(true.best_curve)}, estimate {share(best)} after {search_s:.0f} s; "
        f"too cold in all heated rooms, K·h, true and replayed: "
        f"controller {true.use.too_cold_kh:.1f} and {estimate.controller.heated_too_cold_kh:.1f}, "
        f"installed curve {true.installed_curve.too_cold_kh:.1f} and {estimate.curve.heated_too_cold_kh:.1f}",
        flush=True,
    )


def share(saving):
    return f"{saving.fuel_share:.1%}" if saving else "none"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=7)
    arguments = parser.parse_args()
    print("Fuel saved, with stored heat counted. The estimates are by the site file's model. There is no target.")
    for case in CASES:
        compare(*case, arguments.days)


if __name__ == "__main__":
    main()
