"""One closed-loop run: the daemon's own cycle, on a simulated plant and a clock that does not wait."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta

from service.bms.factory import client_over
from service.core.clocks import ManualClock
from service.core.errors import InputError
from service.core.plugins import load_plugin
from service.core.timegrid import STEPS_PER_DAY, local_midnight, steps_between
from service.core.types import Array
from service.model.parameters import Parameters
from service.ports import Weather, WeatherError
from service.records import Alarm, CycleRecord, Mode, PlanRecord
from service.runtime.cycle import ModelVersion
from service.runtime.operator import RefusedError
from service.runtime.prices import open_price_books
from service.runtime.runtime import Runtime
from service.runtime.trial import TrialRequest
from service.runtime.wiring import build_runtime
from service.simulation.devices import Devices
from service.simulation.faults import Fault, FaultyPlant
from service.simulation.plant import Account, Checkpoint, Plant, PlantSetup, Truth, account_of
from service.simulation.rebuilt import RebuiltPlant
from service.site.control import ControllerName
from service.site.schema import Site
from service.trial.summary import TrialSummary, summarise_trial

WARM_UP_DAYS = 4
MOST_DAYS = 400
_KEPT_PLANS = 60  # for plots; a season of plans would fill the memory

Progress = Callable[[int, int], None]  # cycles done, of how many


@dataclass
class Run:
    site: Site
    controller: ControllerName
    weather_label: str
    warm_up: int  # cycles before the scored ones
    outdoor_c: Array  # true, by scored cycle
    price_per_kwh: dict[str, Array] = field(default_factory=dict)  # as billed, by tariff and scored cycle
    records: list[CycleRecord] = field(default_factory=list)  # without their plans and forecasts
    truths: list[Truth] = field(default_factory=list)  # at each record's time, and one more at the end
    plans: list[PlanRecord] = field(default_factory=list)  # a sample
    alarms: list[Alarm] = field(default_factory=list)  # as they were raised, in the warm-up too
    checkpoint: Checkpoint | None = None  # at the first scored cycle; None with faults
    trial: TrialSummary | None = None

    @property
    def scored(self) -> list[CycleRecord]:
        return self.records[self.warm_up :]

    @property
    def account(self) -> Account:
        """Of the scored cycles."""
        return account_of(self.site, self.truths[self.warm_up :])


def simulate(
    site: Site,
    weather: Weather,
    start: date,
    days: int,
    *,
    controller: ControllerName | None = None,
    plant: str | Callable[[PlantSetup], Plant] = "exact",
    seed: int = 0,
    devices: Devices | None = None,
    faults: Sequence[Fault] = (),
    parameters: Parameters | None = None,
    progress: Progress | None = None,
    trial: TrialRequest | None = None,
) -> Run:
    """`parameters` are the controller's, from a calibration; the plant never sees them."""
    if devices not in (None, Devices()) and plant not in ("exact", "realistic", "detailed"):
        raise InputError(
            f"--device: the {plant} plant has devices of its own; use --plant exact, realistic or detailed"
        )
    if trial and (controller or site.control.controller) == "curve":
        raise InputError("--trial: the curve can only be the rival; choose another --controller")
    begin, first, end = (local_midnight(start + timedelta(n), site.site.tz) for n in (-WARM_UP_DAYS, 0, days))
    _require_weather(weather, begin, steps_between(begin, end) + 1)
    clock, total = ManualClock(begin), steps_between(begin, end)
    prices = {
        name: book.billed(first, steps_between(first, end)) for name, book in open_price_books(site, clock).items()
    }
    warm_up, outdoor_c = steps_between(begin, first), weather.series(first, steps_between(first, end)).outdoor_c
    run = Run(site, controller or site.control.controller, weather.label, warm_up, outdoor_c, prices)
    make = load_plugin("plants", plant, "--plant") if isinstance(plant, str) else plant
    setup = PlantSetup(site, weather, clock, seed, None, devices or Devices())
    building: Plant = make(setup)
    with closing(building):
        faulty = FaultyPlant(building, site, clock, faults, first) if faults else None
        client, version = client_over(site, faulty or building, clock), ModelVersion(parameters)
        runtime = build_runtime(
            site,
            client,
            building.forecast,
            clock,
            locks=[],
            controller=run.controller,
            version=version,
            notify=lambda changed: run.alarms.extend(alarm for alarm in changed if alarm.end is None),
        )
        runtime.settings.set_mode(Mode.CURVE)
        for index in range(total):
            if index == run.warm_up:
                runtime.settings.set_mode(Mode.CURVE if run.controller == "curve" else Mode.CONTROL)
                if trial:
                    _start_trial(runtime, trial)
                if not faults:
                    own = building.checkpoint(total - index) if isinstance(building, Plant) else None
                    run.checkpoint = own or RebuiltPlant(make, setup, parameters, begin, index, total - index)
            run.truths.append(building.truth())
            _keep(run, runtime.run_cycle(), every=max(total // _KEPT_PLANS, 1))
            if faulty:
                faulty.pass_time()
            clock.advance()
            if progress:
                progress(index + 1, total)
        run.truths.append(building.truth())
        run.trial = summarise_trial(runtime.trial.trials[0], clock.now(), site.site.tz) if trial else None
    return run


def _start_trial(runtime: Runtime, request: TrialRequest) -> None:
    try:
        runtime.trial.start(request)
    except RefusedError as error:
        raise InputError(f"--trial: {error}") from None


def _keep(run: Run, record: CycleRecord, every: int) -> None:
    if record.plan and len(run.records) % every == 0:
        run.plans.append(record.plan)
    run.records.append(replace(record, plan=None, forecast=None))


def _require_weather(weather: Weather, begin: datetime, steps: int) -> None:
    try:
        weather.series(begin, steps + STEPS_PER_DAY)
    except WeatherError as error:
        raise InputError(
            f"--start, --days: {error}. A run also needs {WARM_UP_DAYS} days before its start and one after its end"
        ) from None
