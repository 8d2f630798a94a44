"""Notices valves, boilers and windows that do not do what the model expects.

Each detector counts cycles and holds no time, so a clock that jumps cannot upset it.
"""

import math
from dataclasses import dataclass

from service.core.timegrid import STEP_S, STEPS_PER_DAY, STEPS_PER_HOUR
from service.site.heating import Valve

STILL = 0.04  # a valve that moves less has not moved
END_STOP = 0.1  # this close to an end, it may have nowhere to go
SHORT_K = 5.0
WINDOW_SURPRISE_K = 1.2
WINDOW_FALL_K = 0.8


@dataclass
class StuckValveDetector:
    """Stuck: it stands still while its thermostat should have driven it through its whole stroke."""

    position: float | None = None
    push: float = 0.0
    stuck: bool = False

    def update(self, valve: Valve, opening: float, error_k: float) -> None:
        """`error_k` is the setpoint less the room's temperature."""
        if self.position is None or abs(opening - self.position) > STILL:
            self.position, self.push, self.stuck = opening, 0.0, False
            return
        low, high = -float(opening > END_STOP), float(opening < 1 - END_STOP)
        self.push = min(max(self.push + _stroke(valve, error_k), low), high)
        self.stuck = self.stuck or abs(self.push) >= 1


def _stroke(valve: Valve, error_k: float) -> float:
    """What one step's error adds to the evidence: at most a quarter, so a verdict takes an hour."""
    ignored_k = {"proportional": valve.band_k, "on-off": valve.hysteresis_k}.get(valve.kind, 0.0) + 0.3
    if abs(error_k) <= ignored_k:
        return 0.0
    stroke = valve.gain_per_k * error_k * STEP_S / valve.integral_time_s if valve.kind == "pi" else error_k
    return min(max(stroke, -0.25), 0.25)


@dataclass
class SupplyShortfallDetector:
    off_target: int = 0  # cycles in a row
    ceiling_c: float | None = None  # set while it cannot reach its setpoint
    failed_at_c: float = 0.0  # the setpoint that it missed
    too_hot: bool = False
    untested: int = 0  # cycles since it was last asked for more than the ceiling

    @property
    def is_following(self) -> bool:
        return self.ceiling_c is None and not self.off_target

    def update(self, asked_c: float, before_c: float, after_c: float) -> None:
        miss_k = asked_c - after_c
        closing_in = (after_c - before_c) * math.copysign(1, miss_k) > 0.2 * abs(miss_k)
        self.off_target = self.off_target + 1 if abs(miss_k) > SHORT_K and not closing_in else 0
        self.too_hot = miss_k < 0 and self.off_target >= 3 * STEPS_PER_HOUR  # idle pipes cool slowly
        if miss_k > 0 and self.off_target >= STEPS_PER_HOUR:
            self.ceiling_c, self.failed_at_c, self.untested = after_c, asked_c, 0
        elif self.ceiling_c is not None:
            self.untested += 1
            if after_c > self.ceiling_c + SHORT_K / 2 or self.untested > STEPS_PER_DAY:
                self.ceiling_c = None

    def idle(self) -> None:
        """A step that says nothing of the boiler."""
        self.off_target, self.too_hot, self.untested = 0, False, self.untested + 1
        if self.untested > STEPS_PER_DAY:
            self.ceiling_c = None


@dataclass
class OpenWindowDetector:
    """Open: the room falls fast, and far below its prediction.

    A loss that builds up slowly is the model's error, and a room must not be left cold for that.
    """

    surprise_k: float = 0.0  # fading sums
    change_k: float = 0.0
    usual_gain_w: float = 0.0
    deepest_loss_w: float = 0.0
    open_cycles: int = 0

    @property
    def is_open(self) -> bool:
        return self.open_cycles > 0

    def update(self, surprise_k: float, change_k: float, gain_w: float, too_cold: bool) -> None:
        self.surprise_k = 0.6 * self.surprise_k + surprise_k
        self.change_k = 0.6 * self.change_k + change_k
        falling = self.surprise_k < -WINDOW_SURPRISE_K and self.change_k < -WINDOW_FALL_K
        if not self.is_open:
            self.open_cycles, self.deepest_loss_w = int(falling and too_cold), 0.0
            self.usual_gain_w += 0 if falling else 0.05 * (gain_w - self.usual_gain_w)
            return
        loss_w = self.usual_gain_w - gain_w
        self.deepest_loss_w = max(self.deepest_loss_w, loss_w)
        shut = not falling and (loss_w < 0.2 * self.deepest_loss_w or not too_cold)
        self.open_cycles = 0 if shut or self.open_cycles >= STEPS_PER_DAY else self.open_cycles + 1
