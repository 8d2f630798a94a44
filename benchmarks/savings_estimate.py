"""The report's saving against the true one: the simulated office is run under the controller and under the curve."""

import argparse
from dataclasses import replace
from datetime import date

from service.core.clocks import ManualClock
from service.core.resources import OFFICE
from service.core.timegrid import STEPS_PER_HOUR, local_midnight
from service.insight.savings import estimate_saving
from service.records import Mode
from service.simulation.closed_loop import simulate
from service.simulation.scores import score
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
    true, true_curve = score(ours), score(theirs)
    estimate = estimate_saving(site, None, ours.scored)
    # Shadow mode beside a BMS that runs the curve leaves the same records as the curve itself.
    shadow = estimate_saving(site, None, [replace(record, mode=Mode.SHADOW) for record in theirs.scored])
    print(
        f"{plant}, {schedule}, seed {seed}: true {1 - true.fuel_kwh / true_curve.fuel_kwh:5.1%}, "
        f"estimate {estimate.fuel_share:5.1%} "
        f"({1 - estimate.controller.fuel_kwh / estimate.curve.fuel_kwh:5.1%} before stored heat), "
        f"from shadow mode {shadow.fuel_share:5.1%}; too cold, K·h, true and replayed: "
        f"controller {true.too_cold_k / STEPS_PER_HOUR:.1f} and {estimate.controller.too_cold_kh:.1f}, "
        f"curve {true_curve.too_cold_k / STEPS_PER_HOUR:.1f} and {estimate.curve.too_cold_kh:.1f}",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=7)
    arguments = parser.parse_args()
    print("Fuel saved over the default curve, by the site file's model. There is no target.")
    for case in CASES:
        compare(*case, arguments.days)


if __name__ == "__main__":
    main()
