"""Comfort and fuel: the reference week, the realistic plant, and other buildings, climates and seasons."""

import argparse
from typing import get_args

from benchmarks.curve_search import thriftiest_curve
from benchmarks.scenarios import ELSEWHERE, EVERYDAY, REFERENCE, Scenario
from service.site.control import ControllerName


def show(name, scores):
    print(
        f"  {name:<22} violation {scores.violation_total_k:7.1f} K (cold {scores.too_cold_k:.1f}, "
        f"warm {scores.too_warm_k:.1f}), worst {scores.violation_max_k:.2f} K, Σ supply {scores.supply_sum_c:,.0f}, "
        f"fuel {scores.fuel_kwh:,.1f} kWh, valve writes a day {scores.valve_writes_per_day:.1f}, "
        f"fallbacks {scores.fallback_cycles}",
        flush=True,
    )
    return scores


def verdict(what, value, limit):
    print(f"  {'met   ' if value <= limit else 'MISSED'} {what}: {value:.3g}, at most {limit:g}", flush=True)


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


def beside_curves(scenario, margins_k=(0.3,)):
    """Returns the scores of `mpc`, and its fuel over that of the thriftiest curve at any of the margins."""
    ours, shares = show("mpc", scenario.score("mpc")), []
    show("untuned curve", scenario.score("curve"))
    for margin_k in margins_k:
        curve = thriftiest_curve(scenario, margin_k)
        shares.append(ours.fuel_kwh / show("thriftiest curve", scenario.score("curve", *curve)).fuel_kwh)
        print(f"    {', '.join(part.rpartition('curve.')[2] for part in curve)}; mpc saves {1 - shares[-1]:.1%}")
    return ours, max(shares)


def everyday():
    ours, share = beside_curves(Scenario(EVERYDAY), margins_k=(0.3, 0.1))
    verdict("violation, K", ours.violation_total_k, 2)
    verdict("fuel over the thriftiest curve's", share, 0.91)


def comfort_setting():
    for comfort in (0, 5, 10):
        scores = Scenario(EVERYDAY).score("mpc", f"control.comfort={comfort}", plant="realistic", seed=1)
        show(f"control.comfort={comfort}", scores)


PARTS = {
    "demanding": demanding,
    "realistic": realistic,
    "everyday": everyday,
    "comfort setting": comfort_setting,
    **{name: lambda scenario=scenario: beside_curves(scenario) for name, scenario in ELSEWHERE.items()},
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", action="append", choices=list(PARTS), help="default: all")
    for name in parser.parse_args().only or PARTS:
        print(name, flush=True)
        PARTS[name]()


if __name__ == "__main__":
    main()
