"""A cycle with what surrounds it: operators' settings going in, and alarms, storage and status coming out."""

import logging
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

from service.alarms.manager import AlarmManager
from service.alarms.notifier import Notifier
from service.bms.writer import SetpointWriter
from service.ports import Clock
from service.records import Alarm, AlarmCondition, AlarmKind, CycleRecord, Mode, Severity, to_json
from service.records.saver import Saver
from service.records.state import STATE_DOCUMENT, StoredState
from service.records.zones import KnownZones
from service.runtime.cycle import Cycle, ModelVersion
from service.runtime.operator import OperatorSettings
from service.runtime.state import to_stored
from service.runtime.status import StatusStore
from service.runtime.trial import TrialRunner
from service.runtime.zone_changes import removal_conditions
from service.site.schema import Site

CRASHES_TO_RELEASE = 2

log = logging.getLogger(__name__)


@dataclass
class Runtime:
    """Made by `wiring.build_runtime`. One thread runs and stops it; any may use its settings, alarms and status."""

    site: Site
    clock: Clock  # the demo's runs fast, so "now" is always this clock's
    settings: OperatorSettings
    cycle: Cycle
    writer: SetpointWriter
    alarms: AlarmManager
    saver: Saver
    status: StatusStore
    notifier: Notifier
    notify: Callable[[Sequence[Alarm]], None]  # of the alarms that started or ended
    version: ModelVersion
    zones: KnownZones
    trial: TrialRunner
    crashes: int = 0  # cycles in a row

    @property
    def has_given_up(self) -> bool:
        return self.crashes >= CRASHES_TO_RELEASE

    def run_cycle(self, version: ModelVersion | None = None, more: Iterable[AlarmCondition] = ()) -> CycleRecord:
        """`version` holds from now on; `more` are conditions from elsewhere. Raises what the cycle raises."""
        self.version = version or self.version
        self.status.idle.clear()
        try:
            result = self.trial.run_cycle(self.cycle, self.settings.snapshot(), self.version)
        except Exception as error:
            self._after_crash(error)
            raise
        else:
            self.crashes = 0
            self.saver.add_cycle(result.record)
            own = [*self.settings.conditions(), *self.saver.conditions(), *self.notifier.conditions()]
            own += removal_conditions(self.zones, self.clock.now())
            changed = self.alarms.update([*result.conditions, *more, *own])
            self.notifier.announce(changed)
            self._save()  # before it is shown, so that a record that anyone has seen outlasts a kill
            self.status.publish(result.record, self.version.parameters)
            self.notify(changed)
            return result.record
        finally:
            self.status.idle.set()

    def stop(self) -> dict[str, str]:
        """Hands every point back. Returns why each that failed did so."""
        self.writer.look_for_operators()
        failed = self._release()
        self._save()
        return failed

    def acknowledge(self, alarm_id: str) -> Alarm | None:
        """From any thread. None if no such alarm is active."""
        alarm = self.alarms.acknowledge(alarm_id)
        self.saver.flush()
        self.settings.wake()  # the next cycle saves it in the state too
        return alarm

    def stored_state(self) -> StoredState:
        outputs, alarms, losses = self.writer.stored(), self.alarms.stored(), self.saver.reported_losses
        return replace(to_stored(self.cycle.state), outputs=outputs, alarms=alarms, lost_records=losses)

    def _after_crash(self, error: Exception) -> None:
        self.crashes += 1
        message = f"The control cycle failed with {type(error).__name__}; the daemon's log has the details."
        if self.has_given_up or not self.settings.mode.writes:
            failed = self._release()
            message += " Some setpoints could not be released." if failed else " The BMS is in charge."
        changed = self.alarms.update([AlarmCondition(AlarmKind.CYCLE, "", Severity.CRITICAL, message)], complete=False)
        self.notifier.announce(changed)
        self._save()
        self.notify(changed)

    def _release(self) -> dict[str, str]:
        failed = self.writer.release_all(even_if_shared=self.settings.mode == Mode.OFF).failed
        for point, why in failed.items():
            log.error("%s could not be released: %s", point, why)
        return failed

    def _save(self) -> None:
        if self.saver.keeps_anything:
            try:
                self.saver.add_document(STATE_DOCUMENT, to_json(self.stored_state()))
            except Exception:  # a state that cannot be encoded must not cost the records
                log.exception("The state cannot be saved")
            self.saver.flush()
