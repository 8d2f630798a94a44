"""Whether a trial's 90 % interval holds the true saving.

`coverage` runs many trials of one curve against another, on buildings that are rolled out without the cycle.
`season` runs one trial of `mpc` through the real cycle. In both, the truth comes from running each arm throughout.
"""

import argparse
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cache
from itertools import pairwise

import numpy as np
from scipy.signal import lfilter

from adapters.simulated.realistic import scattered_parameters
from benchmarks.scenarios import EVERYDAY, MASONRY, Scenario
from service.control.curve import curve_moves
from service.core.timegrid import STEPS_PER_DAY, steps_between
from service.model import sun
from service.model.model import Model
from service.model.signals import NO_HEAT_C, Actuation
from service.ports import WeatherSeries
from service.records.trial import Day, Design, Energy
from service.runtime.trial import TrialRequest
from service.site.bands import Calendar
from service.trial.analysis import measured_saving, progress
from service.trial.days import why_left_out
from service.trial.meters import Meters
from service.trial.reference import Reference
from service.trial.schedule import BLOCK_DAYS, arm_of, day_start, handover_hour

BUILDINGS = {"light": Scenario(EVERYDAY), "heavy": Scenario(EVERYDAY + MASONRY)}
# The rival keeps the building warmer, so stored heat would flatter the other arm. The reference runs on a third curve.
CURVES = {
    "control": "control.curve={slope=1.2, offset_c=30, margin_k=0.2, preheat_h=3}",
    "rival": "control.curve={slope=1.35, offset_c=31, margin_k=0.5, preheat_h=4}",
}
GAS = ("gas_meter_kwh",)
WARM_UP_DAYS = 14
DAYS = 189  # as far as the weather goes; a trial that has not ended by then is stopped
FIRST_DAYS = 4  # trials start on one of this many dates, which fall on different weekdays
WIND = 0.3  # the spread of the logarithm of the infiltration
STRAY_W_M2 = 1.0  # the spread of a gain that nobody knows
MEMORY_DAYS = 2  # of both
UNREST = (0.2, 1)  # a factor on both, for each building: its daily use then scatters by 4 to 18 %
METER_NOISE = 0.03  # of a day's use
OUTAGES_PER_DAY = 0.03  # each is ten hours without heat
METER_FAULTS_PER_DAY = 0.02
MASS_ERROR = 0.25  # the spread of the logarithm of a factor on every true heat capacity, on top of each one's scatter
ESTIMATE_ERROR_K = 0.1  # of the mass's mean temperature, at each day's end
ESTIMATE_LAG_STEPS = 8


@dataclass(frozen=True)
class Winter:
    """What all trials from one date on one building share."""

    model: Model
    design: Design
    edges: list[int]  # the step at which each day begins
    conditions: object
    moves: dict
    reference: Reference
    days: list[Day]  # with their weather and their reference


@cache
def winter(building, first_day):
    scenario = BUILDINGS[building]
    site, request = scenario.site(), TrialRequest("curve")
    hour, local, model = handover_hour(site, first_day, []), site.site.tz, Model(site)
    design = Design("curve", GAS, "kwh", first_day, hour, BLOCK_DAYS, 0, request.margin, request.longest_weeks)
    start = day_start(design, -WARM_UP_DAYS, local)
    edges = [steps_between(start, day_start(design, number, local)) for number in range(DAYS + 1)]
    weather = scenario.weather(site).series(start, edges[-1])
    bands = Calendar(site).bands(start, edges[-1] + STEPS_PER_DAY)
    moves = {arm: curve_moves(scenario.site(curve), weather.outdoor_c, bands) for arm, curve in CURVES.items()}
    reference, days = Reference(model, Meters(site, GAS)), []
    states = np.array([model.initial_state(19, weather.outdoor_c[edges[0]])] * 2)
    for number, (first, end) in enumerate(pairwise(edges)):
        rows = [each[first:end] for each in (weather.outdoor_c, weather.ghi_w_m2, weather.dni_w_m2, weather.dhi_w_m2)]
        day = Day(number, "control", outdoor_c=rows[0].mean(), sun_w_m2=rows[1].mean())
        day.occupied_share = bands.occupied[first:end].mean()
        reference.warm(states)
        reference.advance(states, day, WeatherSeries(day_start(design, number, local), *rows), bands[first:], {})
        days.append(day)
    return Winter(model, design, edges, sun.conditions(site, weather, bands.occupied), moves, reference, days)


class Building:
    """With hidden parameters and chance events, which are the same whichever arm runs it."""

    def __init__(self, setting, seed):
        self._winter, site, random = setting, setting.model.site, np.random.default_rng([seed, 14])
        mass = np.exp(random.normal(0, MASS_ERROR))
        parameters = scattered_parameters(site, seed).scaled(zone_capacity_j_k=mass, wall_capacity_j_k=mass)
        self._model, steps = setting.model.with_parameters(parameters), setting.edges[-1]
        kept = np.exp(-1 / (MEMORY_DAYS * STEPS_PER_DAY))
        wind, stray = lfilter([np.sqrt(1 - kept**2)], [1, -kept], random.normal(size=(2, steps)))[:, :, None]
        wind, stray = random.uniform(*UNREST) * np.array([wind, stray])
        draught_w = parameters["infiltration_w_k"] * (setting.conditions.outdoor_c[:, None] - 19)
        area_m2 = np.array([zone.floor_area_m2 for zone in site.zones.values()])
        self._gain_w = np.expm1(WIND * wind) * draught_w + STRAY_W_M2 * (1 + stray) * area_m2
        self.outages = random.random(DAYS) < OUTAGES_PER_DAY
        self.meter_faults = random.random(DAYS) < METER_FAULTS_PER_DAY
        self._meter_error = 1 + random.normal(0, METER_NOISE, DAYS)
        self._estimate_error_k = random.normal(0, ESTIMATE_ERROR_K, (DAYS + 1, 1))

    def run(self, arms):
        """By day: the true use, what the meter shows, and the estimated rise of the stored heat."""
        setting, model, edges = self._winter, self._model, np.array(self._winter.edges)
        is_rival = np.repeat([False, *(arm == "rival" for arm in arms)], np.diff(edges, prepend=0))[:, None]
        moves = zip(setting.moves["rival"], setting.moves["control"], strict=True)
        supply_c, setpoint_c = (np.where(is_rival, theirs, ours) for theirs, ours in moves)
        for first in edges[:-1][self.outages]:
            supply_c[first + 48 : first + 88] = NO_HEAT_C
        inputs = model.inputs(Actuation(supply_c, setpoint_c), setting.conditions, self._gain_w)
        run = model.rollout(model.initial_state(19, 12), inputs)
        used_kwh = np.add.reduceat(run.fuel_w, edges[:-1]) / 4000
        estimates = run.states[edges - ESTIMATE_LAG_STEPS] + self._estimate_error_k
        stored_kwh = np.diff([setting.reference.stored_kwh(state) for state in estimates])
        return used_kwh, used_kwh * self._meter_error, stored_kwh


def conclude(setting, building, design, metered_kwh, stored_kwh):
    """By the product's own rules: the days until the trial ends, and its interval."""
    days = []
    for blank in setting.days:
        number = blank.number
        day = replace(blank, arm=arm_of(design, number), meters_sound=not building.meter_faults[number])
        day.metered = Energy(metered_kwh[number], stored_kwh=stored_kwh[number])
        day.disturbed = {"outage": 40} if building.outages[number] else {}
        day.left_out = why_left_out(day, days[-1] if days else None)
        days.append(day)
        may_end = len(days) % (2 * BLOCK_DAYS) == 0 or len(days) >= 7 * design.longest_weeks
        if may_end and progress(design, days).ending:
            break
    return len(days), measured_saving(design, days, Meters(setting.model.site, GAS)).kwh


def one_trial(name, year, seed):
    """For two curves, for the same without the correction for stored heat, and for one curve against itself."""
    setting = winter(name, date(year, 9, 29) + timedelta(seed % FIRST_DAYS))
    building, design = Building(setting, seed), replace(setting.design, seed=seed)
    ours, theirs = (building.run([arm] * DAYS) for arm in ("control", "rival"))
    ours_kwh, theirs_kwh = (each[0] * ~building.outages for each in (ours, theirs))
    mixed = building.run([arm_of(design, number) for number in range(DAYS)])[1:]
    rows = []
    for metered_kwh, stored_kwh, is_alike in (
        (*mixed, False),
        (mixed[0], 0 * mixed[1], False),
        (*theirs[1:], True),
    ):
        days, found = conclude(setting, building, design, metered_kwh, stored_kwh)
        truth = 0 if is_alike else 1 - ours_kwh[:days].sum() / theirs_kwh[:days].sum()
        rows.append((truth, found.share, found.share_low, found.share_high, days / 7))
    return rows


def coverage(arguments):
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.trials)
    print(f"Seeds {seeds[0]} to {seeds[-1]}, De Bilt from autumn {arguments.year}. The target is 85 to 95 % held.")
    for name in BUILDINGS:
        results = np.array([one_trial(name, arguments.year, seed) for seed in seeds])
        for label, rows in zip(
            ("two curves", "  stored heat ignored", "one curve"), results.swapaxes(0, 1), strict=True
        ):
            truth, share, low, high, weeks = rows.T
            print(
                f"{name}, {label}: held {np.mean((low <= truth) & (truth <= high)):.0%}, "
                f"too high {np.mean(low > truth):.0%}, too low {np.mean(high < truth):.0%}; "
                f"true {truth.mean():.1%}, measured {share.mean():.2%} ± {np.mean(high - low) / 2:.1%}, "
                f"spread of the error {np.std(share - truth):.1%}, after {np.median(weeks):.0f} weeks",
                flush=True,
            )


def season(arguments):
    scenario = replace(BUILDINGS[arguments.building], start=date(arguments.year, 10, 1), days=arguments.days)
    options = {"plant": arguments.plant, "seed": arguments.seed}
    longest_weeks = arguments.days // 8  # which leaves room for mild days, so that it ends within the run
    request = TrialRequest(arguments.rival, None, arguments.margin, longest_weeks, arguments.seed)
    run = scenario.run("mpc", trial=request, **options)
    summary, end = run.trial, run.trial.ended or run.records[-1].time
    print(summary.verdict, f"It ended as {summary.ending!r} after {len(summary.days)} days.")
    print(f"Left out: {summary.left_out}. The controller stood in for {summary.stood_in_h:g} h.")
    print(f"Control: {summary.control}\nRival: {summary.rival_arm}", flush=True)

    # A simulated BMS's own program is the curve too.
    first, last = (steps_between(run.records[0].time, each) for each in (summary.start, end))
    scenario, used_kwh = replace(scenario, days=min(len(summary.days) + 2, arguments.days)), {}
    for controller in ("curve", "mpc"):
        truths = scenario.run(controller, **options).truths
        used_kwh[controller] = truths[last].fuel_kwh - truths[first].fuel_kwh
    truth, found = 1 - used_kwh["mpc"] / used_kwh["curve"], summary.saving and summary.saving.kwh
    verdict = (
        "has no interval yet"
        if not found
        else "holds it"
        if found.share_low <= truth <= found.share_high
        else "MISSES it"
    )
    print(f"With each arm throughout those days, on the {arguments.plant} plant: {truth:.1%}. The trial {verdict}.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=("coverage", "season"), help="default: both")
    parser.add_argument("--year", type=int, default=2022, help="of the autumn; the method was designed on 2021")
    parser.add_argument("--trials", type=int, default=200, help="coverage: for each building")
    parser.add_argument("--first-seed", type=int, default=0, help="coverage: the method was designed on 1000 and up")
    parser.add_argument("--plant", default="realistic", help="season, as the rest")
    parser.add_argument("--building", choices=BUILDINGS, default="light")
    parser.add_argument("--rival", choices=("curve", "bms"), default="bms")
    parser.add_argument("--margin", type=float, default=0.005, help="so narrow that the trial takes the season")
    parser.add_argument("--days", type=int, default=DAYS)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    for part in (coverage, season):
        if arguments.part in (None, part.__name__):
            part(arguments)


if __name__ == "__main__":
    main()
