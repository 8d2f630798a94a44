"""What `simulate` and `compare` share: a scenario's flags, running it, and the table of scores."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.progress import Progress
from rich.table import Column, Table

from service.cli.common import err, out
from service.core.clocks import SystemClock
from service.core.errors import InputError
from service.model.parameters import Parameters
from service.runtime.trial import TrialRequest
from service.simulation.closed_loop import MOST_DAYS, Run, simulate
from service.simulation.devices import DEVICE_NAMES, parse_devices
from service.simulation.faults import FAULT_NAMES, parse_fault
from service.simulation.scores import score, score_rows
from service.site.control import ControllerName
from service.site.schema import Site
from service.weather.source import open_weather

DEFAULT_START = "2022-01-10"
DEFAULT_DAYS = 7
_ALARMS_SHOWN = 20

PlantOption = Annotated[
    str, typer.Option(metavar="exact|realistic|detailed|energyplus", help="The simulated building.")
]
WeatherOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="KNMI or EPW file; default: the site's source.")
]
StartOption = Annotated[str, typer.Option(metavar="DATE", help="First scored day, from local midnight.")]
DaysOption = Annotated[int, typer.Option(min=1, max=MOST_DAYS, help="Scored days.")]
SeedOption = Annotated[int, typer.Option(min=0, help="Seed of the plant's hidden errors and of the forecast's.")]
DeviceOption = Annotated[
    list[str] | None,
    typer.Option(
        "--device", metavar="KIND", help=f"Thermostats that differ from the site file's: {', '.join(DEVICE_NAMES)}."
    ),
]
FaultOption = Annotated[
    list[str] | None,
    typer.Option("--fault", metavar="NAME[:ZONE][@HOURS]", help=f"A fault to rehearse: {', '.join(FAULT_NAMES)}."),
]
CalibrationOption = Annotated[
    Path | None, typer.Option("--data-dir", help="Give the controller the calibration adopted in this directory.")
]


@dataclass(frozen=True)
class Scenario:
    site: Site
    plant: str
    weather: Path | None
    start: str
    days: int
    seed: int
    data_dir: Path | None
    devices: Sequence[str]
    faults: Sequence[str]

    def run(self, controllers: Sequence[ControllerName], trial: TrialRequest | None = None) -> list[Run]:
        start, parameters = _date(self.start), self._parameters()
        devices, faults = parse_devices(self.devices), [parse_fault(text, self.site) for text in self.faults]
        weather = open_weather(self.site, SystemClock(), self.weather)
        runs = []
        for name in controllers:
            with ProgressBar(name) as progress:
                run = simulate(
                    self.site,
                    weather,
                    start,
                    self.days,
                    controller=name,
                    plant=self.plant,
                    seed=self.seed,
                    devices=devices,
                    faults=faults,
                    parameters=parameters,
                    progress=progress.show,
                    trial=trial,
                )
            runs.append(run)
        return runs

    def _parameters(self) -> Parameters | None:
        if self.data_dir is None:
            return None
        from service.calibration.versions import parameters_from  # the database is slow to import

        return parameters_from(self.site, self.data_dir)


class ProgressBar(Progress):
    """A bar on a terminal; elsewhere a line for each four weeks."""

    def __init__(self, name: str) -> None:
        super().__init__(console=err, transient=True, disable=not err.is_terminal)
        self._name, self._task = name, self.add_task(name, total=None)

    def show(self, done: int, total: int) -> None:
        self.update(self._task, completed=done, total=total)
        if self.disable and done % (28 * 96) == 0:
            err.print(f"{self._name}: {done / total:.0%}")


def _date(text: str) -> date:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise InputError(f"--start: {text!r} is not a date; write it like {DEFAULT_START}") from None
    if not 1950 <= day.year <= 2100:
        raise InputError(f"--start: {text} is out of range; use a year from 1950 to 2100")
    return day


def require_writable(path: Path, flag: str) -> None:
    """Before the run, so that minutes of work are not lost."""
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"{flag} {path}: cannot be written; name a file in a directory that exists")


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    table = Table(header[0], *(Column(title, justify="right") for title in header[1:]), box=None)
    for row in rows:
        table.add_row(*row)
    out.print(table)


def print_scores(runs: Sequence[Run], plant: str) -> None:
    print_table(["", *(run.controller for run in runs)], score_rows([score(run) for run in runs]))
    out.print(f"Simulated on the {plant} plant. Weather: {runs[0].weather_label}.")


def alarms_json(run: Run) -> list[dict[str, Any]]:
    return [
        {"kind": alarm.kind, "subject": alarm.subject, "severity": alarm.severity, "start": alarm.start.isoformat()}
        for alarm in run.alarms
    ]


def print_alarms(run: Run) -> None:
    out.print(f"Alarms: {len(run.alarms) or 'none'}.")
    for alarm in run.alarms[:_ALARMS_SHOWN]:
        start = alarm.start.astimezone(run.site.site.tz)
        out.print(f"  {start:%Y-%m-%d %H:%M}  {alarm.severity}: {alarm.message}", soft_wrap=True)
    if len(run.alarms) > _ALARMS_SHOWN:
        out.print("  --json lists them all.")
