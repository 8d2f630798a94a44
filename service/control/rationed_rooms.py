"""Rooms whose thermostat takes few writes, or keeps its last one for good.

`mpc` cannot steer their valves step by step. It gives each a setpoint that holds for hours and lets the room reach its
aim, and then plans the supply with that thermostat acting.
"""

import math
from dataclasses import dataclass

import numpy as np

from service.control.grid import ahead_max
from service.control.ration import Ration
from service.core.timegrid import DAY_S, STEP_S, STEPS_PER_HOUR
from service.core.types import Array

PREHEAT_STEPS = 8 * STEPS_PER_HOUR  # the setpoint lets a room warm up this early; the supply decides when it does
_LEAD_STEPS = 3  # a raise goes out this early, since it may take a while to arrive
_HOLDS_PER_WRITE = 2.0  # a setpoint is chosen to last for this many of the budget's mean intervals
_SHORTEST_HOLD_STEPS = 2 * STEPS_PER_HOUR
_LEAST_CHANGE_K = 0.5
_WORTH_A_WRITE_K = 0.1  # beyond the step, or the setpoint would flicker between two


@dataclass(frozen=True)
class RationedRoom:
    ration: Ration
    step_k: float | None
    highest_c: float
    least_c: Array  # by step: what the safety rules will not let it go under


def rationed_setpoints(room: RationedRoom, needed_c: Array, now_c: float) -> Array:
    """By step, the setpoints that the ration allows, never under `needed_c` while it can be helped."""
    ration, least_c = room.ration, room.least_c[: len(needed_c)]
    hold = max(round(_HOLDS_PER_WRITE * DAY_S / ration.per_day / STEP_S), _SHORTEST_HOLD_STEPS)
    soon_c = np.maximum(ahead_max(needed_c, _LEAD_STEPS), least_c).tolist()
    lasting_c = np.maximum(ahead_max(needed_c, hold), least_c).tolist()
    setpoint_c = np.empty(len(needed_c))
    for step, (least, soon, lasting) in enumerate(zip(least_c.tolist(), soon_c, lasting_c, strict=True)):
        is_raise = not now_c >= min(soon, room.highest_c) - 1e-6
        wanted_c = _on_step(room, lasting if is_raise or lasting <= least else lasting + _WORTH_A_WRITE_K)
        is_due = is_raise or wanted_c < now_c - 1e-6
        if math.isnan(now_c) or (is_due and ration.allows(is_raise=is_raise, is_rescue=now_c < least - 1e-6)):
            now_c, ration = wanted_c, ration.spent()
        setpoint_c[step], ration = now_c, ration.after(STEP_S)
    return setpoint_c


def _on_step(room: RationedRoom, value_c: float) -> float:
    step_k = room.step_k * math.ceil(_LEAST_CHANGE_K / room.step_k - 1e-6) if room.step_k else _LEAST_CHANGE_K
    return min(round(math.ceil(value_c / step_k - 1e-6) * step_k, 6), room.highest_c)
