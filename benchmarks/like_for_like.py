"""What the fuel benchmarks share: a run beside its two rivals, as `hydronic compare` has them, and beside its limit."""

from dataclasses import dataclass

from benchmarks.limit import least_use
from service.simulation.comparison import Comparison, compare_with_curves
from service.simulation.rivals import DEFAULT_TRIALS, Use
from service.simulation.scores import Scores, score


@dataclass(frozen=True)
class Judged:
    scores: Scores
    alarms: list[str]
    comparison: Comparison
    limit: Use | None


def judge(run, with_limit=True, trials=DEFAULT_TRIALS):
    alarms = sorted({f"{alarm.kind} {alarm.subject}" for alarm in run.alarms if alarm.start >= run.scored[0].time})
    return Judged(score(run), alarms, compare_with_curves(run, trials), least_use(run) if with_limit else None)


def report(judged):
    ours, best, limit = judged.comparison.use, judged.comparison.best_curve, judged.limit
    rows = {"mpc": ours, "best curve": best, "installed curve": judged.comparison.installed_curve, "limit": limit}
    for name, use in rows.items():
        if use:
            print(
                f"  {name:<16} fuel {use.fuel_kwh:9,.1f} kWh, bill {use.energy_cost:8,.2f}, too cold "
                f"{use.too_cold_kh:6.2f} K h, too warm {use.too_warm_kh:7.1f} K h; "
                f"mpc's bill is {ours.energy_cost / use.energy_cost - 1:+.1%}"
            )
    print(f"  the best curve: {best.settings if best else 'none is as warm'}")
    if best and limit:
        covered = (best.energy_cost - ours.energy_cost) / (best.energy_cost - limit.energy_cost)
        print(f"  mpc covers {covered:.0%} of the way from the best curve to the limit")
    print(
        f"  writes a day to the busiest valve {judged.scores.valve_writes_per_day:.0f}, fallback cycles "
        f"{judged.scores.fallback_cycles}, alarms: {', '.join(judged.alarms) or 'none'}",
        flush=True,
    )


def saved_percent(judged):
    """Of the best curve's bill. If no curve is as warm there is no figure, and no target is met."""
    best = judged.comparison.best_curve
    return 100 * best.cost_share if best else float("nan")


def verdict(what, value, limit):
    print(f"  {'met   ' if value <= limit else 'MISSED'} {what}: {value:.3g}, at most {limit:g}", flush=True)
