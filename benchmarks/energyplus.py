"""From a table of rooms to control, on the DOE small office as EnergyPlus simulates it.

    python -m benchmarks.energyplus [de-bilt] [chicago]

HYDRONIC_DATA names the folder of public data.
"""

import json
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from benchmarks.like_for_like import judge, report, verdict
from service.calibration.versions import parameters_from
from service.core.clocks import SystemClock
from service.core.resources import EXAMPLES
from service.insight.savings import estimate_saving
from service.simulation.closed_loop import WARM_UP_DAYS, Run, simulate
from service.simulation.rivals import Rivals, Use
from service.site.load import load_site
from service.weather.source import open_weather
from tests.public_data import DATA


@dataclass(frozen=True)
class Period:
    name: str
    start: date
    days: int


LOGS = Period("logs", date(2023, 1, 2), 14)
PERIODS = (Period("winter", date(2023, 1, 16), 28), Period("spring", date(2023, 3, 13), 14))
CURVE_TRIALS = 40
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


def control(climate: Climate, folder: Path, period: Period) -> Run:
    """What `hydronic simulate --plant energyplus --data-dir` runs; called here for the records that it keeps."""
    site = load_site(folder / "site.toml")
    weather, parameters = open_weather(site, SystemClock(), climate.weather), parameters_from(site, folder)
    return simulate(site, weather, period.start, period.days, plant="energyplus", parameters=parameters)


def without_margin(run: Run) -> Use | None:
    """The best curve among those whose room setpoints lie on the band's lower bound."""
    rivals = Rivals(run)
    rivals.family.lowest[-1] = rivals.family.highest[-1] = 0
    found = rivals.best(run.checkpoint, CURVE_TRIALS)
    return found and found[0]


def rmse_4h_k(run: Run) -> float:
    errors = [zone.error_4h_k for record in run.scored for zone in record.zones.values()]
    return float(np.sqrt(np.mean([error**2 for error in errors if error is not None])))


def measure(name: str) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder, climate = Path(scratch), CLIMATES[name]
        fit = commission(climate, folder)
        print(f"{name}: the fit took {fit['seconds']:.0f} s and is {fit['rmse_4h_k']:.2f} K off at 4 h on unseen days")
        for period in PERIODS:
            run = control(climate, folder, period)
            judged, bare = judge(run, with_limit=False, trials=CURVE_TRIALS), without_margin(run)
            print(f"{name}, {period.name}")
            report(judged)
            print(f"  the best curve without a margin: {bare or 'none is as warm'}")
            rivals = [each.fuel_kwh for each in (bare, judged.comparison.best_curve) if each]
            verdict(
                "gas over the better of the two, %", 100 * (judged.scores.fuel_kwh / min(rivals, default=np.nan) - 1), 0
            )
            estimate = estimate_saving(run.site, parameters_from(run.site, folder), run.scored)
            print(f"  the page's estimate of the saving over the installed curve: {estimate.fuel_share:.1%}")
            verdict("4-hour prediction RMSE, K", rmse_4h_k(run), MOST_RMSE_K)


def main() -> None:
    for name in sys.argv[1:] or CLIMATES:
        measure(name)


if __name__ == "__main__":
    main()
