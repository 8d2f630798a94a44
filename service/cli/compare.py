"""`hydronic compare`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, get_args

import typer

from service.cli import scenario
from service.cli.common import JsonOption, SetOption, SiteArgument, out, print_json
from service.control.paper import MOST_ZONES
from service.core.errors import InputError, suggest
from service.simulation.closed_loop import Run
from service.simulation.comparison import Comparison, compare_with_curves, comparison_table
from service.simulation.report import write_report
from service.simulation.rivals import DEFAULT_TRIALS
from service.simulation.scores import score
from service.site.control import ControllerName
from service.site.load import load_site
from service.site.schema import Site


def compare(
    site_file: SiteArgument,
    controller: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Repeat it, or separate names by commas. Default: all.")
    ] = None,
    plant: scenario.PlantOption = "exact",
    weather: scenario.WeatherOption = None,
    start: scenario.StartOption = scenario.DEFAULT_START,
    days: scenario.DaysOption = scenario.DEFAULT_DAYS,
    seed: scenario.SeedOption = 0,
    devices: scenario.DeviceOption = None,
    faults: scenario.FaultOption = None,
    report: Annotated[Path, typer.Option(metavar="FILE", help="The HTML report.")] = Path("comparison.html"),
    curve_trials: Annotated[
        int, typer.Option(min=0, max=2000, help="Runs of the plant in the search for the best curve; 0 skips it.")
    ] = DEFAULT_TRIALS,
    data_dir: scenario.CalibrationOption = None,
    assignments: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Run several controllers on one scenario: their scores, the saving over heating curves, and an HTML report."""
    site = load_site(site_file, assignments or ())
    names = _controllers(site, controller)
    scenario.require_writable(report, "--report")
    runs = scenario.Scenario(site, plant, weather, start, days, seed, data_dir, devices or (), faults or ()).run(names)
    saving = _saving(runs, curve_trials)
    write_report(runs, plant, saving, report)
    if as_json:
        scores = {run.controller: asdict(score(run)) for run in runs}
        about = {"plant": plant, "weather": runs[0].weather_label, "report": str(report)}
        print_json({**about, "controllers": scores, "saving": saving and asdict(saving)})
    else:
        scenario.print_scores(runs, plant)
        if saving:
            out.print()
            scenario.print_table(*comparison_table(saving))
            out.print(" ".join(saving.notes))
        out.print(f"Report: {report}")


def _saving(runs: list[Run], trials: int) -> Comparison | None:
    """Of `mpc`, or else of the first controller that is not the curve."""
    by_name = {run.controller: run for run in runs}
    curve_run = by_name.pop("curve", None)
    if not by_name:
        return None
    with scenario.ProgressBar("best curve") as progress:
        return compare_with_curves(by_name.get("mpc") or next(iter(by_name.values())), trials, curve_run, progress.show)


def _controllers(site: Site, given: list[str] | None) -> list[ControllerName]:
    known = {name: name for name in get_args(ControllerName)}
    if not given:
        suits_paper = 0 < len(site.controlled_zones) <= MOST_ZONES and len(site.plant_room.circuits) == 1
        return [name for name in known if name != "paper" or suits_paper]
    names = dict.fromkeys(name.strip() for text in given for name in text.split(","))
    for name in names:
        if name not in known:
            raise InputError(f"--controller: no controller is named {name!r}; {suggest(name, known)}")
    return [known[name] for name in names]
