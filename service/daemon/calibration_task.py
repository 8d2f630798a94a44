"""Follows the adopted calibration, and starts the scheduled fit in a process of its own."""

import logging
import multiprocessing
import os
import signal
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from pathlib import Path

from service.calibration.scheduled import is_due, recalibrate
from service.calibration.versions import calibrated_parameters, calibration_of
from service.core.errors import InputError
from service.core.timeouts import TimeoutRunner
from service.ports import Clock
from service.records import AlarmCondition, AlarmKind, Severity, UnreadableRecordError, from_json, to_json
from service.records.renaming import Renaming
from service.runtime.cycle import ModelVersion
from service.site.schema import Site
from service.storage import SpoolingJournal, StorageError, StoredCalibration

DATABASE_WAIT_S = 3.0
TRY_AGAIN_AFTER = timedelta(days=1)
LONGEST_FIT = timedelta(hours=12)
_DOCUMENT = "calibration"

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Adopted:
    calibration: StoredCalibration | None


class CalibrationTask:
    """Its methods run between cycles, in their thread."""

    def __init__(
        self, site: Site, clock: Clock, journal: SpoolingJournal, data_dir: Path, renaming: Renaming | None = None
    ) -> None:
        """`renaming` is one that the journal is about to be given."""
        self._clock, self._journal, self._store = clock, journal, journal.store
        self._site, self._data_dir = site, data_dir
        self.version = ModelVersion()  # to control with
        self._database = TimeoutRunner("database", DATABASE_WAIT_S)
        self._disk = TimeoutRunner("disk", DATABASE_WAIT_S)
        self._adopted = _Adopted(None)
        self._is_remembered = False
        self._problems: dict[str, str] = {}
        self._job: tuple[BaseProcess, Connection] | None = None
        self._tried_at: datetime | None = None
        adopted = self._stored() or self._remembered()
        if renaming and (stored := adopted.calibration):
            adopted = _Adopted(replace(stored, body=renaming.calibration(stored.body)))
        self._adopt(adopted)

    def run_between_cycles(self) -> None:
        self.follow()
        self.recalibrate_if_due()

    def follow(self) -> None:
        """While the database is down, the calibration last seen there holds, after a restart too."""
        self._adopt(self._stored() or self._adopted)
        if not self._is_remembered:
            with suppress(OSError):  # a time-out is one too
                self._disk.call(lambda: self._journal.save_document(_DOCUMENT, to_json(self._adopted)))
                self._is_remembered = True

    def recalibrate_if_due(self) -> None:
        now = self._clock.now()
        waited = abs(now - self._tried_at) if self._tried_at else TRY_AGAIN_AFTER
        if self._job and (waited > LONGEST_FIT or not self._job[0].is_alive()):
            self._collect(*self._job)
        elif not self._job and waited >= TRY_AGAIN_AFTER and self._is_due(now):
            self._tried_at = now
            context = multiprocessing.get_context("spawn")
            results, sender = context.Pipe(duplex=False)
            process = context.Process(target=_fit, args=(self._site, self._data_dir, now, sender), daemon=True)
            process.start()
            sender.close()
            self._job = process, results

    def conditions(self) -> list[AlarmCondition]:
        return [
            AlarmCondition(AlarmKind.CALIBRATION, key, Severity.NOTICE, text) for key, text in self._problems.items()
        ]

    def close(self) -> None:
        if self._job:
            process, results = self._job
            process.kill()
            process.join()
            results.close()
            self._job = None

    def _stored(self) -> _Adopted | None:
        """None if the database cannot say, or still has a zone's old name."""
        try:
            return None if self._journal.is_renaming else _Adopted(self._database.call(self._store.calibrations.active))
        except (StorageError, TimeoutError):
            return None

    def _adopt(self, adopted: _Adopted) -> None:
        if adopted != self._adopted:
            self._adopted, self._is_remembered = adopted, False
            self._use(adopted.calibration)

    def _remembered(self) -> _Adopted:
        try:
            return from_json(_Adopted, self._journal.load_document(_DOCUMENT) or "")
        except UnreadableRecordError:
            return _Adopted(None)

    def _use(self, stored: StoredCalibration | None) -> None:
        self._problems.pop("adopted", None)
        if stored is None and self.version.parameters is None:
            return
        try:
            parameters = calibrated_parameters(self._site, calibration_of(stored)) if stored else None
            self.version = ModelVersion(parameters, str(stored.version) if stored else None)
            log.info("The model now uses %s", f"calibration {stored.version}" if stored else "the site file's values")
        except InputError as error:
            self._problems["adopted"] = f"The adopted calibration cannot be used: {error}"

    def _is_due(self, now: datetime) -> bool:
        if self._site.calibration.every_days is None:
            return False
        try:
            return self._database.call(lambda: is_due(self._site, self._store, now))
        except (StorageError, TimeoutError):
            return False

    def _collect(self, process: BaseProcess, results: Connection) -> None:
        try:
            done, text = results.recv() if results.poll() else (False, "it took too long")
        except EOFError:
            done, text = False, f"its process ended with code {process.exitcode}"
        self.close()
        log.info("Recalibration: %s", text)
        self._problems.pop("scheduled", None)
        if not done:
            self._problems["scheduled"] = f"The scheduled calibration did not run: {text}"


def _fit(site: Site, data_dir: Path, now: datetime, sender: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches both processes, and the daemon ends this one
    os.nice(15)
    try:
        sender.send((True, recalibrate(site, data_dir, now)[:2000]))
    except (InputError, StorageError) as error:
        sender.send((False, str(error)[:2000]))
