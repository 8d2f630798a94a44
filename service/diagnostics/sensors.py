"""Holds back readings that pass their range checks but contradict the others."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from service.records import AlarmCondition, AlarmKind, Severity
from service.site.mapping import zone_point
from service.site.points.values import Values
from service.site.schema import Site

JUMP_K = 3.0  # in a quarter hour: air and furniture do not move so fast
_FELT_SHARE = 0.04
_LARGEST_SHARE = 0.15  # that one step can vouch for, so that one event is no verdict
_CLEAR_RISE_K = 1.5
_RISES_REMEMBERED = 20
_STILL_STEPS = 4
_STILL_STEPS_MAYBE_HELD = 12  # with no setpoint to go by, a thermostat may be what holds it
_HELD_K = 0.5
_UNEXPLAINED_K = 0.7  # beyond the sensor's resolution
_COARSE_STEPS_K = (0.5, 5 / 9, 1.0)  # half a degree, one of Fahrenheit, and a whole one


def _is_coarse(change_k: float) -> bool:
    """One odd reading, as after a new offset, must not make a sensor in whole degrees a fine one for good."""
    return any(abs(change_k - step_k) < 0.005 for step_k in _COARSE_STEPS_K)


@dataclass
class RoomSensor:
    last_c: float | None = None  # as read, believed or not
    jumped: bool = False
    resolution_k: float = 1.0  # the smallest change seen since the last that a coarse sensor could have made
    setpoint_c: float | None = None  # in force when the reading last changed
    still_steps: int = 0  # in which no thermostat can have held it there
    unexplained_k: float = 0.0  # the filter's surprises in those steps
    frozen: bool = False
    radiator_share: float = 0.0  # of its radiators' rise, which the reading follows at once, as air cannot
    feels_radiator: bool = False

    def update(self, value_c: float | None, setpoint_c: float | None) -> None:
        change_k = math.inf if value_c is None or self.last_c is None else abs(value_c - self.last_c)
        # The reading after a jump is believed: it either confirms the jump or takes it back.
        self.jumped = JUMP_K < change_k < math.inf and not (self.jumped or self.frozen)
        if self.jumped and value_c is not None and self.last_c is not None and setpoint_c is not None:
            low_c, high_c = sorted((self.last_c, setpoint_c))
            self.jumped = not low_c - 1 <= value_c <= high_c + 1  # a light room may well go to its setpoint
        if change_k > 1e-9 and (value_c is not None or not self.frozen):
            self.resolution_k = min(1.0 if _is_coarse(change_k) else self.resolution_k, change_k)
            self.still_steps, self.unexplained_k, self.frozen, self.setpoint_c = 0, 0.0, False, setpoint_c
        elif value_c is not None and self._is_held(value_c, setpoint_c):
            self.still_steps, self.unexplained_k = 0, 0.0
        else:
            self.still_steps += 1
        self.last_c = self.last_c if value_c is None and self.frozen else value_c

    def _is_held(self, value_c: float, setpoint_c: float | None) -> bool:
        """A good thermostat keeps a reading still for as long as its setpoint stays, whatever the model expects."""
        if setpoint_c is None or self.setpoint_c is None:
            return False
        return min(abs(setpoint_c - self.setpoint_c), abs(setpoint_c - value_c)) <= max(_HELD_K, self.resolution_k)

    def note_surprise(self, surprise_k: float, radiator_rise_k: float, air_share: float) -> None:
        """In a light room the air itself follows much of a radiator's rise, so a model's error can look like that."""
        if not math.isfinite(surprise_k):
            return
        if abs(radiator_rise_k) > _CLEAR_RISE_K:
            share = min(max(surprise_k / radiator_rise_k, -_LARGEST_SHARE), _LARGEST_SHARE)
            self.radiator_share += (share - self.radiator_share) / _RISES_REMEMBERED
            self.feels_radiator = self.radiator_share > max(_FELT_SHARE, air_share) / (2 if self.feels_radiator else 1)
        # Frozen: it stands still while the model says again and again that the room must have moved.
        self.unexplained_k += surprise_k if self.still_steps else 0
        least_steps = _STILL_STEPS_MAYBE_HELD if self.setpoint_c is None else _STILL_STEPS
        if self.still_steps >= least_steps and abs(self.unexplained_k) > _UNEXPLAINED_K + self.resolution_k:
            self.frozen = True


@dataclass
class RoomSensors:
    zones: dict[int, RoomSensor] = field(default_factory=dict)

    def update(self, site: Site, values: Values) -> None:
        """Once for each quarter hour, before the readings are used."""
        for index, (name, zone) in enumerate(site.zones.items()):
            if zone.has_sensor:
                self.zones.setdefault(index, RoomSensor()).update(
                    *(values.get(zone_point(name, role)) for role in ("temperature_c", "setpoint_c"))
                )
        jumped = [sensor for sensor in self.zones.values() if sensor.jumped]
        if len(jumped) > max(len(self.zones) / 2, 1):  # the readings confirm each other
            for sensor in jumped:
                sensor.jumped = False

    def interrupt(self) -> None:
        """After a gap, any change is possible."""
        for sensor in self.zones.values():
            sensor.last_c = sensor.last_c if sensor.frozen else None

    def conditions(self, site: Site) -> Iterator[AlarmCondition]:
        for index, name in enumerate(site.zones):
            if index in self.zones and self.zones[index].feels_radiator:
                message = f"The sensor in {name} seems to feel its radiator, and may read too warm; move it."
                yield AlarmCondition(AlarmKind.READING, zone_point(name, "temperature_c"), Severity.WARNING, message)

    def doubts(self, site: Site, values: Values) -> dict[str, str]:
        """Why each of these readings should be dropped."""
        names, found = list(site.zones), {}
        for index, sensor in self.zones.items():
            point = zone_point(names[index], "temperature_c")
            if point in values and sensor.frozen:
                found[point] = f"it stays at {values[point]:g} °C while the room must have changed, so it seems frozen"
            elif point in values and sensor.jumped:
                found[point] = f"it jumped to {values[point]:g} °C, and the next reading must confirm that"
        return found
