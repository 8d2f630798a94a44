"""The control cycle: read, check, forecast, estimate, plan, limit, write, record."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import datetime

from service.bms.client import BmsClient
from service.control.controllers import build_controller
from service.core.clocks import Stopwatch
from service.core.timegrid import floor_to_step, steps_between
from service.core.timeouts import TimeoutRunner
from service.model.parameters import Parameters
from service.ports import Clock, Weather
from service.records import Alarm, AlarmKind, CycleRecord, Journal, Mode, Severity
from service.runtime.alarms import Finding
from service.runtime.archive import Archive
from service.runtime.boiler_switch import BoilerSwitch, keep_a_path_open
from service.runtime.desk import Desk
from service.runtime.forecast import Forecaster
from service.runtime.gate import Gate
from service.runtime.history import History
from service.runtime.memory import load_memory, shape_of
from service.runtime.move import Decision
from service.runtime.outputs import Outputs, Sent
from service.runtime.planner import Planner, fallback_findings, without_planning
from service.runtime.readings import read
from service.runtime.recording import Outcome, Recorder
from service.runtime.scene import Scene, set_scene
from service.runtime.tracker import Tracker
from service.site.bands import Calendar
from service.site.control import ControllerName
from service.site.schema import Site

# Shares of the deadline. Reading and writing take up to a quarter each.
_WEATHER_SHARE = 0.1
_STORAGE_SHARE = 0.05
_PLANNED_BY_SHARE = 0.7

_SECOND_DAEMON = "Another daemon controls this building, so this one writes nothing."


class Cycle:
    """One caller at a time. Without `threaded`, outside calls run inline and nothing bounds their time."""

    def __init__(
        self,
        site: Site,
        points: BmsClient,
        weather: Weather,
        clock: Clock,
        *,
        controller: ControllerName | None = None,
        parameters: Parameters | None = None,
        journal: Journal | None = None,
        threaded: bool = False,
    ) -> None:
        def lane(name: str, share: float) -> TimeoutRunner:
            return TimeoutRunner(name, share * site.operation.deadline_s if threaded else None)

        self.desk = Desk(site, clock, journal)
        self.more_findings: Callable[[], Iterable[Finding]] = list  # from beyond the cycle
        self.on_alarms: Callable[[Sequence[Alarm]], None] = lambda _: None  # those that started or ended
        self.claims: list[Callable[[], bool]] = [journal.claim] if journal else []  # it writes only while all hold
        self._site, self._points, self._clock = site, points, clock
        self._controller_name = controller or site.control.controller
        self._calendar, self._gate, self._outputs = Calendar(site), Gate(site, points.specs), Outputs(points)
        self._forecaster = Forecaster(weather, lane("weather source", _WEATHER_SHARE))
        self._history = History(site, points, self._forecaster, journal, lane("database", _STORAGE_SHARE))
        self._archive = Archive(journal, lane("disk", _STORAGE_SHARE)) if journal else None
        self.memory = load_memory(journal, shape_of(site, self._controller_name))
        points.restore_overrides(self.memory.outputs.overrides)
        self.desk.publish(None, self.memory.alarms.active)
        self.desk.why_not_writable = "; ".join(points.why_not_control()) or None
        self.use_parameters(parameters)

    def run(self) -> CycleRecord:
        watch, started, mode, memory = Stopwatch(), self._clock.now(), self.desk.mode, self.memory
        time = floor_to_step(started)
        steps = steps_between(memory.outputs.time, time) if memory.outputs.time else 1
        readings = read(self._points)
        self._outputs.observe(memory.outputs, readings, time)
        watch.lap("read")
        outlook = self._forecaster.outlook(
            memory.weather, time, self.controller.steps, readings.values.get("outdoor_c")
        )
        scene = set_scene(self._site, self._calendar, self.desk.departures(), readings, outlook)
        watch.lap("forecast")
        notes = _gap_notes(steps) + self._tracker.update(memory.belief, scene, memory.outputs.holding)
        watch.lap("estimate")
        decision = self._decide(mode, scene, steps == 0, watch.elapsed_s)
        watch.lap("plan")
        passed = self._gate.limit(decision.move, scene.curve, memory.outputs.at_start, scene.seen.temperature_c)
        standing_by = self._why_stand_by(scene) if mode.writes else None
        sent = self._send(passed.values if mode.writes and not standing_by else None, standing_by, time)
        watch.lap("write")
        outcome = Outcome(mode, decision, passed, sent, standing_by, max(steps - 1, 0), notes)
        record = replace(self._recorder.record(started, scene, outcome, memory), timings_ms=watch.timings_ms())
        self._keep(record, self._findings(scene, outcome, steps))
        return record

    def use_parameters(self, parameters: Parameters | None, calibration: str | None = None) -> None:
        """Between cycles. The estimate carries over."""
        model, self.controller = build_controller(self._site, self._controller_name, parameters)
        self._tracker, self._switch = Tracker(model, self._history), BoilerSwitch(model)
        self._planner = Planner(self._site, self.controller)
        self._recorder = Recorder(model, self._controller_name, calibration, self._forecaster.label)
        self.desk.parameters = parameters

    def stop(self) -> dict[str, str]:
        """Hand every point back. Returns why each that failed did so."""
        failed = self._outputs.release(self.memory.outputs).failed
        if self._archive:
            self._archive.keep(self.memory)
        return failed

    def _decide(self, mode: Mode, scene: Scene, is_repeat: bool, elapsed_s: float) -> Decision:
        memory, left_s = self.memory, _PLANNED_BY_SHARE * self._site.operation.deadline_s - elapsed_s
        aim = self._switch.with_reserve(memory.switch, scene)
        decision = without_planning(self._site, mode, scene) or self._planner.decide(
            memory.plans, memory.belief, aim, memory.outputs.in_force, left_s
        )
        memory.switch.steps += not is_repeat
        move = self._switch.apply(memory.switch, decision, memory.belief.estimate, scene)
        return replace(decision, move=keep_a_path_open(self._site, move, decision, scene))

    def _why_stand_by(self, scene: Scene) -> str | None:
        claimed = all(claim() for claim in self.claims)
        if not claimed or self._outputs.sees_another_daemon(self.memory.outputs, scene.readings, scene.time):
            return _SECOND_DAEMON
        if not self._points.outages:
            self.desk.why_not_writable = "; ".join(self._points.why_not_control()) or None
        return self.desk.why_not_writable and f"Nothing can be written: {self.desk.why_not_writable}."

    def _send(self, values: dict[str, float] | None, standing_by: str | None, time: datetime) -> Sent:
        if values is not None:
            sent = self._outputs.write(self.memory.outputs, values, time)
        else:
            if standing_by == _SECOND_DAEMON:
                self.memory.outputs.holding = False  # the points are the other's now: releasing them would hurt
            sent = self._outputs.release(self.memory.outputs)
        belief = self.memory.belief
        sensed = {name: value for name, value in belief.values.items() if not self._outputs.is_setpoint(name)}
        belief.values = sensed | self.memory.outputs.in_force
        return sent

    def _findings(self, scene: Scene, outcome: Outcome, steps: int) -> list[Finding]:
        belief = self.memory.belief
        findings = [*scene.readings.findings, *scene.outlook.findings(), *fallback_findings(outcome.decision)]
        findings += [*belief.diagnosis.findings(self._site, scene), *self._tracker.findings(belief)]
        findings += [*([] if self._points.outages else outcome.sent.findings()), *self.more_findings()]
        findings += [Finding(AlarmKind.CLOCK, "", Severity.NOTICE, note) for note in _gap_notes(steps)]
        if outcome.standing_by:
            kind = AlarmKind.SECOND_DAEMON if outcome.standing_by == _SECOND_DAEMON else AlarmKind.WRITE
            findings.append(Finding(kind, "", Severity.CRITICAL, outcome.standing_by))
        return findings + (self._archive.findings(self.memory) if self._archive else [])

    def _keep(self, record: CycleRecord, findings: list[Finding]) -> None:
        """Saved before it is shown, so that what anyone has seen outlasts a kill."""
        book = self.memory.alarms
        book.active = list(self.desk.snapshot().alarms)  # with operators' acknowledgements
        changed = book.update(findings, record.started)
        if self._archive:
            self._archive.keep(self.memory, record, changed)
        self.desk.publish(record, book.active)
        self.on_alarms(changed)


def _gap_notes(steps: int) -> list[str]:
    if steps < 0:
        return [f"The clock went back by {-steps / 4:g} hours."]
    if steps > 1:
        return [f"{steps - 1} cycles were missed: the daemon was not running, or the clock jumped."]
    return []
