"""Turns a cycle's parts into its record."""

import math
import uuid
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from service.bms.readings import Readings
from service.bms.writer import WriteReport
from service.control.inputs import CycleInputs
from service.control.plan import Plan
from service.control.safety_limits import LimitedSetpoints
from service.core.types import Array
from service.model.model import Model
from service.model.signals import Actuation
from service.records import Actor, CycleRecord, ForecastRecord, Mode, PlanRecord, ZonePlan, ZoneRecord
from service.runtime.forecast import Forecast
from service.runtime.plant_record import circuit_plans, circuit_records, source_plans, source_records
from service.runtime.prices import Prices
from service.runtime.state import CycleState
from service.runtime.supervisor import Decision
from service.site.actuators import Actuators
from service.site.points.values import Values, by_zone
from service.site.schema import Site

_HANDS_OFF = {
    Mode.SHADOW: "Shadow mode: the BMS is in charge, and plans are only recorded.",
    Mode.OFF: "Switched off: the BMS is in charge.",
}


@dataclass(frozen=True)
class Action:
    """What a cycle decided and did."""

    mode: Mode
    decision: Decision
    limited: LimitedSetpoints
    report: WriteReport
    in_force: Values  # from now on

    @property
    def actor(self) -> Actor:
        return self.decision.actor if self.mode.writes and not self.report.not_in_control else Actor.BMS

    @property
    def reason(self) -> str:
        if self.report.not_in_control:
            return self.report.not_in_control
        if self.mode.writes:
            resting = "" if self.decision.setpoints.heat_on else " No heat is needed, so the heating rests."
            return self.decision.reason + resting
        if self.mode == Mode.SHADOW and self.decision.fallback:
            return f"{_HANDS_OFF[self.mode]} In control mode: {self.decision.reason}"
        return _HANDS_OFF[self.mode]


@dataclass(frozen=True)
class Recorder:
    model: Model
    actuators: Actuators
    controller: str
    calibration: str | None
    weather_label: str

    def record(
        self,
        started: datetime,
        readings: Readings,
        weather: Forecast,
        prices: Prices,
        inputs: CycleInputs,
        action: Action,
        state: CycleState,
    ) -> CycleRecord:
        site, decision, estimate, elapsed = (
            self.model.site,
            action.decision,
            state.observer.estimate,
            state.observer.elapsed,
        )
        wanted = {} if action.mode == Mode.OFF else action.limited.values
        circuits = circuit_records(site, inputs, wanted, action.in_force, elapsed, state.faults)
        return CycleRecord(
            uid=uuid.uuid4().hex,
            time=inputs.time,
            started=started,
            mode=action.mode,
            actor=action.actor,
            reason=action.reason,
            zones=self._zones(inputs, action, state),
            fallback=decision.fallback,
            controller=self.controller,
            solver_status=decision.solver_status,
            readings=readings.values,
            dropped=readings.dropped,
            overridden=readings.overridden,
            wanted_supply_c=circuits[0].wanted_supply_c,
            supply_setpoint_c=circuits[0].supply_setpoint_c,
            heat_on=any(action.in_force.get(row.point, 1) >= 0.5 for row in self.actuators.switches),
            written=action.report.written,
            failed_writes=action.report.failed,
            released=action.report.released,
            limited=action.limited.limited,
            elapsed=elapsed,
            state=estimate.state.round(4).tolist() if estimate else None,
            forecast=ForecastRecord(
                weather.source,
                self.weather_label,
                weather.series.outdoor_c[1:].round(2).tolist(),
                weather.series.ghi_w_m2[1:].round().tolist(),
            ),
            plan=_plan(site, decision.plan, inputs, prices) if decision.plan else None,
            calibration=self.calibration,
            circuits=circuits,
            sources=source_records(site, prices, elapsed),
        )

    def _zones(self, inputs: CycleInputs, action: Action, state: CycleState) -> dict[str, ZoneRecord]:
        site, observer = self.model.site, state.observer
        only_read = {name: value for name, value in inputs.values.items() if name not in self.actuators}
        columns = {
            "temperature_c": inputs.measured.temperature_c,
            "valve": inputs.measured.valve,
            "setpoint_c": by_zone(site, {**only_read, **action.in_force}, "setpoint_c"),
            **{f"error_{lead}h_k": errors_k.round(4) for lead, errors_k in observer.errors.errors_k.items()},
        }
        if action.mode != Mode.OFF:
            columns["wanted_setpoint_c"] = by_zone(site, action.limited.values, "setpoint_c")
        if estimate := observer.estimate:
            setpoint_c = np.where(np.isnan(columns["setpoint_c"]), inputs.curve.setpoint_c, columns["setpoint_c"])
            water = self.model.water(
                estimate.state, Actuation(0, setpoint_c, state.faults.held_openings()), estimate.trim
            )
            columns |= {"estimate_c": estimate.temperature_c.round(4), "gain_w": estimate.gain_w.round(1)}
            columns |= {"opening": water.opening.round(4), "flow_kg_s": water.flow_kg_s.round(6)}
            shown_c = {zone: value for zone, value in enumerate(_known(columns["setpoint_c"])) if value is not None}
            by_hand = [bool(zone.valve) and zone.has_sensor and not zone.controlled for zone in site.zones.values()]
            columns["setting_c"] = np.where(by_hand, self.model.settings_c(estimate.trim, shown_c).round(2), np.nan)
        cells = {key: _known(column) for key, column in columns.items()}
        bands, windows = inputs.bands, state.faults.open_windows()
        return {
            name: ZoneRecord(
                float(bands.low_c[0, zone]),
                float(bands.high_c[0, zone]),
                bool(bands.occupied[0, zone]),
                window_open=zone in windows,
                **{key: column[zone] for key, column in cells.items()},
            )
            for zone, name in enumerate(site.zones)
        }


def _known(values: Array) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in values.tolist()]


def _plan(site: Site, plan: Plan, inputs: CycleInputs, prices: Prices) -> PlanRecord:
    instants = len(plan.temperature_c)
    columns = zip(
        plan.temperature_c.T.round(2).tolist(),
        inputs.bands.low_c[:instants].T.tolist(),
        inputs.bands.high_c[:instants].T.tolist(),
        plan.opening.T.round(3).tolist(),
        plan.flow_kg_s.T.round(5).tolist(),
        [
            c.tolist() if zone.controlled else None
            for c, zone in zip(plan.setpoint_c.T.round(2), site.zones.values(), strict=True)
        ],
        plan.supply_pull.round(3).tolist(),
        strict=True,
    )
    zones = {name: ZonePlan(*column) for name, column in zip(site.zones, columns, strict=True)}
    circuits, sources = circuit_plans(site, plan), source_plans(site, plan, prices)
    heat_w, fuel_w = plan.heat_w.round().tolist(), plan.fuel_w.round().tolist()
    return PlanRecord(plan.start, circuits[0].supply_c, heat_w, fuel_w, zones, circuits, sources)
