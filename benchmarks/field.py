"""Field faults and other thermostats on the realistic plant, beside the BMS's own program and the best curve there."""

import argparse
import copy
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from datetime import timedelta

import numpy as np
from scipy.optimize import minimize

from adapters.simulated.realistic import RealisticBuilding
from benchmarks.control import verdict
from benchmarks.scenarios import EVERYDAY, Scenario
from service.control.curve import curve_moves
from service.core.timegrid import STEP_S, STEPS_PER_DAY, STEPS_PER_HOUR, local_midnight, steps_between
from service.model.sun import conditions
from service.simulation.closed_loop import WARM_UP_DAYS
from service.simulation.devices import parse_devices
from service.simulation.faults import parse_fault
from service.simulation.scores import score
from service.site.bands import Calendar

SEED = 1
WEEK = Scenario(EVERYDAY)
TWO_DAYS = replace(WEEK, days=2)
FAULTS = ("writes-refused", "valve-scale", "night-timer", "supply-lapses", "frozen-sensor:room-4@16")
FAULT_LIMIT_KH = 12
DEVICE_LIMITS_KH = {"gain=0.4": 5, "gain=2.4": 5, "wax-actuators": 5, "radio-heads": 15}
CURVE_TRIALS = 40
KWH_PER_KH_TOO_COLD = 10  # beyond the limit


def with_fault(text):
    faults = [parse_fault(text, TWO_DAYS.site())] if text else []
    run = TWO_DAYS.run("mpc", plant="realistic", seed=SEED, faults=faults)
    return score(run), [f"{alarm.kind} {alarm.subject}" for alarm in run.alarms]


class CurveTrials:
    """The BMS's own program straight on the plant, from the state that the default curve leaves, as for `mpc`."""

    def __init__(self, scenario, devices):
        self.site = site = scenario.site()
        days = (-WARM_UP_DAYS, 0, scenario.days)
        begin, first, end = (local_midnight(scenario.start + timedelta(n), site.site.tz) for n in days)
        self.first_step, self.scored = (
            int(begin.timestamp()) // STEP_S,
            range(steps_between(begin, first), steps_between(begin, end)),
        )
        self.bands = Calendar(site).bands(begin, self.scored.stop + STEPS_PER_DAY)
        self.outside = conditions(site, scenario.weather(site).series(begin, self.scored.stop), self.bands.occupied)
        self.building = RealisticBuilding(site, SEED, parse_devices(devices))
        self.building.start(self.bands.low_c[0], self.outside.outdoor_c[0], np.array([45.0]))
        self._run(site, range(self.scored.start))
        self.warmed_up = copy.deepcopy(self.building.memory)

    def run(self, **curve):
        """Kelvin-hours too cold, and fuel in kWh."""
        control = self.site.control.model_copy(update={"curve": self.site.control.curve.model_copy(update=curve)})
        self.building.memory = copy.deepcopy(self.warmed_up)
        cold_kh = self._run(self.site.model_copy(update={"control": control}), self.scored)
        return cold_kh, (self.building.memory["totals_j"] - self.warmed_up["totals_j"])[1] / 3.6e6

    def _run(self, site, rows):
        supply_c, setpoint_c = curve_moves(site, self.outside.outdoor_c, self.bands)
        zones, cold_k = self.building.model.layout.controlled, 0
        for row in rows:
            cold_k += np.maximum(self.bands.low_c[row, zones] - self.building.air_c[zones], 0).sum()
            self.building.advance(self.first_step + row, supply_c[row], setpoint_c[row], self.outside[row : row + 1])
        return cold_k / STEPS_PER_HOUR


def best_curve(device):
    """The least fuel that a search finds among curves that are no colder than the device's limit."""
    trials, limit_kh, tried = CurveTrials(WEEK, [device]), DEVICE_LIMITS_KH[device], []

    def cost(point):
        curve = dict(zip(("offset_c", "slope", "preheat_h", "margin_k"), point.round(2).tolist(), strict=True))
        cold_kh, fuel_kwh = trials.run(**curve)
        tried.append((cold_kh > limit_kh, fuel_kwh, cold_kh, curve))
        return fuel_kwh + KWH_PER_KH_TOO_COLD * max(cold_kh - limit_kh, 0)

    first = np.array([42, 0.6, 2, 0.8 if device == "radio-heads" else 0.2])
    simplex = np.vstack([first, first + np.diag([6, -0.5, 1, -0.2])])
    options = {"initial_simplex": simplex, "maxfev": CURVE_TRIALS}
    minimize(cost, first, method="Nelder-Mead", bounds=[(20, 70), (0, 3), (0, 12), (0, 3)], options=options)
    return min(tried, key=lambda trial: trial[:2])[1:]


def with_device(device):
    run = WEEK.run("mpc", plant="realistic", seed=SEED, devices=parse_devices([device] if device else []))
    return score(run), len(run.alarms)


def faults(pool):
    print(f"  the BMS's own program: cold {CurveTrials(TWO_DAYS, []).run()[0]:.1f} K h")
    for text, (scores, alarms) in zip(("", *FAULTS), pool.map(with_fault, ("", *FAULTS)), strict=True):
        print(f"  {text or 'no fault'}: fuel {scores.fuel_kwh:.0f} kWh; alarms: {', '.join(alarms) or 'none'}")
        verdict("too cold, K h", scores.too_cold_k / STEPS_PER_HOUR, FAULT_LIMIT_KH)


def devices(pool):
    healthy = pool.submit(with_device, "")
    ours, curves = pool.map(with_device, DEVICE_LIMITS_KH), pool.map(best_curve, DEVICE_LIMITS_KH)
    verdict("alarms in a week with the stated devices", healthy.result()[1], 0)
    for device, (scores, alarms), (fuel_kwh, cold_kh, curve) in zip(DEVICE_LIMITS_KH, ours, curves, strict=True):
        print(
            f"  {device}: fuel {scores.fuel_kwh:.0f} kWh, {scores.valve_writes_per_day:.0f} writes/day, {alarms} alarms"
        )
        print(f"    best curve {curve}: fuel {fuel_kwh:.0f} kWh, too cold {cold_kh:.1f} K h")
        verdict("too cold, K h", scores.too_cold_k / STEPS_PER_HOUR, DEVICE_LIMITS_KH[device])
        verdict("fuel over the best curve's", scores.fuel_kwh / fuel_kwh, 1)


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
