"""The one place that puts the controller together. `run`, `demo` and `simulate` differ only in what they pass in."""

from collections.abc import Callable, Sequence

from service.alarms.manager import AlarmManager
from service.bms.client import BmsClient
from service.bms.held_points import load_held_points
from service.bms.writer import SetpointWriter
from service.core.timeouts import TimeoutRunner
from service.ports import Clock, Weather
from service.records import Alarm, Journal, SiteLock
from service.records.saver import Saver
from service.records.state import STATE_DOCUMENT, read_state
from service.runtime.backfill import Backfill
from service.runtime.cycle import Cycle, ModelVersion
from service.runtime.forecast import Forecaster
from service.runtime.operator import CONTROLS_DOCUMENT, OperatorSettings
from service.runtime.prices import PriceForecaster, open_price_books
from service.runtime.runtime import Runtime
from service.runtime.state import from_stored, shape_of
from service.runtime.status import StatusStore
from service.runtime.trial import TrialRunner
from service.site.actuators import actuator_table
from service.site.control import ControllerName
from service.site.schema import Site

# Shares of the cycle's deadline. Reading and writing take up to a quarter each.
_WEATHER_SHARE = 0.1
_PRICES_SHARE = 0.05
_STORAGE_SHARE = 0.05


def build_runtime(
    site: Site,
    client: BmsClient,
    weather: Weather,
    clock: Clock,
    *,
    locks: Sequence[SiteLock],
    journal: Journal | None = None,
    controller: ControllerName | None = None,
    version: ModelVersion | None = None,
    notify: Callable[[Sequence[Alarm]], None] = lambda _: None,
    wake: Callable[[], None] = lambda: None,
    threaded: bool = False,
) -> Runtime:
    """It writes only while it holds all `locks`, and the journal's own.

    Without `threaded`, outside calls run inline and nothing bounds their time.
    """

    def runner(name: str, share: float) -> TimeoutRunner:
        return TimeoutRunner(name, share * site.operation.deadline_s if threaded else None)

    def document(name: str) -> str | None:
        return journal.load_document(name) if journal else None

    controller, version = controller or site.control.controller, version or ModelVersion()
    saved = read_state(document(STATE_DOCUMENT))
    saver = Saver(journal, runner("disk", _STORAGE_SHARE), saved.lost_records or 0)
    alarms = AlarmManager(clock, saver, saved.alarms)

    actuators = actuator_table(site, client.specs)
    held = load_held_points(
        journal, saver, saved.outputs, [name for name, each in client.specs.items() if each.written]
    )
    writer = SetpointWriter(actuators, client, [journal, *locks] if journal else locks, held, clock, saved.outputs)
    settings = OperatorSettings(site, clock, saver, document(CONTROLS_DOCUMENT), lambda: writer.why_not_writable, wake)

    forecaster = Forecaster(weather, runner("weather source", _WEATHER_SHARE))
    prices = PriceForecaster(open_price_books(site, clock), runner("price source", _PRICES_SHARE))
    backfill = Backfill(site, client, forecaster, journal, runner("database", _STORAGE_SHARE))
    state = from_stored(saved, shape_of(site, controller))
    cycle = Cycle(site, actuators, client, writer, forecaster, prices, backfill, clock, state, controller, version)
    status, trial = StatusStore(clock, alarms), TrialRunner(site, clock, saver, document, settings, client.specs)
    return Runtime(site, clock, settings, cycle, writer, alarms, saver, status, notify, version, trial)
