"""Comfort in the reference week: beside the paper's controllers and a tuned curve, and on the realistic plant."""

import argparse
from typing import get_args

import numpy as np

from benchmarks.like_for_like import verdict
from benchmarks.scenarios import EVERYDAY, REFERENCE, Scenario
from service.control.tuned_curve import best, search
from service.model.layout import Layout
from service.simulation.rivals import Rivals
from service.site.bands import Calendar
from service.site.control import ControllerName

CURVE_TRIALS = 1000


def show(name, scores):
    print(
        f"  {name:<22} violation {scores.violation_total_k:7.1f} K (cold {scores.too_cold_k:.1f}, "
        f"warm {scores.too_warm_k:.1f}), worst {scores.violation_max_k:.2f} K, Σ supply {scores.supply_sum_c:,.0f}, "
        f"fuel {scores.fuel_kwh:,.1f} kWh, valve writes a day {scores.valve_writes_per_day:.1f}, "
        f"fallbacks {scores.fallback_cycles}; all heated rooms too cold {scores.heated_too_cold_kh:.1f} K h",
        flush=True,
    )
    return scores


def demanding():
    scores = {name: show(name, REFERENCE.score(name)) for name in get_args(ControllerName)}
    ours = scores["mpc"]
    verdict("violation, K", ours.violation_total_k, 2)
    for rival, share in (("nominal-flow", 0.73), ("no-valves", 0.48), ("paper", 0.25)):
        verdict(f"violation over {rival}'s", ours.violation_total_k / scores[rival].violation_total_k, share)
    verdict("Σ supply beside paper's, %", 100 * abs(ours.supply_sum_c / scores["paper"].supply_sum_c - 1), 2)
    verdict("writes a day to the busiest valve", ours.valve_writes_per_day, 40)


def realistic():
    runs = [show(f"mpc, seed {seed}", REFERENCE.score("mpc", plant="realistic", seed=seed)) for seed in range(1, 6)]
    for seed in range(1, 6):
        show(f"curve, seed {seed}", REFERENCE.score("curve", plant="realistic", seed=seed))
    verdict("violation on the worst seed, K", max(run.violation_total_k for run in runs), 10)
    verdict("worst miss, K", max(run.violation_max_k for run in runs), 0.6)
    verdict("fallback cycles", sum(run.fallback_cycles for run in runs), 0)


def tuned_curve():
    """The curve with the least violation, tuned with hindsight on the reference week."""
    run = REFERENCE.run("curve")
    bands, zones = Calendar(run.site).bands(run.scored[0].time, len(run.scored)), Layout(run.site).controlled

    def violation_k(account):
        return np.maximum([bands.low_c - account.air_c, account.air_c - bands.high_c], 0)[..., zones].sum(axis=(1, 2))

    family, plant = Rivals(run).family, run.checkpoint
    tried = search(family, lambda moves: (violation_k(plant.run_quickly(moves)).sum(), np.zeros(1)), 0, CURVE_TRIALS)
    account = plant.run(family.moves(best(tried).point))
    cold_k, warm_k = violation_k(account)
    print(
        f"  violation {cold_k + warm_k:.1f} K (cold {cold_k:.1f}, warm {warm_k:.1f}), {account.fuel_kwh.sum():.0f} kWh"
    )
    print(f"  {family.settings(best(tried).point)}", flush=True)


def comfort_setting():
    for comfort in (0, 5, 10):
        scores = Scenario(EVERYDAY).score("mpc", f"control.comfort={comfort}", plant="realistic", seed=1)
        show(f"control.comfort={comfort}", scores)


PARTS = {"demanding": demanding, "tuned curve": tuned_curve, "realistic": realistic, "comfort setting": comfort_setting}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", action="append", choices=list(PARTS), help="default: all")
    for name in parser.parse_args().only or PARTS:
        print(name, flush=True)
        PARTS[name]()


if __name__ == "__main__":
    main()
