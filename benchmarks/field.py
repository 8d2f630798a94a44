"""Field faults and other thermostats on the realistic plant, beside the BMS's own program and the best curve there."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

from benchmarks.like_for_like import judge, report, saved_percent, verdict
from benchmarks.scenarios import EVERYDAY, Scenario
from service.simulation.devices import parse_devices
from service.simulation.faults import parse_fault
from service.simulation.rivals import Rivals
from service.simulation.scores import score

SEED = 1
WEEK = Scenario(EVERYDAY)
TWO_DAYS = replace(WEEK, days=2)
FAULTS = ("writes-refused", "valve-scale", "night-timer", "supply-lapses", "frozen-sensor:room-4@16")
FAULT_LIMIT_KH = 12
DEVICE_LIMITS_KH = {"gain=0.4": 5, "gain=2.4": 5, "wax-actuators": 5, "radio-heads": 15}
CURVE_TRIALS = 40


def with_fault(text):
    faults = [parse_fault(text, TWO_DAYS.site())] if text else []
    run = TWO_DAYS.run("mpc", plant="realistic", seed=SEED, faults=faults)
    return score(run), [f"{alarm.kind} {alarm.subject}" for alarm in run.alarms]


def with_device(device):
    run = WEEK.run("mpc", plant="realistic", seed=SEED, devices=parse_devices([device] if device else []))
    return judge(run, with_limit=False, trials=CURVE_TRIALS if device else 0)


def faults(pool):
    run = TWO_DAYS.run("curve", plant="realistic", seed=SEED)
    print(f"  the BMS's own program: cold {Rivals(run).installed(run.checkpoint).too_cold_kh:.1f} K h")
    for text, (scores, alarms) in zip(("", *FAULTS), pool.map(with_fault, ("", *FAULTS)), strict=True):
        print(f"  {text or 'no fault'}: fuel {scores.fuel_kwh:.0f} kWh; alarms: {', '.join(alarms) or 'none'}")
        verdict("too cold, K h", scores.heated_too_cold_kh, FAULT_LIMIT_KH)


def devices(pool):
    healthy, *others = pool.map(with_device, ("", *DEVICE_LIMITS_KH))
    verdict("alarms in a week with the stated devices", len(healthy.alarms), 0)
    for (device, limit_kh), judged in zip(DEVICE_LIMITS_KH.items(), others, strict=True):
        print(device)
        report(judged)
        verdict("too cold, K h", judged.scores.heated_too_cold_kh, limit_kh)
        verdict("fuel over the best curve's, %", -saved_percent(judged), 0)


def main():
    parts = {"faults": faults, "devices": devices}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", action="append", choices=list(parts), help="default: both")
    with ProcessPoolExecutor(2) as pool:
        for name in parser.parse_args().only or parts:
            print(name, flush=True)
            parts[name](pool)


if __name__ == "__main__":
    main()
