"""What is wrong in the building, as alarms and as restrictions on the plan. Zones go by index."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from service.control.inputs import CycleInputs
from service.control.plan import Restrictions
from service.control.safety_rules import ColdRooms
from service.core.timegrid import STEPS_PER_HOUR
from service.core.types import Array
from service.diagnostics.circuits import CircuitFaults
from service.diagnostics.detectors import (
    NEARLY_OPEN,
    FeedbackDetector,
    OpenWindowDetector,
    StuckValveDetector,
    WarmSensorDetector,
)
from service.diagnostics.hot_water import HotWaterDetector
from service.diagnostics.sensors import JUMP_K, RoomSensors
from service.estimation.estimate import Estimate, Observation
from service.records import AlarmCondition, AlarmKind, Severity
from service.site.actuators import Actuator
from service.site.circuits import Circuit
from service.site.mapping import zone_point
from service.site.points.values import Values, by_zone
from service.site.schema import Site

_CALLING_FOR_HEAT = 0.5  # of a valve's opening
_HOT_WATER_K = 10.0  # over the room


@dataclass(frozen=True)
class CompletedStep:
    """The quarter hour that has just ended."""

    before: Values  # readings at its start
    acted: Values  # the setpoints that held during it
    estimate: Estimate  # at its end
    opening: Array  # that the filter then expects
    radiator_rise_k: Array  # by which it expected each zone's radiators to warm, against the air
    air_share: Array  # of such a rise, which the air follows within the step
    # By circuit:
    supply_c: dict[int, tuple[float, float, float]]  # asked for, and measured at both ends, where it was free to follow
    heating_c: Array  # the supply, as far as it is known; 0 without heat
    flow_kg_s: Array  # that the filter expects


@dataclass
class ZoneFaults:
    valve: StuckValveDetector = field(default_factory=StuckValveDetector)
    window: OpenWindowDetector = field(default_factory=OpenWindowDetector)
    feedback: FeedbackDetector = field(default_factory=FeedbackDetector)
    warm_sensor: WarmSensorDetector = field(default_factory=WarmSensorDetector)
    unread_cycles: int = 0
    is_satisfied: bool = False  # its valve shows that it could have more heat if it wanted


@dataclass
class FaultState:
    zones: dict[int, ZoneFaults] = field(default_factory=dict)
    circuits: defaultdict[int, CircuitFaults] = field(default_factory=lambda: defaultdict(CircuitFaults))
    hot_water: HotWaterDetector = field(default_factory=HotWaterDetector)
    sensors: RoomSensors = field(default_factory=RoomSensors)

    def update(self, site: Site, inputs: CycleInputs, step: CompletedStep | None) -> None:
        """Once for each quarter hour. There is no `step` when the filter has just started."""
        self._watch_rooms(site, inputs)
        if step and not self.hot_water.disturbed_step:
            change_k = inputs.measured.temperature_c - by_zone(site, step.before, "temperature_c")
            self._watch_devices(site, inputs, step, change_k)
            self._watch_windows(inputs, step.estimate, change_k)
            for circuit in site.plant_room.circuits:
                self._watch_circuit(circuit, inputs, step, change_k)
            for index, sensor in self.sensors.zones.items():
                sensor.note_surprise(
                    float(step.estimate.surprise_k[index]),
                    float(step.radiator_rise_k[index]),
                    float(step.air_share[index]),
                )

    def _watch_rooms(self, site: Site, inputs: CycleInputs) -> None:
        for index, zone in enumerate(site.zones.values()):
            watch, measured_c = self.zones.setdefault(index, ZoneFaults()), inputs.measured.temperature_c[index]
            watch.unread_cycles = watch.unread_cycles + 1 if zone.has_sensor and math.isnan(measured_c) else 0

    def _watch_devices(self, site: Site, inputs: CycleInputs, step: CompletedStep, change_k: Array) -> None:
        errors_k = (by_zone(site, step.acted, "setpoint_c") - inputs.measured.temperature_c).tolist()
        measured_c, bands = inputs.measured.temperature_c, inputs.bands
        misses_k = (np.clip(measured_c, bands.low_c[0], bands.high_c[0]) - measured_c).tolist()
        changes_k = np.nan_to_num(change_k).tolist()
        surprises_k = np.nan_to_num(step.estimate.surprise_k).tolist()
        for index, zone in enumerate(site.zones.values()):
            watch, opening = self.zones[index], float(inputs.measured.valve[index])
            if zone.valve and math.isfinite(opening + errors_k[index]):
                watch.valve.update(zone.valve, opening, errors_k[index], misses_k[index], changes_k[index])
            elif watch.valve.stuck and math.isnan(opening):
                watch.valve = StuckValveDetector()
            if watch.valve.stuck:  # then the feedback was right all along
                watch.feedback, watch.warm_sensor = FeedbackDetector(), WarmSensorDetector()
            else:
                watch.warm_sensor.update(
                    opening, zone.thermostat_offset_k - errors_k[index], changes_k[index], surprises_k[index]
                )
            is_modulating = zone.valve is not None and zone.valve.kind in ("pi", "proportional")
            # The filter's opening follows the room's reading, so one that may be frozen proves nothing.
            is_still = index in self.sensors.zones and self.sensors.zones[index].still_steps > 0
            expected = float(step.opening[index])
            if is_modulating and math.isfinite(opening) and not watch.valve.stuck:
                watch.feedback.update(opening, None if is_still else expected)
            is_confirmed = expected < NEARLY_OPEN or (is_still and watch.feedback.is_believed(opening))
            watch.is_satisfied = opening < NEARLY_OPEN and is_confirmed and not watch.feedback.doubted

    def _watch_windows(self, inputs: CycleInputs, estimate: Estimate, change_k: Array) -> None:
        # The first reading of a very fast fall is held back, so only the prediction shows how far it went.
        change_k = np.where(np.isnan(change_k) & (estimate.surprise_k < -JUMP_K), estimate.surprise_k, change_k)
        surprises_k, changes_k = np.nan_to_num([estimate.surprise_k, change_k]).tolist()
        too_cold, gain_w = (estimate.temperature_c < inputs.bands.low_c[0]).tolist(), estimate.gain_w.tolist()
        for index, watch in self.zones.items():
            watch.window.update(surprises_k[index], changes_k[index], gain_w[index], too_cold[index])

    def _watch_circuit(self, circuit: Circuit, inputs: CycleInputs, step: CompletedStep, change_k: Array) -> None:
        index, watch = circuit.index, self.circuits[circuit.index]
        if index in step.supply_c and circuit.steering != "watched":
            watch.supply.update(*step.supply_c[index])
        else:
            watch.supply.idle()
        measured_c, surprise_k = inputs.measured.temperature_c, step.estimate.surprise_k
        own = np.isin(np.arange(len(change_k)), circuit.zones) & np.isfinite(change_k + surprise_k)
        calling = own & (step.opening > _CALLING_FOR_HEAT) & (step.heating_c[index] > measured_c + _HOT_WATER_K)
        flow_kg_s = float(np.broadcast_to(inputs.measured.flow_kg_s, step.flow_kg_s.shape)[index])
        rooms_k = surprise_k[calling].tolist(), change_k[calling].tolist()
        if calling.any() and math.isfinite(flow_kg_s):
            watch.flow.update_with_meter(flow_kg_s / step.flow_kg_s[index], *rooms_k)
        else:
            watch.flow.update(*rooms_k)
        if watch.flow.steps:  # all rooms at once is no window
            for zone in circuit.zones:
                self.zones[zone].window.open_cycles = 0

    def believed(self, measured: Observation) -> Observation:
        """For the filter: without the valve positions that cannot be believed."""
        unknown = ZoneFaults()
        believed = [
            self.zones.get(i, unknown).feedback.is_believed(each) for i, each in enumerate(measured.valve.tolist())
        ]
        return replace(measured, valve=np.where(believed, measured.valve, np.nan))

    def worst_case_c(self, measured_c: Array) -> Array:
        """For the safety rules and alarms. A reading that seems frozen may be true, unless the valve says otherwise."""
        frozen = {i: sensor.last_c for i, sensor in self.sensors.zones.items() if sensor.frozen}
        kept = {i: value_c for i, value_c in frozen.items() if value_c is not None and not self.zones[i].is_satisfied}
        return np.array([kept.get(index, value_c) for index, value_c in enumerate(measured_c.tolist())])

    def doubted_zones(self) -> set[int]:
        """Those that the plan cannot be trusted to keep warm, since a reading is missing or contradicts the others."""
        too_warm = {index for index, watch in self.zones.items() if watch.warm_sensor.doubted_steps}
        return (
            self.blind_zones()
            | too_warm
            | {index for index, sensor in self.sensors.zones.items() if sensor.feels_radiator}
        )

    def jumped_zones(self) -> set[int]:
        """Those whose reading waits for the next one to confirm it."""
        return {index for index, sensor in self.sensors.zones.items() if sensor.jumped}

    def blind_zones(self) -> set[int]:
        """Those without a usable temperature."""
        return self.unread_zones() | {index for index, sensor in self.sensors.zones.items() if sensor.frozen}

    def explained_zones(self, site: Site) -> set[int]:
        """Those whose poor predictions a named fault accounts for."""
        stopped = [circuit for circuit in site.plant_room.circuits if self.circuits[circuit.index].flow.is_stopped]
        if len(stopped) == len(site.plant_room.circuits):
            return set(self.zones)
        return self.doubted_zones().union(self.stuck_valves(), *(circuit.zones for circuit in stopped))

    def undersupplied_zones(self, site: Site) -> set[int]:
        short = [each for each in site.plant_room.circuits if self.circuits[each.index].supply.ceiling_c is not None]
        return {zone for circuit in short for zone in circuit.zones}

    def stuck_valves(self) -> dict[int, float]:
        return {index: watch.valve.position or 0.0 for index, watch in self.zones.items() if watch.valve.stuck}

    def held_openings(self) -> Array | None:
        stuck = self.stuck_valves()
        return np.array([stuck.get(index, np.nan) for index in range(len(self.zones))]) if stuck else None

    def open_windows(self) -> set[int]:
        return {index for index, watch in self.zones.items() if watch.window.is_open}

    def unread_zones(self) -> set[int]:
        """Those whose sensor has been silent for an hour."""
        return {index for index, watch in self.zones.items() if watch.unread_cycles >= STEPS_PER_HOUR}

    def restrictions(self, site: Site, supplies: Sequence[Actuator], inputs: CycleInputs, held: Values) -> Restrictions:
        """`held` are the setpoints that are not ours to move."""
        held_c = by_zone(site, held, "setpoint_c")
        # With no reading of the room, its own thermostat keeps it warm more surely than the model can.
        setpoint_c = {i: float(inputs.curve.setpoint_c[i]) for i in self.blind_zones() if _is_controlled(site, i)}
        setpoint_c |= {int(i): float(held_c[i]) for i in np.flatnonzero(np.isfinite(held_c))}
        ceilings_c = {}
        for row, circuit in zip(supplies, site.plant_room.circuits, strict=True):
            watch = self.circuits[row.index]
            # Hotter water cannot start a pump, so the supply waits at the curve's value for it.
            ceiling_c = float(inputs.curve.supply_c[row.index]) if watch.flow.is_stopped else watch.supply.ceiling_c
            if ceiling_c is not None:
                ceilings_c[row.index] = max(ceiling_c, row.low + 1, circuit.supply_min_c + 1)
        return Restrictions(
            supply={row.index: held[row.point] for row in supplies if row.point in held},
            supply_max_c=ceilings_c,
            setpoint_c=setpoint_c,
            opening=self.stuck_valves(),
            excused=frozenset(self.open_windows()),
        )

    def conditions(self, site: Site, inputs: CycleInputs, cold: ColdRooms) -> Iterator[AlarmCondition]:
        for index, (name, measured_c) in enumerate(
            zip(site.zones, self.worst_case_c(inputs.measured.temperature_c), strict=True)
        ):
            watch = self.zones[index]
            yield from _valve_conditions(name, watch)
            if watch.window.is_open:
                message = f"{name} is losing heat fast, as with an open window."
                yield AlarmCondition(AlarmKind.WINDOW, name, Severity.NOTICE, message)
            if measured_c < site.operation.frost_c:
                yield AlarmCondition(
                    AlarmKind.FROST, name, Severity.CRITICAL, f"{name} is at {measured_c:.1f} °C: frost risk."
                )
            elif index in cold.rooms and cold.rooms[index].needs_alarm and math.isfinite(measured_c):
                message = (
                    f"{name} is at {measured_c:.1f} °C and should be at least {inputs.bands.low_c[0, index]:g} °C."
                )
                yield AlarmCondition(AlarmKind.COLD, name, Severity.WARNING, message)
        yield from self.sensors.conditions(site)
        for circuit in site.plant_room.circuits:
            yield from self.circuits[circuit.index].conditions(site, circuit)


def _valve_conditions(name: str, watch: ZoneFaults) -> Iterator[AlarmCondition]:
    if watch.valve.stuck:
        message = f"The valve in {name} ignores its setpoint and stands at {watch.valve.position:.0%}."
        yield AlarmCondition(AlarmKind.VALVE, zone_point(name, "valve"), Severity.WARNING, message)
    elif watch.warm_sensor.doubted_steps:
        message = f"The sensor in {name} seems to read too warm, by its valve or by a sudden rise; check both."
        yield AlarmCondition(AlarmKind.READING, zone_point(name, "temperature_c"), Severity.WARNING, message)
    elif watch.feedback.doubted:
        message = f"The valve position of {name} contradicts its thermostat and is not used; check its scale."
        yield AlarmCondition(AlarmKind.VALVE, zone_point(name, "valve"), Severity.WARNING, message)


def _is_controlled(site: Site, index: int) -> bool:
    return list(site.zones.values())[index].controlled
