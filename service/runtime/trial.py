"""Runs a trial beside the cycle: starts and stops it, sets each cycle's mode, and keeps its days."""

import logging
import secrets
import threading
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Literal, TypeVar

from service.control.learning import is_learning
from service.core.errors import one_line
from service.core.timegrid import floor_to_step
from service.ports import Clock
from service.records import AuditEntry, CycleRecord, Mode, UnreadableRecordError, from_json, to_json
from service.records.saver import Saver
from service.records.trial import OPEN_DAY_DOCUMENT, TRIALS_DOCUMENT, Design, Ending, OpenDay, Rival, Trial, Trials
from service.runtime.cycle import Cycle, CycleResult, ModelVersion
from service.runtime.operator import OperatorSettings, RefusedError, Settings
from service.site.points.specs import PointSpec
from service.site.schema import Site
from service.trial.analysis import measured_saving, progress
from service.trial.ledger import Ledger
from service.trial.meters import HEAT_METER, Meters, bought_meters
from service.trial.schedule import BLOCK_DAYS, arm_of, day_number, day_start, handover_hour, next_turn
from service.trial.turns import Turn, Turns, rooms_to_warm

MOST_KEPT = 10

StoredT = TypeVar("StoredT")

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class TrialRequest:
    rival: Rival
    energy: Literal["bought", "heat"] | None = None  # None: what is bought, if that can be measured
    margin: float = 0.03
    longest_weeks: int = 26
    seed: int | None = None  # None: one that nobody has chosen


class TrialRunner:
    """One thread runs the cycles; any may use the rest. A trial that fails leaves the operator's mode in force."""

    def __init__(
        self,
        site: Site,
        clock: Clock,
        saver: Saver,
        settings: OperatorSettings,
        points: Mapping[str, PointSpec],
    ) -> None:
        self._clock, self._saver, self._settings = clock, saver, settings
        self._editing = threading.Lock()  # never held through a cycle, or while waiting for the disk
        self.problem: str | None = None
        self.trials = (self._load(Trials, TRIALS_DOCUMENT) or Trials()).items  # newest first
        self._today = self._load(OpenDay, OPEN_DAY_DOCUMENT) if self.running else None
        if self._today and self._today.trial_started != self.trials[0].started:
            self._today = None
        self._last: CycleRecord | None = None
        self._ledger: Ledger | None = None
        self.use_site(site, points)

    def use_site(self, site: Site, points: Mapping[str, PointSpec]) -> None:
        """Between cycles. A running trial goes on through an edit of the site file."""
        self._site, self._points, self._turns = site, points, Turns(site)

    @property
    def running(self) -> Trial | None:
        trials = self.trials
        return trials[0] if trials and trials[0].ended is None else None

    def run_cycle(self, cycle: Cycle, settings: Settings, version: ModelVersion) -> CycleResult:
        """In the mode that the trial asks for, if one is running."""
        trial, turn = self.running, None
        try:
            # The site file may have been edited since the start.
            if trial and trial.design.rival == "bms" and (why := self._why_bms_cannot()):
                self.problem = f"The trial cannot go on, so the controller stays in charge: {why}."
            elif trial:
                cold, time = rooms_to_warm(self._site, cycle.state.cold, self._last), floor_to_step(self._clock.now())
                turn = self._turns.turn(trial, self._today, time, settings.mode, settings.departures, cold)
        except Exception:
            self._fail()
        result = cycle.run(replace(settings, mode=turn.mode) if turn else settings, version)
        self._last = result.record
        if not (trial and turn):
            return result
        try:
            self._add(trial, cycle, result, turn, settings)
        except Exception:
            self._fail()
        return replace(result, record=turn.noted_in(result.record))

    def why_not(self, rival: Rival) -> str | None:
        """Why a trial against that rival cannot start now."""
        try:
            self._design(TrialRequest(rival))
        except RefusedError as error:
            return str(error)
        return None

    def start(self, request: TrialRequest) -> Trial:
        """Raises RefusedError."""
        with self._editing:
            trial = Trial(self._design(request), self._clock.now())
            self._today = self._ledger = self.problem = None
            self._keep(trial, self.trials[: MOST_KEPT - 1])
        self._await_saving()
        return trial

    def stop(self) -> Trial | None:
        """None if none is running. Raises RefusedError."""
        with self._editing:
            if not (trial := self.running):
                return None
            trial = self._end(trial, "stopped")
        self._await_saving()
        return trial

    def give_control(self) -> None:
        """An operator asks for the controller, which then takes the rest of the rival's turn. Raises RefusedError."""
        with self._editing:
            trial, local = self.running, self._site.site.tz
            number = day_number(trial.design, self._clock.now(), local) if trial else -1
            if not trial or number < 0 or arm_of(trial.design, number) == "control":
                return
            until = day_start(trial.design, next_turn(trial.design, number), local)
            self._keep(replace(trial, control_until=until), self.trials[1:])
        self._await_saving()

    def _add(self, trial: Trial, cycle: Cycle, result: CycleResult, turn: Turn, settings: Settings) -> None:
        with self._editing:
            if not (latest := self.running) or latest.started != trial.started:  # stopped during the cycle
                return
            if self._ledger is None or self._ledger.model is not cycle.model:
                self._ledger = Ledger(cycle.model, Meters(self._site, trial.design.meters))
            trial, self._today = self._ledger.add(
                latest, self._today, result.record, turn, result.conditions, settings.departures
            )
            if trial is not latest:
                self._keep(trial, self.trials[1:])
                if ending := progress(trial.design, trial.days).ending:
                    self._end(trial, ending)
                    self._saver.add_audit(AuditEntry(self._clock.now(), "hydronic", "end-trial", {"ending": ending}))
            if self._today and self._saver.keeps_anything:
                self._saver.add_document(OPEN_DAY_DOCUMENT, to_json(self._today))
            self.problem = None

    def _end(self, trial: Trial, ending: Ending) -> Trial:
        saving = measured_saving(trial.design, trial.days, Meters(self._site, trial.design.meters))
        trial, self._today = replace(trial, ended=self._clock.now(), ending=ending, saving=saving), None
        self._keep(trial, self.trials[1:])
        return trial

    def _design(self, request: TrialRequest) -> Design:
        site, now, settings = self._site, self._clock.now(), self._settings.snapshot()
        if self.running:
            raise RefusedError("a trial is running; stop it first")
        if settings.mode != Mode.CONTROL:
            raise RefusedError(f"a trial needs control mode, and the mode is {settings.mode}; change it first")
        if is_learning(site, now):
            raise RefusedError(f"the controller does not act until learning ends on {site.learning.until}; start then")
        if request.rival == "bms" and (why := self._why_bms_cannot()):
            raise RefusedError(f"{why}; compare with the heating curve instead")
        meters, local = self._meters(request), now.astimezone(site.site.tz)
        hour = handover_hour(site, local.date(), list(settings.departures))
        return Design(
            rival=request.rival,
            meters=meters,
            judged_by="kwh" if len(meters) == 1 else "cost",
            first_day=local.date() + timedelta(local.hour >= hour),
            handover_hour=hour,
            block_days=BLOCK_DAYS,
            seed=secrets.randbits(48) if request.seed is None else request.seed,
            margin=request.margin,
            longest_weeks=request.longest_weeks,
        )

    def _why_bms_cannot(self) -> str | None:
        """Safe values that stay in force are no program, and any controller would seem to save much beside them."""
        if any(spec.written and spec.keeps_value for spec in self._points.values()):
            return "radio thermostats keep the last value that they were given, so the BMS cannot run those rooms"
        if "heartbeat" not in self._points:
            return "no heartbeat is mapped, so nothing tells the BMS to go back to its own program"
        return None

    def _meters(self, request: TrialRequest) -> tuple[str, ...]:
        bought, why = bought_meters(self._site), None
        if not bought:
            why = "district heat cannot be metered apart from the other sources"
        elif missing := [point for point in bought if point not in self._points]:
            why = f"points.{' and points.'.join(missing)} must be mapped"
        elif len(bought) > 1 and not all(each.tariff.states_price for each in self._site.plant_room.purchases):
            why = "gas and electricity are added up by their cost, so each needs a price under [tariffs]"
        if not why and request.energy != "heat":
            return bought
        if HEAT_METER in self._points and request.energy != "bought":
            return (HEAT_METER,)
        causes = [f"to measure what is bought, {why}"] * (request.energy != "heat")
        causes += [f"to measure heat, points.{HEAT_METER} must be mapped"] * (request.energy != "bought")
        raise RefusedError(f"a trial needs a meter: {'; '.join(causes)}")

    def _keep(self, newest: Trial, earlier: tuple[Trial, ...]) -> None:
        self.trials = (newest, *earlier)
        self._saver.add_document(TRIALS_DOCUMENT, to_json(Trials(self.trials)))

    def _await_saving(self) -> None:
        self._settings.wake()
        if problem := self._saver.flush(TRIALS_DOCUMENT):
            raise RefusedError(f"the change is in force, but a restart would undo it: {problem}")

    def _fail(self) -> None:
        """The open day is given up, and without one the rival has no turn."""
        if not self.problem:
            log.exception("The trial failed, so the controller stays in charge")
        self._today, self.problem = None, "The trial has a fault, so the controller stays in charge; the log says more."

    def _load(self, kind: type[StoredT], name: str) -> StoredT | None:
        try:
            return from_json(kind, text) if (text := self._saver.document(name)) else None
        except UnreadableRecordError as error:
            log.error("%s.json cannot be read: %s", name, one_line(error))
            if kind is Trials:
                self.problem = f"The record of the trials is damaged; restore {name}.json from a backup, or start anew."
            return None
