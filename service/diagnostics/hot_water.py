"""Tells when the sources are charging a hot-water tank, so that it is not taken for a fault or for heating."""

import math
from dataclasses import dataclass

import numpy as np

from service.core.timegrid import STEPS_PER_HOUR
from service.core.types import Array
from service.model.signals import NO_HEAT_C
from service.site.sources import HotWater

_TANK_SUPPLY_C = 55.0  # no tank is charged with cooler water
_OVER_K, _LEAP_K = 10.0, 8.0
_SHORT_K, _FALL_K = 5.0, 2.0
_HELD_K, _NEEDS_HEAT_C = 1.0, 35.0  # cooler water may stand still without any heat
# Whatever lasts longer is a fault, and must be seen as one.
_LONGEST_RECOGNISED = 6
_LONGEST_REPORTED = 3 * STEPS_PER_HOUR


@dataclass
class HotWaterDetector:
    steps: int = 0  # readings in a row that have shown a charge
    is_charging: bool = False
    was_charging: bool = False  # at the reading before

    @property
    def disturbed_step(self) -> bool:
        return self.is_charging or self.was_charging

    def update(self, tank: HotWater | None, reported: float, asked_c: Array, before_c: Array, after_c: Array) -> None:
        """Once for each step, from each circuit's supply. Whatever is not known is NaN, and NO_HEAT_C is asked at rest.

        A common supply leaps to the tank's temperature. A mixing circuit's drops instead, as it would after a fault, so
        that counts only where the site file says that there is a tank, and not if a circuit that should drop does not.
        """
        goes_on = self.steps > 0
        hot = (after_c > np.maximum(asked_c + _OVER_K, _TANK_SUPPLY_C)) & (goes_on | (after_c > before_c + _LEAP_K))
        short = (after_c < asked_c - _SHORT_K) & (after_c < before_c + (_FALL_K if goes_on else -_FALL_K))
        if math.isnan(reported):
            held = (asked_c > _NEEDS_HEAT_C) & (np.abs(after_c - asked_c) < _HELD_K)
            may_drop = tank is not None and (
                tank.priority == "shifting" or (tank.priority == "absolute" and not held.any())
            )
            shows = bool(hot.any() or (may_drop and short.any()))
            longest = _LONGEST_RECOGNISED
        else:
            shows, longest = reported >= 0.5, _LONGEST_REPORTED
        self.steps = self.steps + 1 if shows else 0
        self.was_charging, self.is_charging = self.is_charging, 0 < self.steps <= longest

    def interrupt(self) -> None:
        self.steps, self.is_charging, self.was_charging = 0, False, False

    def emitters_c(self, tank: HotWater | None, asked_c: Array, measured_c: Array) -> Array:
        """The best guess at the supply that reached the emitters in the last step."""
        priority = (tank or HotWater()).priority
        if not self.disturbed_step or priority == "none":
            return measured_c
        if priority == "absolute" and self.is_charging and self.was_charging:
            return np.full(len(measured_c), NO_HEAT_C)
        return np.fmin(measured_c, asked_c)
