"""Notices valves, boilers and windows that do not do what the model expects.

Each detector counts cycles and holds no time, so a clock that jumps cannot upset it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from service.core.timegrid import STEP_S, STEPS_PER_DAY, STEPS_PER_HOUR
from service.site.valves import Valve

STILL = 0.04  # a valve that moves less has not moved
END_STOP = 0.1  # this close to an end, it may have nowhere to go
_THERMOSTAT_ERROR_K = 2.0  # by which a sound thermostat may differ from the room's sensor
_CLOSING_IN_K = 0.25  # in one step
NEARLY_OPEN = 0.8
_WARM_SENSOR_K = 1.0
_WARM_SENSOR_STEPS = 3
_LEAP_K = 1.5  # in one step
SHORT_K = 5.0
_MISMATCH = 0.25
_MISMATCH_STEPS = 4 * STEPS_PER_HOUR
_NO_FLOW_K = 0.1
_NO_FLOW_STEPS = 3
_NO_FLOW_SHARE = 0.1
_DRY_METER_STEPS = 2 * STEPS_PER_HOUR
WINDOW_SURPRISE_K = 1.2
WINDOW_FALL_K = 0.8


@dataclass
class StuckValveDetector:
    """Stuck: it stands still while its thermostat should have driven it all the way, and the room shows it.

    A room that gets where its thermostat wants it has a valve that works, whatever the feedback says.
    """

    position: float | None = None
    push: float = 0.0
    stuck: bool = False

    def update(self, valve: Valve, opening: float, error_k: float, miss_k: float, change_k: float) -> None:
        """`error_k` is the setpoint less the room's temperature, and `miss_k` the band less it."""
        if self.position is None or abs(opening - self.position) > STILL:
            self.position, self.push, self.stuck = opening, 0.0, False
            return
        low, high = -float(opening > END_STOP), float(opening < 1 - END_STOP)
        is_closing_in = change_k * math.copysign(1, error_k) > _CLOSING_IN_K
        self.push = 0.0 if is_closing_in else min(max(self.push + _stroke(valve, error_k), low), high)
        self.stuck = (self.stuck or abs(self.push) >= 1) and miss_k * self.push > 0


@dataclass
class FeedbackDetector:
    """Whether a valve's feedback can be believed.

    A wrong scale, a limit switch and a dead input all show an end stop. So an end stop counts only shortly after a
    position in between, and nothing counts once the feedback has long disagreed with the thermostat.
    """

    steps_at_stop: int = STEPS_PER_DAY
    mismatch: float = 0.0  # a fading mean of its distance from the filter's opening
    doubted: bool = False

    def is_believed(self, opening: float) -> bool:
        return not self.doubted and (_is_between(opening) or self.steps_at_stop < STEPS_PER_HOUR)

    def update(self, opening: float, expected: float | None) -> None:
        self.steps_at_stop = 0 if _is_between(opening) else self.steps_at_stop + 1
        if expected is None:
            return
        # Agreeing on an end stop proves nothing, so a verdict lasts through the night.
        if _is_between(opening) or _is_between(expected) or abs(opening - expected) > 0.5:
            self.mismatch += (abs(opening - expected) - self.mismatch) / _MISMATCH_STEPS
        self.doubted = self.mismatch > (_MISMATCH / 2 if self.doubted else _MISMATCH)


@dataclass
class WarmSensorDetector:
    """A room's sensor may read too warm.

    Either its thermostat keeps the valve open well over the setpoint, or the reading leaps with no heat to explain it.
    """

    steps: int = 0  # in a row
    doubted_steps: int = 0  # that are left

    def update(self, opening: float, excess_k: float, change_k: float, surprise_k: float) -> None:
        self.steps = self.steps + 1 if opening > NEARLY_OPEN and excess_k > _WARM_SENSOR_K else 0
        leaps = min(change_k, surprise_k) > _LEAP_K and change_k - surprise_k < _CLOSING_IN_K
        is_doubted = leaps or self.steps >= _WARM_SENSOR_STEPS
        self.doubted_steps = STEPS_PER_DAY if is_doubted else max(self.doubted_steps - 1, 0)


def _is_between(opening: float) -> bool:
    return END_STOP < opening < 1 - END_STOP


@dataclass
class NoFlowDetector:
    """No heat arrives: the water is hot, yet every room that calls for it cools and falls behind its prediction."""

    steps: int = 0  # in a row
    dry_steps: int = 0  # in which a meter has shown no flow. It may be the meter that has stopped

    @property
    def is_meter_doubted(self) -> bool:
        return self.dry_steps >= _DRY_METER_STEPS and not self.is_stopped

    @property
    def is_stopped(self) -> bool:
        return self.steps >= _NO_FLOW_STEPS

    def update(self, surprises_k: Sequence[float], changes_k: Sequence[float]) -> None:
        """Of the rooms that call for heat. While it is stopped, their predictions count on none."""
        if not surprises_k:
            self.steps = self.steps if self.is_stopped else 0
        elif self.is_stopped:
            self.steps = 0 if fmean(changes_k) > _NO_FLOW_K or self.steps > STEPS_PER_DAY else self.steps + 1
        else:
            is_no_window = len(surprises_k) > 1 or self.dry_steps > 0
            falls = is_no_window and fmean(changes_k) <= 0 and max(changes_k) < 2 * _NO_FLOW_K
            self.steps = self.steps + 1 if falls and max(surprises_k) < 0 and fmean(surprises_k) < -_NO_FLOW_K else 0

    def update_with_meter(
        self, share_of_expected: float, surprises_k: Sequence[float], changes_k: Sequence[float]
    ) -> None:
        """A meter that shows flow is believed. One that shows none needs the rooms to agree."""
        if share_of_expected < _NO_FLOW_SHARE:
            self.dry_steps += 1
            self.update(surprises_k, changes_k)
        else:
            self.steps = self.dry_steps = 0


def _stroke(valve: Valve, error_k: float) -> float:
    """What one step's error adds to the evidence: at most a quarter, so a verdict takes an hour."""
    ignored_k = {"proportional": valve.band_k, "on-off": valve.hysteresis_k}.get(valve.kind, 0.0) + _THERMOSTAT_ERROR_K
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
        """A step that says nothing of the source."""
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
        recovers = surprise_k > WINDOW_SURPRISE_K and change_k > WINDOW_FALL_K
        shut = recovers or (not falling and (loss_w < 0.2 * self.deepest_loss_w or not too_cold))
        self.open_cycles = 0 if shut or self.open_cycles >= STEPS_PER_DAY else self.open_cycles + 1
