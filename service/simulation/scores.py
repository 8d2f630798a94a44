"""A run's figures, from the plant's true temperatures in the scored zones."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from service.control.paper import SLACK_WEIGHT, SUPPLY_WEIGHT
from service.core.timegrid import STEPS_PER_DAY, STEPS_PER_HOUR
from service.core.types import Array
from service.simulation.bill import bill
from service.simulation.closed_loop import Run
from service.site.mapping import zone_point
from service.site.schema import Site


@dataclass(frozen=True)
class Scores:
    violation_total_k: float
    violation_max_k: float
    supply_sum_c: float
    cost: float
    discomfort_kh: float
    too_cold_k: float  # the two parts of the total
    too_warm_k: float
    heat_kwh: float
    fuel_kwh: float
    writes: int
    valve_writes_per_day: float  # to the valve that got most
    fallback_cycles: int
    step_ms_median: float  # filter and plan
    energy_cost: float | None  # as the next, None if the plant does not tell what each tariff bills
    co2_kg: float | None
    bought_kwh: dict[str, float]  # by tariff
    heated_too_cold_kh: float  # in every zone with emitters, as the next
    heated_too_warm_kh: float
    stored_heat_kwh: float | None  # what the building holds at the end, over the start; None if the plant does not tell


def scored_zones(site: Site) -> list[str]:
    """Those whose comfort the plan answers for or, in a building without any, those with radiators."""
    return site.protected_zones or [name for name, zone in site.zones.items() if zone.radiators]


def heated_zones(run: Run) -> list[str]:
    """All with emitters, of which a third party's plant may not tell some."""
    return [name for name, zone in run.site.zones.items() if zone.radiators and name in run.truths[0].temperature_c]


def misses_k(run: Run, zones: list[str]) -> tuple[Array, Array]:
    """Too cold and too warm, by scored cycle and zone."""
    true_c = np.array([[truth.temperature_c[zone] for zone in zones] for truth in run.truths[run.warm_up : -1]])
    band_c = np.array([[(r.zones[zone].low_c, r.zones[zone].high_c) for zone in zones] for r in run.scored])
    return np.maximum(band_c[..., 0] - true_c, 0), np.maximum(true_c - band_c[..., 1], 0)


def score(run: Run) -> Scores:
    cold_k, warm_k = misses_k(run, scored_zones(run.site))
    heated_cold_k, heated_warm_k = misses_k(run, heated_zones(run))
    miss_k, records = cold_k + warm_k, run.scored
    supply_c = np.array(
        [[each.supply_setpoint_c or each.supply_c for each in record.circuits] for record in records], dtype=float
    ).max(axis=1)
    writes = Counter(point for record in records for point in record.written)
    valve_writes = max((writes[zone_point(zone, "setpoint_c")] for zone in run.site.controlled_zones), default=0)
    account = run.account
    billed = bill(run.site, records[0].time, account, run.price_per_kwh)
    return Scores(
        violation_total_k=float(miss_k.sum()),
        violation_max_k=float(miss_k.max()),
        supply_sum_c=float(supply_c.sum()),
        cost=float(np.sum(SUPPLY_WEIGHT * supply_c**2 + SLACK_WEIGHT * miss_k.max(axis=1) ** 2)),
        discomfort_kh=float(miss_k.sum() / STEPS_PER_HOUR),
        too_cold_k=float(cold_k.sum()),
        too_warm_k=float(warm_k.sum()),
        heat_kwh=account.heat_kwh,
        fuel_kwh=float(account.fuel_kwh.sum()),
        writes=writes.total(),
        valve_writes_per_day=valve_writes * STEPS_PER_DAY / len(records),
        fallback_cycles=sum(record.fallback for record in records),
        step_ms_median=float(np.median([r.timings_ms["estimate"] + r.timings_ms["plan"] for r in records])),
        energy_cost=billed.cost if billed else None,
        co2_kg=billed.co2_kg if billed else None,
        bought_kwh=billed.bought_kwh if billed else {},
        heated_too_cold_kh=float(heated_cold_k.sum() / STEPS_PER_HOUR),
        heated_too_warm_kh=float(heated_warm_k.sum() / STEPS_PER_HOUR),
        stored_heat_kwh=account.stored_kwh,
    )


# How each score is shown to people.
COLUMNS = {
    "violation_total_k": ("Violation, K", ",.1f"),
    "too_cold_k": ("  too cold, K", ",.1f"),
    "too_warm_k": ("  too warm, K", ",.1f"),
    "violation_max_k": ("Worst, K", ".2f"),
    "discomfort_kh": ("Discomfort, K·h", ",.1f"),
    "heated_too_cold_kh": ("All heated rooms: too cold, K·h", ",.1f"),
    "heated_too_warm_kh": ("  too warm, K·h", ",.1f"),
    "supply_sum_c": ("Σ supply, °C", ",.0f"),
    "cost": ("Paper's cost", ",.0f"),
    "heat_kwh": ("Heat, kWh", ",.0f"),
    "stored_heat_kwh": ("  stored in the building, kWh", "+,.0f"),
    "fuel_kwh": ("Fuel, kWh", ",.0f"),
    "energy_cost": ("Energy cost", ",.2f"),
    "co2_kg": ("CO₂, kg", ",.0f"),
    "writes": ("Writes", ",d"),
    "valve_writes_per_day": ("  a day, busiest valve", ".0f"),
    "fallback_cycles": ("Fallback cycles", ",d"),
    "step_ms_median": ("Median step, ms", ",.1f"),
}


def score_rows(scores: list[Scores]) -> list[list[str]]:
    """A row for each score, a column for each run."""
    return [
        [title, *("" if getattr(one, key) is None else format(getattr(one, key), form) for one in scores)]
        for key, (title, form) in COLUMNS.items()
    ]
