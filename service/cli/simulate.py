"""`hydronic simulate`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from service.cli import scenario
from service.cli.common import JsonOption, SetOption, SiteArgument, print_json
from service.cli.trial import print_trial, trial_json
from service.records.trial import Rival
from service.runtime.trial import TrialRequest
from service.simulation.scores import score
from service.simulation.trace import write_trace
from service.site.control import ControllerName
from service.site.load import load_site


def simulate(
    site_file: SiteArgument,
    controller: Annotated[ControllerName | None, typer.Option(help="Default: the site's, which is mpc.")] = None,
    plant: scenario.PlantOption = "exact",
    weather: scenario.WeatherOption = None,
    start: scenario.StartOption = scenario.DEFAULT_START,
    days: scenario.DaysOption = scenario.DEFAULT_DAYS,
    seed: scenario.SeedOption = 0,
    devices: scenario.DeviceOption = None,
    faults: scenario.FaultOption = None,
    trial: Annotated[Rival | None, typer.Option(help="Rehearse a trial that measures the saving over this.")] = None,
    trace: Annotated[Path | None, typer.Option(metavar="FILE", help="Write every cycle to this CSV file.")] = None,
    data_dir: scenario.CalibrationOption = None,
    assignments: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Run one controller in closed loop on a simulated building, and score it."""
    site = load_site(site_file, assignments or ())
    if trace:
        scenario.require_writable(trace, "--trace")
    (run,) = scenario.Scenario(site, plant, weather, start, days, seed, data_dir, devices or (), faults or ()).run(
        [controller or site.control.controller], TrialRequest(trial, seed=seed) if trial else None
    )
    if trace:
        write_trace(run, trace)
    if as_json:
        about = {"controller": run.controller, "plant": plant, "weather": run.weather_label}
        rehearsed = {"trial": trial_json(run.trial)} if run.trial else {}
        print_json({**about, **asdict(score(run)), "alarms": scenario.alarms_json(run), **rehearsed})
    else:
        scenario.print_scores([run], plant)
        scenario.print_alarms(run)
        if run.trial:
            print_trial(run.trial)
