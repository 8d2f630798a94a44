"""From a table of rooms to control, on the DOE small office as EnergyPlus simulates it.

    python -m benchmarks.energyplus [de-bilt] [chicago]

HYDRONIC_DATA names the folder of public data.
"""

import json
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from benchmarks.energyplus_curves import Office, Outcome, Period, with_curve
from service.calibration.versions import parameters_from
from service.core.clocks import SystemClock
from service.core.resources import EXAMPLES
from service.core.timegrid import STEPS_PER_HOUR
from service.insight.savings import estimate_saving
from service.simulation.closed_loop import WARM_UP_DAYS, Run, simulate
from service.simulation.scores import score
from service.site.control import Curve
from service.site.load import load_site
from service.weather.source import open_weather
from tests.public_data import DATA

LOGS = Period("logs", date(2022, 1, 3), 14)
PERIODS = (Period("winter", date(2022, 1, 17), 28), Period("spring", date(2022, 3, 28), 14))
LEAST_SAVING = 0.05
MOST_RMSE_K = 0.4


@dataclass(frozen=True)
class Climate:
    latitude: float
    longitude: float
    timezone: str
    weather: Path


CLIMATES = {
    "de-bilt": Climate(52.1, 5.18, "Europe/Amsterdam", DATA / "weather" / "knmi_de_bilt.zip"),
    "chicago": Climate(41.98, -87.92, "America/Chicago", DATA / "weather" / "chicago_tmy3.epw"),
}


def hydronic(*arguments: object) -> str:
    command = [Path(sys.executable).with_name("hydronic"), *arguments]
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False)
    if done.returncode:
        raise RuntimeError(f"hydronic {arguments[0]} failed: {done.stderr}")
    return done.stdout


def commission(climate: Climate, folder: Path, logs: Period = LOGS, fit_days: int = 9) -> dict[str, float]:
    """The commands of docs/commissioning.md, with the site file left as `init` makes it. Returns the fit's figures."""
    site, trace, weather = folder / "site.toml", folder / "logs.csv", ("--weather", climate.weather)
    place = ("--latitude", climate.latitude, "--longitude", climate.longitude, "--timezone", climate.timezone)
    hydronic(
        "init", EXAMPLES / "doe-small-office-rooms.csv", *place, "--built", 2004, "--water", "70/55", "--output", site
    )
    learning = ("--controller", "curve", "--set", f"learning.until={logs.start + timedelta(logs.days - 1)}")
    days = ("--start", logs.start + timedelta(WARM_UP_DAYS), "--days", logs.days - WARM_UP_DAYS)
    hydronic("simulate", site, "--plant", "energyplus", *weather, *learning, *days, "--trace", trace)
    split = ("--warm-up-days", 2, "--fit-days", fit_days)
    return json.loads(
        hydronic("identify", site, "--data", trace, *weather, *split, "--data-dir", folder, "--adopt", "--json")
    )


def control(office: Office, folder: Path) -> list[Run]:
    """What `hydronic simulate --plant energyplus --data-dir` runs; called here for the records that it keeps."""
    site, parameters = office.site, parameters_from(office.site, folder)
    weather = open_weather(site, SystemClock(), office.weather)
    return [simulate(site, weather, p.start, p.days, plant="energyplus", parameters=parameters) for p in office.periods]


def outcome_of(run: Run) -> Outcome:
    scores = score(run)
    return Outcome(scores.fuel_kwh, scores.too_cold_k / STEPS_PER_HOUR, scores.too_warm_k / STEPS_PER_HOUR)


def total(outcomes: Sequence[Outcome]) -> Outcome:
    return Outcome(*np.sum([astuple(outcome) for outcome in outcomes], axis=0).tolist())


def rmse_4h_k(runs: Sequence[Run]) -> float:
    errors = [zone.error_4h_k for run in runs for record in run.scored for zone in record.zones.values()]
    return float(np.sqrt(np.mean([error**2 for error in errors if error is not None])))


def estimated_saving(runs: Sequence[Run], curve: Curve, folder: Path) -> float:
    """As the report gives it, had the site file named this curve."""
    parameters = parameters_from(runs[0].site, folder)
    savings = [estimate_saving(with_curve(run.site, curve), parameters, run.scored) for run in runs]
    return sum(saving.fuel_kwh for saving in savings) / sum(saving.curve.fuel_kwh for saving in savings)


def show(name: str, outcomes: Sequence[Outcome]) -> None:
    parts = [
        f"{one.gas_kwh:7.1f} {one.too_cold_kh:6.2f} {one.too_warm_kh:6.1f}" for one in (*outcomes, total(outcomes))
    ]
    print(f"  {name:26}{' | '.join(parts)}", flush=True)


def report(office: Office, runs: Sequence[Run], tuned: Curve, folder: Path) -> None:
    print(f"  Gas in kWh, then too cold and too warm in K·h: {' | '.join(p.name for p in office.periods)} | all")
    ours = [outcome_of(run) for run in runs]
    show("mpc", ours)
    bare = office.coolest(tuned.model_copy(update={"margin_k": 0.0}))[1]
    rivals = {"thriftiest curve": tuned, "that without its margin": bare, "untuned default curve": Curve()}
    theirs = {name: office.under(curve) for name, curve in rivals.items()}
    for name, outcomes in theirs.items():
        show(name, outcomes)
    for name, curve in rivals.items():
        true, estimate = 1 - total(ours).gas_kwh / total(theirs[name]).gas_kwh, estimated_saving(runs, curve, folder)
        target = f" (target: at least {LEAST_SAVING:.0%})" if curve is tuned else ""
        print(f"  Saving over {name} ({curve}): {true:.1%}{target}; the product estimates {estimate:.1%}")
    our_kh, their_kh = (one.too_cold_kh + one.too_warm_kh for one in (total(ours), total(theirs["thriftiest curve"])))
    print(f"  Discomfort: {our_kh:.1f} K·h (target: at most the thriftiest curve's {their_kh:.1f})")
    by_period = ", ".join(f"{p.name} {rmse_4h_k([run]):.2f}" for p, run in zip(office.periods, runs, strict=True))
    print(f"  4-hour prediction RMSE: {rmse_4h_k(runs):.2f} K ({by_period}; target: at most {MOST_RMSE_K})")
    print(f"  Fallback cycles: {sum(score(run).fallback_cycles for run in runs)}", flush=True)


def main() -> None:
    for name in sys.argv[1:] or CLIMATES:
        with tempfile.TemporaryDirectory() as scratch:
            folder, climate = Path(scratch), CLIMATES[name]
            fit = commission(climate, folder)
            print(
                f"{name}: the fit took {fit['seconds']:.0f} s and is {fit['rmse_4h_k']:.2f} K off at 4 h on unseen days"
            )
            office = Office(load_site(folder / "site.toml"), climate.weather, PERIODS)
            report(office, control(office, folder), office.thriftiest_curve(), folder)


if __name__ == "__main__":
    main()
