"""Calibration against its targets.

    python -m benchmarks.identification [realistic] [known] [scaling] [flat]

Each fit runs as the real command, in a process of its own. HYDRONIC_DATA names the folder of public data.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from datetime import date
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

from adapters.simulated.building import ExactBuilding
from adapters.simulated.realistic import scattered_parameters
from service.calibration.parameters import FreeParameters
from service.calibration.versions import calibration_of
from service.core.clocks import SystemClock
from service.core.resources import EXAMPLES, OFFICE
from service.model.model import Model
from service.simulation.closed_loop import simulate
from service.simulation.trace import write_trace
from service.site.load import load_site
from service.storage import open_store
from service.weather.source import open_weather
from tests.public_data import DATA

WEATHER = DATA / "weather" / "knmi_de_bilt.zip"
START = date(2022, 1, 10)
SEED = 1
METHODS = ("ekf", "two-block")
SITE = load_site(OFFICE)


def trace(folder: Path, days: int, plant: str, controller: Any) -> Path:
    """Four days under the curve come before `days`."""
    path = folder / f"{plant}-{controller}-{days}.csv"
    weather = open_weather(SITE, SystemClock(), WEATHER)
    write_trace(simulate(SITE, weather, START, days, controller=controller, plant=plant, seed=SEED), path)
    return path


def identify(folder: Path, site: Path, *flags: object) -> dict[str, Any]:
    """The command's JSON, with its process's wall time, CPU time and peak memory."""
    command = [Path(sys.executable).with_name("hydronic"), "identify", site, "--data-dir", folder, "--json", *flags]
    began = time.monotonic()
    with subprocess.Popen([*map(str, command)], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        assert process.stdout is not None
        result = json.loads(process.stdout.read())
        usage = os.wait4(process.pid, 0)[2]
    cost = {"wall_s": time.monotonic() - began, "cpu_s": usage.ru_utime + usage.ru_stime}
    return dict(result, **cost, peak_mb=usage.ru_maxrss / 1024)


def office(folder: Path, data: Path, *flags: object) -> dict[str, Any]:
    return identify(folder, OFFICE, "--data", data, "--weather", WEATHER, *flags)


def effort(result: dict[str, Any]) -> str:
    return f"{result['wall_s']:.0f} s ({result['cpu_s']:.0f} s of CPU), {result['peak_mb']:.0f} MB"


def realistic(folder: Path) -> None:
    print("Realistic plant, 4 + 5 + 7 days. Targets: open loop at most 0.3 K and below the site file's; methods within")
    print("0.1 K; ekf under 60 s, two-block under 300 s, under 1000 MB.")
    data = trace(folder, 12, "realistic", "mpc")
    for method in METHODS:
        result = office(folder, data, "--method", method)
        print(
            f"  {method}: {result['rmse_validation_k']:.3f} K (site file {result['rmse_before_k']:.3f} K), "
            f"{effort(result)}"
        )
    rival_k = office(folder, data, "--compare-hydraulics")["rmse_without_hydraulics_k"]
    print(f"  ekf without hydraulic interaction: {rival_k:.3f} K")


def known(folder: Path) -> None:
    print("Scattered parameters, no noise. Targets: at most 0.05 K; well-determined parameters within 10 %.")
    truth = scattered_parameters(SITE, SEED)
    with patch("adapters.simulated.ExactBuilding", lambda site: ExactBuilding(site, truth)):
        data = trace(folder, 12, "exact", "mpc")
    for method in METHODS:
        result = office(folder, data, "--method", method)
        print(f"  {method}: {result['rmse_validation_k']:.4f} K")
        _recovery(folder, result["version"], truth.values)


def _recovery(folder: Path, version: int, truth: np.ndarray) -> None:
    """A group's true factor is that of its members' sum."""
    with open_store(SITE, folder) as store:
        findings = calibration_of(store.calibrations.all()[version - 1]).findings
    unknowns, rows = FreeParameters(Model(SITE), ()), []
    for unknown, finding in zip(unknowns.items, findings, strict=False):
        members = list(unknown.members)
        if (nominal := unknowns.nominal.values[members].sum()) > 0:
            true = truth[members].sum() / nominal * unknown.before
            rows.append((abs(finding.after / true - 1), finding.low <= true <= finding.high, finding.determination))
    for grade in ("well", "roughly", "not"):
        misses, covered = np.reshape([row[:2] for row in rows if row[2] == grade], (-1, 2)).T
        print(
            f"    {len(misses)} {grade} determined: worst {misses.max(initial=0):.1%} off, "
            f"{(misses > 0.1).sum()} beyond 10 %, {covered.sum():.0f} inside their interval"
        )


def scaling(folder: Path) -> None:
    print("Ten times the days. Target: at most 12 times the cost, under 1000 MB.")
    data = trace(folder, 96, "realistic", "curve")
    for method in METHODS:
        short, long = (
            office(
                folder,
                data,
                *("--method", method, "--warm-up-days", 4 * times, "--fit-days", 5 * times),
                *("--set", f"calibration.validation_days={times}"),
            )
            for times in (1, 10)
        )
        print(f"  {method}: {effort(short)}, then {effort(long)}: {long['cpu_s'] / short['cpu_s']:.1f} times the CPU")


def flat(folder: Path) -> None:
    print("The measured flat. Targets: 0.58 K at 4 h and 0.75 K at 24 h.")
    for method in METHODS:
        result = identify(folder, EXAMPLES / "flat.toml", "--data", DATA / "open_smart_home", "--method", method)
        print(
            f"  {method}: {result['rmse_4h_k']:.3f} K and {result['rmse_24h_k']:.3f} K "
            f"(no change: {result['no_change_4h_k']:.3f} K and {result['no_change_24h_k']:.3f} K), {effort(result)}"
        )


def main() -> None:
    cases = {case.__name__: case for case in (realistic, known, scaling, flat)}
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[1:] or cases:
            cases[name](Path(folder))


if __name__ == "__main__":
    main()
