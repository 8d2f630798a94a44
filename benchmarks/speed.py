"""Time and memory of one filter and plan step, from 6 to 200 zones. Each case runs in a process of its own."""

import multiprocessing
import resource
import time
from datetime import timedelta

import numpy as np

from adapters.simulated import exact_plant
from benchmarks.like_for_like import verdict
from benchmarks.scenarios import REFERENCE, tower
from service.bms.factory import client_over
from service.core.clocks import ManualClock
from service.core.timegrid import local_midnight
from service.records import Mode
from service.runtime.wiring import build_runtime
from service.simulation.plant import PlantSetup

CASES = {  # zones, controller, horizon in hours, cycles
    "6 zones": (6, "mpc", None, 96),
    "6 zones, 15 steps": (6, "mpc", 3.75, 96),
    "6 zones, paper": (6, "paper", None, 96),
    "60 zones": (60, "mpc", None, 96),
    "200 zones": (200, "mpc", None, 40),
}


def measure(zones, controller, horizon_h, cycles):
    """From midnight on the reference week's Tuesday, with a cold filter and no plan, through the morning's preheat."""
    began, site = time.perf_counter(), tower(zones)
    if horizon_h:
        site = site.model_copy(update={"control": site.control.model_copy(update={"horizon_h": horizon_h})})
    clock = ManualClock(local_midnight(REFERENCE.start + timedelta(1), site.site.tz))
    plant = exact_plant(PlantSetup(site, REFERENCE.weather(site), clock))
    runtime = build_runtime(
        site, client_over(site, plant, clock), plant.forecast, clock, locks=[], controller=controller
    )
    runtime.settings.set_mode(Mode.CONTROL)
    steps_ms, fallbacks, miss_k = [], 0, 0.0
    for index in range(cycles):
        record = runtime.run_cycle()
        if index == 0:
            start_s = time.perf_counter() - began
        steps_ms.append(record.timings_ms["estimate"] + record.timings_ms["plan"])
        fallbacks += record.fallback
        rooms = [record.zones[name] for name in site.controlled_zones]
        miss_k += sum(max(room.low_c - room.temperature_c, room.temperature_c - room.high_c, 0) for room in rooms)
        clock.advance()
    return {
        "median_ms": float(np.median(steps_ms)),
        "longest_ms": max(steps_ms[1:]),
        "start_s": start_s,
        "peak_mb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
        "fallbacks": fallbacks,
        "violation_k_a_zone": miss_k / len(rooms),
    }


def main():
    found = {}
    for name, case in CASES.items():
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            found[name] = pool.apply(measure, case)
        print(f"  {name:<18}", ", ".join(f"{key} {value:,.2f}" for key, value in found[name].items()), flush=True)
    verdict("six zones, ms", found["6 zones"]["median_ms"], 60)
    verdict("paper, ms", found["6 zones, paper"]["median_ms"], 25)
    verdict("mpc with 15 steps, ms", found["6 zones, 15 steps"]["median_ms"], 25)
    verdict("60 zones over six", found["60 zones"]["median_ms"] / found["6 zones"]["median_ms"], 25)
    verdict("200 zones, longest step, s", found["200 zones"]["longest_ms"] / 1000, 20)
    verdict("200 zones, start with the first plan, s", found["200 zones"]["start_s"], 120)
    verdict("200 zones, MB", found["200 zones"]["peak_mb"], 1500)


if __name__ == "__main__":
    main()
