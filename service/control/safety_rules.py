"""Rules that keep rooms warm whatever has gone wrong. They follow the optimiser and need no model.

1. No room's setpoint goes under its band, so that its own thermostat is the backstop. One that no
   watchdog takes back is not set under the band that is to come either, since we may be dead by then.
2. A room that stays cold gets a higher setpoint, then at least the heating curve's supply, then an alarm.
3. While a reading is in doubt or the supply falls short, the values that depend on it are at least the curve's.
4. A manual override that is only a guess may not keep rooms cold.

The first three only ever add heat. Zones go by index.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta

import numpy as np

from service.control.grid import ahead_max
from service.control.inputs import CycleInputs
from service.core.timegrid import STEPS_PER_HOUR
from service.core.types import Array
from service.site.actuators import Actuator, Actuators
from service.site.bands import Bands
from service.site.points.values import Values
from service.site.schema import Site

COLD_K = 0.3  # this far under its band a room becomes cold
WARM_AGAIN_K = 0.1  # and it stays so until it is this near
VERY_COLD_K = 1.5
MOST_LIFT_K = 5.0
_LIFT_SHARE = 0.5  # of a room's miss, by which its lift changes in one step
_STEPS_TO_CURVE = 2  # at once, if it is very cold
_STEPS_TO_ALARM = 3 * STEPS_PER_HOUR  # an hour, if it is very cold
_MOST_RECOVERY_STEPS = 3 * STEPS_PER_HOUR

_GUESS_IN_USE = timedelta(hours=8)  # how long a guessed override may hold a room under its band
_GUESS_OUT_OF_USE = timedelta(hours=2)
_GUESS_ON_THE_SUPPLY = timedelta(hours=1)
_STEPS_BEFORE_USE = 3 * STEPS_PER_HOUR


@dataclass
class ColdRoom:
    lift_k: float = 0.0  # added to its least setpoint, since a thermostat may feel warmer than its room
    cold_steps: int = 0
    very_cold_steps: int = 0
    recovery_steps: int = 0  # for which it keeps the curve's supply, since its walls are still cold
    miss_k: float | None = None  # under its band, at the last reading

    @property
    def needs_curve(self) -> bool:
        return self.cold_steps >= _STEPS_TO_CURVE or self.very_cold_steps > 0 or self.recovery_steps > 0

    @property
    def needs_alarm(self) -> bool:
        return self.cold_steps > _STEPS_TO_ALARM or self.very_cold_steps > STEPS_PER_HOUR


@dataclass
class ColdRooms:
    rooms: dict[int, ColdRoom] = field(default_factory=dict)  # every heated room that has been measured

    def cold(self) -> set[int]:
        return {zone for zone, room in self.rooms.items() if room.cold_steps}


class SafetyRules:
    def __init__(self, site: Site, actuators: Actuators) -> None:
        self._actuators = actuators
        self._offset_k = np.array([zone.thermostat_offset_k for zone in site.zones.values()])
        self._heated = [index for index, zone in enumerate(site.zones.values()) if zone.radiators and zone.has_sensor]

    def update(
        self, state: ColdRooms, inputs: CycleInputs, temperature_c: Array, blind: Collection[int], ours: Values
    ) -> None:
        """Once for each quarter hour. `ours` are the setpoints of ours that held during the last one.

        `temperature_c` may hold doubtful readings, which can make a room count as cold but teach no lift.
        A room stays as cold as it was through missing readings, until it is among the `blind`.
        """
        setpoint_c = {row.index: ours[row.point] for row in self._actuators.rooms if row.point in ours}
        for zone in self._heated:
            room, low_c = state.rooms.setdefault(zone, ColdRoom()), float(inputs.bands.low_c[0, zone])
            if np.isnan(miss_k := low_c - float(temperature_c[zone])):
                state.rooms[zone] = ColdRoom(room.lift_k) if zone in blind else replace(room, miss_k=None)
                continue
            is_cold = miss_k > (WARM_AGAIN_K if room.cold_steps else COLD_K)
            if zone in setpoint_c and room.miss_k is not None and np.isfinite(inputs.measured.temperature_c[zone]):
                _learn_lift(room, miss_k, room.miss_k - miss_k, setpoint_c[zone] - low_c - self._offset_k[zone])
            room.recovery_steps = max(
                room.recovery_steps - 1, min(room.cold_steps - STEPS_PER_HOUR, _MOST_RECOVERY_STEPS), 0
            )
            if miss_k <= -VERY_COLD_K:  # as when its band has dropped
                room.recovery_steps = 0
            room.cold_steps = room.cold_steps + 1 if is_cold else 0
            room.very_cold_steps = room.very_cold_steps + 1 if miss_k > VERY_COLD_K else 0
            room.miss_k = miss_k

    def least_values(
        self,
        state: ColdRooms,
        inputs: CycleInputs,
        doubted: Collection[int],
        unsatisfied: Collection[int],
        undersupplied: Collection[int],
    ) -> dict[str, tuple[float, str]]:
        """By point, the least value that may be sent, and why.

        The temperatures of the `doubted` zones are in doubt, and nothing shows that the `unsatisfied` among them get
        enough heat. The water of the `undersupplied` is cooler than was asked for.
        """
        curve, least, cold = inputs.by_point(inputs.curve, self._actuators), {}, state.cold()
        for row in self._actuators.rooms:
            lift_k = state.rooms[row.index].lift_k if row.index in state.rooms else 0.0
            is_early = inputs.lasting_c[0, row.index] > inputs.bands.low_c[0, row.index]
            why = "room was cold" if lift_k else "no watchdog" if is_early else "under the band"
            floors = [(float(self.least_setpoints_c(state, inputs, row.index)[0]), why)]
            if row.index in doubted:
                floors.append((curve[row.point] + lift_k, "doubtful reading"))
            if row.index in cold or row.index in undersupplied:
                floors.append((curve[row.point], "cold room" if row.index in cold else "supply falls short"))
            least[row.point] = max(floors)
        for row in (*self._actuators.supplies, *self._actuators.switches):
            if any(state.rooms[zone].needs_curve for zone in row.zones if zone in state.rooms):
                least[row.point] = curve[row.point], "cold room"
            elif any(zone in unsatisfied for zone in row.zones):
                least[row.point] = curve[row.point], "doubtful reading"
        return least

    def least_setpoints_c(self, state: ColdRooms, inputs: CycleInputs, zone: int) -> Array:
        """By step, as long as nothing goes wrong."""
        lift_k = state.rooms[zone].lift_k if zone in state.rooms else 0.0
        return np.asarray(inputs.lasting_c[:, zone] + self._offset_k[zone] + lift_k)

    def may_stay(self, state: ColdRooms, inputs: CycleInputs, row: Actuator, value: float, age: timedelta) -> bool:
        """Whether a guessed override of that age may go on holding the point at that value."""
        zones, bands = list(row.zones), inputs.bands[: _STEPS_BEFORE_USE + 1]
        in_use = bands.occupied[0, zones]
        use_is_near = bool((bands.occupied[:, zones] & ~in_use).any())
        is_young = age < (_GUESS_IN_USE if in_use.any() else _GUESS_OUT_OF_USE)
        if row.kind == "room":
            low_c = bands.low_c[:, row.index] + self._offset_k[row.index] - COLD_K
            return not (use_is_near and value < low_c.max()) and (is_young or bool(value >= low_c[0]))
        if value >= inputs.by_point(inputs.curve, self._actuators)[row.point] - COLD_K or age < _GUESS_ON_THE_SUPPLY:
            return True
        return is_young and not use_is_near and not state.cold().intersection(zones)


def repair_steps(site: Site, actuators: Actuators) -> int:
    return math.ceil(site.operation.repair_time_h * STEPS_PER_HOUR) if actuators.kept else 0


def lasting_bounds_c(bands: Bands, kept: Sequence[Actuator], steps: int) -> Array:
    """The lower bounds. For the `kept`, the highest of the next `steps`, as far as the band in force allows."""
    low_c, zones = bands.low_c.copy(), [row.index for row in kept]
    low_c[:, zones] = np.minimum(ahead_max(low_c[:, zones], steps), bands.high_c[:, zones])
    return low_c


def _learn_lift(room: ColdRoom, miss_k: float, warming_k: float, setpoint_over_band_k: float) -> None:
    """Up while the room is cold and not catching up; down while the lift is what keeps it warmer than needed."""
    if miss_k > WARM_AGAIN_K and room.cold_steps and warming_k < miss_k / 4:
        room.lift_k = min(room.lift_k + _LIFT_SHARE * min(miss_k, VERY_COLD_K), MOST_LIFT_K)
    elif -room.lift_k - 1 < miss_k < -WARM_AGAIN_K and setpoint_over_band_k < room.lift_k + 0.5:
        room.lift_k = max(room.lift_k + _LIFT_SHARE * max(miss_k + WARM_AGAIN_K, -1), 0.0)
