"""Turns a cycle's parts into its record."""

import math
import uuid
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from service.control.plan import Plan
from service.core.types import Array
from service.model.model import Model
from service.model.signals import Actuation
from service.records import Actor, CycleRecord, ForecastRecord, Mode, PlanRecord, ZonePlan, ZoneRecord
from service.runtime.gate import Passed
from service.runtime.memory import Memory
from service.runtime.move import Decision
from service.runtime.outputs import Sent
from service.runtime.readings import by_zone
from service.runtime.scene import Scene
from service.site.schema import Site

_HANDS_OFF = {
    Mode.SHADOW: "Shadow mode: the BMS is in charge, and plans are only recorded.",
    Mode.OFF: "Switched off: the BMS is in charge.",
}


@dataclass(frozen=True)
class Outcome:
    """What a cycle decided and did."""

    mode: Mode
    decision: Decision
    passed: Passed
    sent: Sent
    standing_by: str | None  # why nothing is written, although the mode would
    missed_cycles: int = 0
    notes: list[str] = field(default_factory=list)

    @property
    def acts(self) -> bool:
        return self.mode.writes and not self.standing_by and not self.sent.cut_off

    @property
    def reason(self) -> str:
        if self.acts:
            resting = "" if self.passed.values["heat_enable"] else " No heat is needed, so the boiler rests."
            return self.decision.reason + resting
        if self.sent.cut_off:
            return "The BMS cannot be reached, so nothing is sent."
        if self.mode == Mode.SHADOW and self.decision.fallback:
            return f"{_HANDS_OFF[self.mode]} In control mode: {self.decision.reason}"
        return self.standing_by or _HANDS_OFF[self.mode]


@dataclass(frozen=True)
class Recorder:
    model: Model
    controller: str
    calibration: str | None
    weather_label: str

    def record(self, started: datetime, scene: Scene, outcome: Outcome, memory: Memory) -> CycleRecord:
        decision, belief, in_force, weather = outcome.decision, memory.belief, memory.outputs.in_force, scene.outlook
        return CycleRecord(
            uid=uuid.uuid4().hex,
            time=scene.time,
            started=started,
            mode=outcome.mode,
            actor=decision.actor if outcome.acts else Actor.BMS,
            reason=outcome.reason,
            zones=self._zones(scene, outcome, memory),
            fallback=decision.fallback,
            controller=self.controller,
            solver_status=decision.solver_status,
            readings=scene.readings.values,
            dropped=scene.readings.dropped,
            overridden=scene.readings.overridden,
            wanted_supply_c=None if outcome.mode == Mode.OFF else outcome.passed.values["supply_setpoint_c"],
            supply_setpoint_c=in_force.get("supply_setpoint_c"),
            heat_on=in_force.get("heat_enable", 1) >= 0.5,
            written=outcome.sent.written,
            failed_writes=outcome.sent.failed,
            limited=outcome.passed.limited,
            elapsed=belief.elapsed,
            state=belief.estimate.state.round(4).tolist() if belief.estimate else None,
            forecast=ForecastRecord(
                weather.source,
                self.weather_label,
                weather.series.outdoor_c[1:].round(2).tolist(),
                weather.series.ghi_w_m2[1:].round().tolist(),
            ),
            plan=_plan(self.model.site, decision.plan, scene) if decision.plan else None,
            calibration=self.calibration,
            missed_cycles=outcome.missed_cycles,
            notes=outcome.notes,
        )

    def _zones(self, scene: Scene, outcome: Outcome, memory: Memory) -> dict[str, ZoneRecord]:
        site, belief = self.model.site, memory.belief
        columns = {
            "temperature_c": scene.seen.temperature_c,
            "valve": scene.seen.valve,
            "setpoint_c": by_zone(site, memory.outputs.in_force, "setpoint_c"),
            **{f"error_{lead}h_k": errors_k.round(4) for lead, errors_k in belief.scores.errors_k.items()},
        }
        if outcome.mode != Mode.OFF:
            columns["wanted_setpoint_c"] = by_zone(site, outcome.passed.values, "setpoint_c")
        if estimate := belief.estimate:
            setpoint_c = np.where(np.isnan(columns["setpoint_c"]), scene.curve.setpoint_c, columns["setpoint_c"])
            water = self.model.water(estimate.state, Actuation(0, setpoint_c, belief.diagnosis.held_openings()))
            columns |= {"estimate_c": estimate.temperature_c.round(4), "gain_w": estimate.gain_w.round(1)}
            columns |= {"opening": water.opening.round(4), "flow_kg_s": water.flow_kg_s.round(6)}
        cells = {key: _known(column) for key, column in columns.items()}
        bands, windows = scene.bands, belief.diagnosis.open_windows()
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


def _plan(site: Site, plan: Plan, scene: Scene) -> PlanRecord:
    instants = len(plan.temperature_c)
    columns = zip(
        plan.temperature_c.T.round(2).tolist(),
        scene.bands.low_c[:instants].T.tolist(),
        scene.bands.high_c[:instants].T.tolist(),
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
    supply_c, heat_w, fuel_w = plan.supply_c.round(2), plan.heat_w.round(), plan.fuel_w.round()
    return PlanRecord(plan.start, supply_c.tolist(), heat_w.tolist(), fuel_w.tolist(), zones)
