"""The control cycle: read, forecast, estimate, plan, limit, write, record."""

from collections.abc import Container
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial

import numpy as np

from service.bms.client import BmsClient
from service.bms.readings import Readings, sort_readings
from service.bms.writer import SetpointWriter, WriteOrder
from service.control.controllers import build_controller
from service.control.heat_switch import HeatSwitch
from service.control.inputs import CycleInputs
from service.control.minimum_flow import ensure_minimum_flow
from service.control.peaks import add_to_peaks
from service.control.rationed_rooms import RationedRoom
from service.control.safety_limits import SafetyLimiter
from service.control.safety_rules import SafetyRules
from service.core.clocks import Stopwatch
from service.core.timegrid import STEP, floor_to_step, steps_between
from service.model.parameters import Parameters
from service.ports import Clock
from service.records import AlarmCondition, AlarmKind, CycleRecord, Mode, Severity
from service.runtime.backfill import Backfill
from service.runtime.forecast import Forecast, Forecaster
from service.runtime.inputs import cycle_inputs, with_learnt_curves
from service.runtime.observer import Observer
from service.runtime.operator import Settings
from service.runtime.prices import PriceForecaster
from service.runtime.record import Action, Recorder
from service.runtime.state import CycleState
from service.runtime.supervisor import Authority, Decision, Supervisor, without_planning
from service.site.actuators import Actuators
from service.site.bands import Calendar
from service.site.control import ControllerName
from service.site.mapping import zone_point
from service.site.schema import Site

_PLANNED_BY_SHARE = 0.7  # of the deadline, which leaves a quarter for writing and a twentieth for saving


@dataclass(frozen=True, eq=False)
class ModelVersion:
    """The parameters to control with. By default the site file's."""

    parameters: Parameters | None = None
    calibration: str | None = None


@dataclass(frozen=True)
class CycleResult:
    record: CycleRecord
    conditions: list[AlarmCondition]


class Cycle:
    """One caller at a time. It stores nothing and calls nobody back."""

    def __init__(
        self,
        site: Site,
        actuators: Actuators,
        client: BmsClient,
        writer: SetpointWriter,
        forecaster: Forecaster,
        prices: PriceForecaster,
        backfill: Backfill,
        clock: Clock,
        state: CycleState,
        controller: ControllerName,
        version: ModelVersion,
    ) -> None:
        self._site, self._actuators, self._client, self._writer = site, actuators, client, writer
        self._forecaster, self._backfill, self._clock, self.state = forecaster, backfill, clock, state
        self._calendar, self._limiter = Calendar(site), SafetyLimiter(actuators, site.operation.frost_c)
        self._rules, self._controller_name, self._prices = SafetyRules(site, actuators), controller, prices
        shown = [name for name, zone in site.zones.items() if zone.shows_setpoint and not zone.controlled]
        self._only_read = [zone_point(name, "setpoint_c") for name in shown]
        self._build_on(version)

    def run(self, settings: Settings, version: ModelVersion) -> CycleResult:
        if version is not self._version:
            self._build_on(version)
        watch, started, state, writer = Stopwatch(), self._clock.now(), self.state, self._writer
        time = floor_to_step(started)
        steps = steps_between(writer.points.time, time) if writer.points.time else 1  # 0 if this one is repeated

        readings = self._read(time, steps)
        watch.lap("read")

        outdoor_c = readings.values.get("outdoor_c")
        weather = self._forecaster.forecast(state.weather, time, self.controller.steps, outdoor_c)
        readings, prices = readings.without(weather.doubts()), self._prices.forecast(time, self.controller.steps)
        inputs = cycle_inputs(
            self._site, self._actuators, self._calendar, settings.departures, readings.values, weather, prices
        )
        watch.lap("forecast")

        notes = _gap_notes(steps) + self._estimate(inputs, weather)
        inputs = with_learnt_curves(self._site, inputs, state.observer.curves)
        readings, ended = self._review_overrides(settings.mode, readings, inputs)
        watch.lap("estimate")

        least = self._least_values(inputs)
        decision = self._decide(settings.mode, inputs, readings, watch.elapsed_s)
        decision = self._switch_heat(decision, inputs, least, is_repeat=steps == 0)
        watch.lap("plan")

        wanted, curve = (inputs.by_point(each, self._actuators) for each in (decision.setpoints, inputs.curve))
        room_c = state.faults.worst_case_c(inputs.measured.temperature_c)
        limited = self._limiter.limit(wanted, curve, writer.points.at_start, room_c, least, writer.points.learnt_steps)
        floors = {name: value for name, (value, _) in least.items()}
        report = writer.apply(settings.mode, WriteOrder(limited.values, curve, floors, self._believed(readings)), time)
        state.observer.set_in_force(writer.points.states, writer.points.in_force)
        watch.lap("write")

        action = Action(settings.mode, decision, limited, report, writer.points.in_force)
        record = self._recorder.record(started, readings, weather, prices, inputs, action, state)
        record = replace(record, missed_cycles=max(steps - 1, 0), notes=notes + ended, timings_ms=watch.timings_ms())
        conditions = [*readings.conditions, *weather.conditions(), *prices.conditions(), *decision.conditions()]
        return CycleResult(record, conditions + report.conditions + self._building_conditions(inputs, steps))

    def _build_on(self, version: ModelVersion) -> None:
        """The estimate carries over."""
        model, self.controller = build_controller(self._site, self._controller_name, version.parameters)
        self.model = model
        self._observer, self._switch = Observer(model, self._backfill), HeatSwitch(model)
        self._supervisor = Supervisor(self._site, self._actuators, self.controller)
        label = self._forecaster.label
        self._recorder = Recorder(model, self._actuators, self._controller_name, version.calibration, label)
        self._version = version

    def _read(self, time: datetime, steps: int) -> Readings:
        readings = sort_readings(self._client, self._writer.observe(self._client.read(), time))
        sensors = self.state.faults.sensors
        if steps not in (0, 1):
            sensors.interrupt()
        if steps:
            sensors.update(self._site, readings.values)
        return readings.without(sensors.doubts(self._site, readings.values))

    def _estimate(self, inputs: CycleInputs, weather: Forecast) -> list[str]:
        observer, faults = self.state.observer, self.state.faults
        if observer.time == inputs.time and observer.estimate:
            return []
        inputs = with_learnt_curves(self._site, inputs, observer.curves)
        step, notes = self._observer.update(observer, inputs, weather, faults, self._writer.is_holding)
        explained = faults.explained_zones(self._site)
        faults.update(self._site, inputs, step)
        self._observer.unlearn(observer, faults.explained_zones(self._site) - explained)
        worst_c = faults.worst_case_c(inputs.measured.temperature_c)
        ours = self._writer.own_values if step else {}
        self._rules.update(self.state.cold, inputs, worst_c, faults.blind_zones(), ours)
        for circuit, response in step.supply_c.items() if step else ():
            if faults.circuits[circuit].supply.is_following:
                observer.supply_lags[circuit].update(*response)
        if observer.elapsed:
            add_to_peaks(self._site, self.state.peaks, inputs.time - STEP, np.array(observer.elapsed.bought_w))
        return notes

    def _review_overrides(self, mode: Mode, readings: Readings, inputs: CycleInputs) -> tuple[Readings, list[str]]:
        may_stay = partial(self._rules.may_stay, self.state.cold, inputs)
        ended = self._writer.points.end_overrides(may_stay, self._clock.now()) if mode.writes else []
        notes = [f"The value that was set at the BMS for {name} would leave rooms cold, so it ends." for name in ended]
        return replace(readings, overridden=[name for name in readings.overridden if name not in ended]), notes

    def _decide(self, mode: Mode, inputs: CycleInputs, readings: Readings, elapsed_s: float) -> Decision:
        state, writer, estimate = self.state, self._writer, self.state.observer.estimate
        left_s = _PLANNED_BY_SHARE * self._site.operation.deadline_s - elapsed_s
        not_ours = {*readings.overridden, *writer.failures.unwritable, *writer.points.mismapped, *self._only_read}
        held = {name: value for name, value in readings.values.items() if name in not_ours}
        delays, rationed = state.observer.delay.shares(), self._rationed_rooms(inputs)
        authority = Authority(writer.points.in_force, held, writer.has_lost_control, delays, state.peaks, rationed)
        return without_planning(self._site, mode, inputs) or self._supervisor.decide(
            state.supervisor, estimate, state.faults, self._switch.with_reserve(state.switch, inputs), authority, left_s
        )

    def _rationed_rooms(self, inputs: CycleInputs) -> dict[int, RationedRoom]:
        points, rooms = self._writer.points, {}
        for name, ration in points.rations(self._clock.now()).items():
            row, step_k = self._actuators[name], points.learnt_steps.get(name) or points.states[name].spec.step
            least_c = self._rules.least_setpoints_c(self.state.cold, inputs, row.index)
            rooms[row.index] = RationedRoom(ration, step_k, row.high, least_c)
        return rooms

    def _believed(self, readings: Readings) -> dict[str, float]:
        names = list(self._site.zones)
        doubted = {zone_point(names[zone], "temperature_c") for zone in self.state.faults.doubted_zones()}
        return {name: value for name, value in readings.values.items() if name not in doubted}

    def _switch_heat(self, decision: Decision, inputs: CycleInputs, least: Container[str], is_repeat: bool) -> Decision:
        switch, estimate = self.state.switch, self.state.observer.estimate
        switch.steps += not is_repeat
        must_heat = any(row.point in least for row in self._actuators.switches)
        setpoints = self._switch.apply(switch, decision.setpoints, decision.acting_plan, estimate, inputs, must_heat)
        setpoints = ensure_minimum_flow(self._site, setpoints, decision.acting_plan, inputs.measured, inputs.bands)
        return replace(decision, setpoints=setpoints)

    def _least_values(self, inputs: CycleInputs) -> dict[str, tuple[float, str]]:
        faults = self.state.faults
        doubted = faults.doubted_zones() | faults.jumped_zones()
        unsatisfied = {zone for zone in doubted if not faults.zones[zone].is_satisfied}
        return self._rules.least_values(
            self.state.cold, inputs, doubted, unsatisfied, faults.undersupplied_zones(self._site)
        )

    def _building_conditions(self, inputs: CycleInputs, steps: int) -> list[AlarmCondition]:
        gaps = [AlarmCondition(AlarmKind.CLOCK, "", Severity.NOTICE, note) for note in _gap_notes(steps)]
        faults = self.state.faults.conditions(self._site, inputs, self.state.cold)
        return [*faults, *self._observer.conditions(self.state.observer, self.state.faults), *gaps]


def _gap_notes(steps: int) -> list[str]:
    if steps < 0:
        return [f"The clock went back by {-steps / 4:g} hours."]
    if steps > 1:
        return [f"{steps - 1} cycles were missed: the daemon was not running, or the clock jumped."]
    return []
