"""What is wrong in the building, as alarms and as restrictions on the plan. Zones go by index."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from service.control.plan import Restrictions
from service.core.timegrid import STEPS_PER_HOUR
from service.core.types import Array
from service.estimation.estimate import Estimate
from service.records import AlarmKind, Severity
from service.runtime.alarms import Finding
from service.runtime.devices import BoilerWatch, ValveWatch, WindowWatch
from service.runtime.readings import Values, by_zone
from service.runtime.scene import Scene
from service.site.points.config import zone_point
from service.site.schema import Site

COLD_K = 1.5  # this far under the band for an hour raises an alarm


@dataclass
class ZoneWatch:
    valve: ValveWatch = field(default_factory=ValveWatch)
    window: WindowWatch = field(default_factory=WindowWatch)
    unread_cycles: int = 0
    cold_cycles: int = 0


@dataclass
class Diagnosis:
    zones: dict[int, ZoneWatch] = field(default_factory=dict)
    boiler: BoilerWatch = field(default_factory=BoilerWatch)

    def watch_rooms(self, site: Site, scene: Scene) -> None:
        for index, zone in enumerate(site.zones.values()):
            watch, measured_c = self.zones.setdefault(index, ZoneWatch()), scene.seen.temperature_c[index]
            watch.unread_cycles = watch.unread_cycles + 1 if zone.has_sensor and math.isnan(measured_c) else 0
            cold = zone.controlled and measured_c < scene.bands.low_c[0, index] - COLD_K
            watch.cold_cycles = watch.cold_cycles + 1 if cold else 0

    def watch_devices(self, site: Site, scene: Scene, acted: Values, before: Values) -> None:
        """Over the step that has just ended, in which the setpoints in `acted` held."""
        errors_k = (by_zone(site, acted, "setpoint_c") - scene.seen.temperature_c).tolist()
        for index, zone in enumerate(site.zones.values()):
            watch, opening = self.zones[index], float(scene.seen.valve[index])
            if zone.valve and math.isfinite(opening + errors_k[index]):
                watch.valve.update(zone.valve, opening, errors_k[index])
            elif watch.valve.stuck and math.isnan(opening):
                watch.valve = ValveWatch()
        asked_c, ends_c = (
            acted.get("supply_setpoint_c"),
            (before.get("supply_c"), scene.readings.values.get("supply_c")),
        )
        if asked_c is None or ends_c[0] is None or ends_c[1] is None or not acted.get("heat_enable", 1):
            self.boiler.idle()
        else:
            self.boiler.update(asked_c, ends_c[0], ends_c[1])

    def watch_windows(self, site: Site, scene: Scene, before: Values, estimate: Estimate) -> None:
        change_k = scene.seen.temperature_c - by_zone(site, before, "temperature_c")
        surprises_k, changes_k = np.nan_to_num([estimate.surprise_k, change_k]).tolist()
        too_cold, gain_w = (estimate.temperature_c < scene.bands.low_c[0]).tolist(), estimate.gain_w.tolist()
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

    def restrictions(self, site: Site, scene: Scene) -> Restrictions:
        held = {name: value for name, value in scene.readings.values.items() if name in scene.readings.overridden}
        held_c = by_zone(site, held, "setpoint_c")
        # With no reading of the room, its own thermostat keeps it warm more surely than the model can.
        setpoint_c = {i: float(scene.curve.setpoint_c[i]) for i in self.unread_zones() if _is_controlled(site, i)}
        setpoint_c |= {int(i): float(held_c[i]) for i in np.flatnonzero(np.isfinite(held_c))}
        ceiling_c = self.boiler.ceiling_c
        return Restrictions(
            supply_c=held.get("supply_setpoint_c"),
            supply_max_c=None if ceiling_c is None else max(ceiling_c, site.boiler.supply_min_c + 1),
            setpoint_c=setpoint_c,
            opening=self.stuck_valves(),
            excused=frozenset(self.open_windows()),
        )

    def findings(self, site: Site, scene: Scene) -> Iterator[Finding]:
        for index, name in enumerate(site.zones):
            watch, measured_c = self.zones[index], scene.seen.temperature_c[index]
            if watch.valve.stuck:
                message = f"The valve in {name} ignores its setpoint and stands at {watch.valve.position:.0%}."
                yield Finding(AlarmKind.VALVE, zone_point(name, "valve"), Severity.WARNING, message)
            if watch.window.is_open:
                message = f"{name} is losing heat fast, as with an open window; the supply is not raised for it."
                yield Finding(AlarmKind.WINDOW, name, Severity.NOTICE, message)
            if measured_c < site.operation.frost_c:
                yield Finding(
                    AlarmKind.FROST, name, Severity.CRITICAL, f"{name} is at {measured_c:.1f} °C: frost risk."
                )
            elif watch.cold_cycles > STEPS_PER_HOUR and not watch.window.is_open and math.isfinite(measured_c):
                message = f"{name} is at {measured_c:.1f} °C and should be at least {scene.bands.low_c[0, index]:g} °C."
                yield Finding(AlarmKind.COLD, name, Severity.WARNING, message)
        if (ceiling_c := self.boiler.ceiling_c) is not None:
            message = f"The boiler gives {ceiling_c:.0f} °C when asked for {self.boiler.failed_at_c:.0f} °C."
            yield Finding(AlarmKind.BOILER, "supply_c", Severity.CRITICAL, message)
        elif self.boiler.too_hot:
            yield Finding(AlarmKind.BOILER, "supply_c", Severity.WARNING, "The supply stays far above its setpoint.")


def _is_controlled(site: Site, index: int) -> bool:
    return list(site.zones.values())[index].controlled
