"""The one place that puts the controller together. `run`, `demo` and `simulate` differ only in what they pass in."""

import logging
from collections.abc import Callable, Sequence
from contextlib import suppress

from service.alarms.destination import Destination
from service.alarms.manager import AlarmManager
from service.alarms.notifier import Notifier
from service.bms.client import BmsClient
from service.bms.held_points import load_held_points
from service.bms.writer import SetpointWriter
from service.core.timeouts import TimeoutRunner
from service.ports import Clock, Weather
from service.records import Alarm, AuditEntry, Journal, SiteLock, UnreadableRecordError, from_json, to_json
from service.records.outbox import OUTBOXES_DOCUMENT
from service.records.saver import Saver
from service.records.state import STATE_DOCUMENT, read_state
from service.records.zones import ZONES_DOCUMENT, KnownZone, KnownZones
from service.runtime.backfill import Backfill
from service.runtime.cycle import Cycle, ModelVersion
from service.runtime.forecast import Forecaster
from service.runtime.operator import CONTROLS_DOCUMENT, OperatorSettings
from service.runtime.prices import PriceForecaster, open_price_books
from service.runtime.runtime import Runtime
from service.runtime.state import from_stored
from service.runtime.status import StatusStore
from service.runtime.trial import TrialRunner
from service.runtime.zone_changes import ZoneChanges, zone_changes
from service.site.actuators import actuator_table
from service.site.control import ControllerName
from service.site.schema import Site

# Shares of the cycle's deadline. Reading and writing take up to a quarter each.
_WEATHER_SHARE = 0.1
_PRICES_SHARE = 0.05
_STORAGE_SHARE = 0.05

log = logging.getLogger(__name__)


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
    destinations: Sequence[Destination] = (),
    notify: Callable[[Sequence[Alarm]], None] = lambda _: None,
    wake: Callable[[], None] = lambda: None,
    threaded: bool = False,
    changes: ZoneChanges | None = None,
    previous: Runtime | None = None,
) -> Runtime:
    """It writes only while it holds all `locks`, and the journal's own.

    Without `threaded`, outside calls run inline and nothing bounds their time.

    After an edit of the site file it takes the place of `previous`, and goes on with its settings, alarms, notifier
    and saver, which other threads are using. If it raises, `previous` is unharmed.
    """

    def runner(name: str, share: float) -> TimeoutRunner:
        return TimeoutRunner(name, share * site.operation.deadline_s if threaded else None)

    controller, version = controller or site.control.controller, version or ModelVersion()
    changes = changes or changes_since_last_run(site, clock, journal)
    renaming = changes.renaming
    saver = previous.saver if previous else Saver(journal, runner("disk", _STORAGE_SHARE))
    saved = read_state(saver.document(STATE_DOCUMENT))
    saved = renaming.state(saved) if renaming else saved

    actuators = actuator_table(site, client.specs)
    held = load_held_points(journal, saver, saved.outputs, client)
    writer = SetpointWriter(actuators, client, [journal, *locks] if journal else locks, held, clock, saved.outputs)
    forecaster = Forecaster(weather, runner("weather source", _WEATHER_SHARE))
    prices = PriceForecaster(open_price_books(site, clock), runner("price source", _PRICES_SHARE))
    backfill = Backfill(site, client, forecaster, journal, runner("database", _STORAGE_SHARE))
    state = from_stored(saved, site, controller, renaming)
    cycle = Cycle(site, actuators, client, writer, forecaster, prices, backfill, clock, state, controller, version)

    def why_not_writable() -> str | None:
        return writer.why_not_writable

    new_name = renaming.zone if renaming else str
    if previous:
        alarms, settings, notifier = previous.alarms, previous.settings, previous.notifier
        trial = previous.trial
        writer.take_over(previous.writer)
        settings.use_site(site, why_not_writable, new_name)
        notifier.use(destinations)
        trial.use_site(site, client.specs)
    else:
        saver.reported_losses = saved.lost_records or 0
        alarms = AlarmManager(clock, saver, saved.alarms)
        controls = saver.document(CONTROLS_DOCUMENT)
        settings = OperatorSettings(site, clock, saver, controls, why_not_writable, wake, new_name)
        notifier = Notifier(destinations, clock, alarms, saver, saver.document(OUTBOXES_DOCUMENT), wake)
        trial = TrialRunner(site, clock, saver, settings, client.specs)
    status, crashes = StatusStore(clock, alarms), previous.crashes if previous else 0
    runtime = Runtime(
        site,
        clock,
        settings,
        cycle,
        writer,
        alarms,
        saver,
        status,
        notifier,
        notify,
        version,
        changes.known,
        trial,
        crashes,
    )
    _record_changes(runtime, changes)
    return runtime


def changes_since_last_run(site: Site, clock: Clock, journal: Journal | None) -> ZoneChanges:
    return zone_changes(site, _known_zones(site, journal) if journal else None, clock.now())


def _known_zones(site: Site, journal: Journal) -> KnownZones | None:
    with suppress(UnreadableRecordError):
        return from_json(KnownZones, journal.load_document(ZONES_DOCUMENT) or "")
    # An earlier release kept no such list, but its last record has the names.
    with suppress(TimeoutError):
        if record := TimeoutRunner("database", _STORAGE_SHARE * site.operation.deadline_s).call(journal.last_record):
            return KnownZones(dict.fromkeys(record.zones, KnownZone()))
    return KnownZones(dict.fromkeys(site.zones, KnownZone())) if journal.load_document(STATE_DOCUMENT) else None


def _record_changes(runtime: Runtime, changes: ZoneChanges) -> None:
    saver, now = runtime.saver, runtime.clock.now()
    if renaming := changes.renaming:
        runtime.alarms.rename(renaming.subject)
        saver.add_renaming(renaming)
        saver.add_document(STATE_DOCUMENT, to_json(runtime.stored_state()))
        for old, new in renaming.zones.items():
            log.info("The zone %s is now called %s, and keeps its requests, history and calibration", old, new)
            saver.add_audit(AuditEntry(now, "site file", "rename-zone", {"zone": new, "was": old}))
    for name in changes.removed:
        saver.add_audit(AuditEntry(now, "site file", "remove-zone", {"zone": name}))
    # Last, so that a kill before all is saved leaves the changes to be found again.
    if saver.keeps_anything and (text := to_json(changes.known)) != saver.document(ZONES_DOCUMENT):
        saver.add_document(ZONES_DOCUMENT, text)
    saver.flush()
