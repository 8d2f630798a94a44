"""What is wrong in the building, as alarms and as restrictions on the plan. Zones go by index."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from service.control.inputs import CycleInputs
from service.control.plan import Restrictions
from service.core.timegrid import STEPS_PER_HOUR
from service.core.types import Array
from service.diagnostics.detectors import OpenWindowDetector, StuckValveDetector, SupplyShortfallDetector
from service.estimation.estimate import Estimate
from service.records import AlarmCondition, AlarmKind, Severity
from service.site.actuators import Actuator
from service.site.mapping import zone_point
from service.site.points.values import Values, by_zone
from service.site.schema import Site

COLD_K = 1.5  # this far under the band for an hour raises an alarm


@dataclass(frozen=True)
class CompletedStep:
    """The quarter hour that has just ended."""

    before: Values  # readings at its start
    acted: Values  # the setpoints that held during it
    estimate: Estimate  # at its end
    supply_c: tuple[float, float, float] | None  # asked for, and measured at both ends; None if unknown or unheated


@dataclass
class ZoneFaults:
    valve: StuckValveDetector = field(default_factory=StuckValveDetector)
    window: OpenWindowDetector = field(default_factory=OpenWindowDetector)
    unread_cycles: int = 0
    cold_cycles: int = 0


@dataclass
class FaultState:
    zones: dict[int, ZoneFaults] = field(default_factory=dict)
    boiler: SupplyShortfallDetector = field(default_factory=SupplyShortfallDetector)

    def update(self, site: Site, inputs: CycleInputs, step: CompletedStep | None) -> None:
        """Once for each quarter hour. There is no `step` when the filter has just started."""
        self._watch_rooms(site, inputs)
        if step:
            self._watch_devices(site, inputs, step)
            self._watch_windows(site, inputs, step.before, step.estimate)

    def _watch_rooms(self, site: Site, inputs: CycleInputs) -> None:
        for index, zone in enumerate(site.zones.values()):
            watch, measured_c = self.zones.setdefault(index, ZoneFaults()), inputs.measured.temperature_c[index]
            watch.unread_cycles = watch.unread_cycles + 1 if zone.has_sensor and math.isnan(measured_c) else 0
            cold = bool(zone.radiators) and measured_c < inputs.bands.low_c[0, index] - COLD_K
            watch.cold_cycles = watch.cold_cycles + 1 if cold else 0

    def _watch_devices(self, site: Site, inputs: CycleInputs, step: CompletedStep) -> None:
        errors_k = (by_zone(site, step.acted, "setpoint_c") - inputs.measured.temperature_c).tolist()
        for index, zone in enumerate(site.zones.values()):
            watch, opening = self.zones[index], float(inputs.measured.valve[index])
            if zone.valve and math.isfinite(opening + errors_k[index]):
                watch.valve.update(zone.valve, opening, errors_k[index])
            elif watch.valve.stuck and math.isnan(opening):
                watch.valve = StuckValveDetector()
        if step.supply_c:
            self.boiler.update(*step.supply_c)
        else:
            self.boiler.idle()

    def _watch_windows(self, site: Site, inputs: CycleInputs, before: Values, estimate: Estimate) -> None:
        change_k = inputs.measured.temperature_c - by_zone(site, before, "temperature_c")
        surprises_k, changes_k = np.nan_to_num([estimate.surprise_k, change_k]).tolist()
        too_cold, gain_w = (estimate.temperature_c < inputs.bands.low_c[0]).tolist(), estimate.gain_w.tolist()
        for index, watch in self.zones.items():
            watch.window.update(surprises_k[index], changes_k[index], gain_w[index], too_cold[index])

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
        setpoint_c = {i: float(inputs.curve.setpoint_c[i]) for i in self.unread_zones() if _is_controlled(site, i)}
        setpoint_c |= {int(i): float(held_c[i]) for i in np.flatnonzero(np.isfinite(held_c))}
        ceiling_c = self.boiler.ceiling_c
        return Restrictions(
            supply_c={row.index: held[row.point] for row in supplies if row.point in held},
            supply_max_c={row.index: max(ceiling_c, row.low + 1) for row in supplies if ceiling_c is not None},
            setpoint_c=setpoint_c,
            opening=self.stuck_valves(),
            excused=frozenset(self.open_windows()),
        )

    def conditions(self, site: Site, inputs: CycleInputs) -> Iterator[AlarmCondition]:
        for index, name in enumerate(site.zones):
            watch, measured_c = self.zones[index], inputs.measured.temperature_c[index]
            if watch.valve.stuck:
                message = f"The valve in {name} ignores its setpoint and stands at {watch.valve.position:.0%}."
                yield AlarmCondition(AlarmKind.VALVE, zone_point(name, "valve"), Severity.WARNING, message)
            if watch.window.is_open:
                message = f"{name} is losing heat fast, as with an open window; the supply is not raised for it."
                yield AlarmCondition(AlarmKind.WINDOW, name, Severity.NOTICE, message)
            if measured_c < site.operation.frost_c:
                yield AlarmCondition(
                    AlarmKind.FROST, name, Severity.CRITICAL, f"{name} is at {measured_c:.1f} °C: frost risk."
                )
            elif watch.cold_cycles > STEPS_PER_HOUR and not watch.window.is_open and math.isfinite(measured_c):
                message = (
                    f"{name} is at {measured_c:.1f} °C and should be at least {inputs.bands.low_c[0, index]:g} °C."
                )
                yield AlarmCondition(AlarmKind.COLD, name, Severity.WARNING, message)
        if (ceiling_c := self.boiler.ceiling_c) is not None:
            message = f"The boiler gives {ceiling_c:.0f} °C when asked for {self.boiler.failed_at_c:.0f} °C."
            yield AlarmCondition(AlarmKind.BOILER, "supply_c", Severity.CRITICAL, message)
        elif self.boiler.too_hot:
            yield AlarmCondition(
                AlarmKind.BOILER, "supply_c", Severity.WARNING, "The supply stays far above its setpoint."
            )


def _is_controlled(site: Site, index: int) -> bool:
    return list(site.zones.values())[index].controlled
