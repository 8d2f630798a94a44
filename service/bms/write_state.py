"""What we know of one written point, and from that: whether it follows us, a person, or a habit of its own.

Without write priorities a manual override is a guess. A value that moved away from ours is a person's only if it is not
our own late echo, a rounding or a limit of the device, a lapse back to its own value, or a timer.
"""

import math
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

from service.bms.validation import ValidatedReading, duration
from service.control.ration import Ration
from service.core.timegrid import STEP, STEP_S
from service.site.points.specs import PointSpec

# Without priorities an operator's value never expires, and a controller's reset looks just like one.
OVERRIDE_LASTS = timedelta(hours=24)
# After a longer silence the BMS's watchdog may have moved the point, which is no operator's doing.
MEMORY_LASTS = timedelta(minutes=40)
NEXT_CHANCE = 1.1 * STEP  # to write, if this cycle does not
_LAPSES_WITHIN = timedelta(hours=12)  # of our replacing the same value
_ONE_VISIT = timedelta(hours=1)  # changes this close together are one override
_LAPSE_REMEMBERED = timedelta(days=3)  # then it is tested again, as a person may have been mistaken for one
_DAY = timedelta(days=1)
_RESEND_INTERVALS_S = (STEP_S, 240, 60)
_STEPS = (1.0, 0.5)  # that devices round to unasked
_ROUNDINGS_TO_LEARN = 6
_MOST_UNCONFIRMED = 20
_RADIO_ATTEMPTS = 3  # before an alarm, since a radio loses a write now and then
_FLOAT32_SLACK = 1e-3


@dataclass
class ManualOverride:
    value: float  # the operator's
    ours: float  # which it replaced
    since: datetime  # its last change
    began: datetime  # a program that keeps changing the value must not stay young for ever


@dataclass
class Habits:
    """What the point has been seen to do. It outlasts a restart."""

    own: float | None = None  # what it held before we took it
    replaced: float | None = None  # the last value of another's that we wrote over
    replaced_at: datetime | None = None
    appeared_at: datetime | None = None  # when that value came
    resend_s: float | None = None  # it lapses unless it is sent this often
    lapsed_at: datetime | None = None
    timer_at: datetime | None = None  # when a timer last set it
    step: float | None = None  # that all its roundings fit
    roundings: int = 0
    writes: list[datetime] = field(default_factory=list)  # of the last 24 hours, if they are rationed


@dataclass
class WriteState:
    spec: PointSpec
    habits: Habits = field(default_factory=Habits)
    ours: float | None = None  # the last value that the BMS accepted
    written_at: datetime | None = None
    unconfirmed: list[tuple[datetime, float]] = field(default_factory=list)  # writes that may yet show, oldest first
    waiting_since: datetime | None = None  # for any of them
    doubtful: float | None = None  # the last write, if it seemed to fail
    seen: float | None = None  # the last value read
    follows: bool = False  # that value is our last one, perhaps rounded
    contact_at: datetime | None = None
    override: ManualOverride | None = None  # inferred from read-back
    outranked: bool = False  # told by the protocol
    lapsed: bool = False  # at the last cycle's read
    moved: bool = False  # towards our value, without reaching it
    echoed_at: datetime | None = None  # the last time that it changed to a value of ours

    @property
    def applied(self) -> float | None:
        """What the point holds, as far as is known."""
        if self._awaits_echo and not self.is_overridden:
            return self.ours
        return self.ours if self._same(self.seen, self.ours) else self.seen

    @property
    def is_overridden(self) -> bool:
        return self.outranked or self.override is not None

    @property
    def ignores_writes(self) -> bool:
        """It accepts them, but has not stirred for longer than any echo takes."""
        is_waiting = self.ours is not None and self.seen is not None and self.waiting_since is not None
        return is_waiting and not (self.follows or self.moved or self.is_overridden or self._may_yet_follow)

    @property
    def resend_s(self) -> float | None:
        return min(filter(None, (self.spec.resend_s, self.habits.resend_s)), default=None)

    @property
    def learnt_step(self) -> float | None:
        step = self.habits.step if self.habits.roundings >= _ROUNDINGS_TO_LEARN else None
        return step if step and step > (self.spec.step or 0) else None

    def ration(self, now: datetime) -> Ration:
        ages_s = tuple(abs(now - each).total_seconds() for each in self.habits.writes)
        return Ration(self.spec.min_interval_s, self.spec.writes_per_day, ages_s).after(0)

    def may_write(self, value: float, least: float, now: datetime) -> bool:
        """Whether its ration allows it. `least` is what the safety rules ask for."""
        held = min((each for each in (self.ours, self.seen) if each is not None), default=-math.inf)
        is_repeat = self._same(value, self.ours) and self.doubtful is None
        if self.spec.is_rationed and is_repeat and self.written_at and abs(now - self.written_at) < self._echo:
            return False
        is_rescue = value > held and held < min(least, value) - _FLOAT32_SLACK and not is_repeat
        return self.ration(now).allows(is_raise=value > held, is_rescue=is_rescue)

    def holds(self, value: float) -> bool:
        """As shown, with no write on its way."""
        return not self.unconfirmed and self._same(self.seen, value)

    def adopt(self, value: float) -> None:
        """A device that keeps its value needs no write if it shows that very one."""
        if self.spec.keeps_value and self.ours is None and self.holds(value):
            self.ours, self.follows = value, True

    def needs(self, value: float, now: datetime) -> bool:
        """In a cycle; the next chance may be a quarter hour away."""
        if self.ours is None or abs(value - self.ours) > 1e-9 or self.doubtful is not None:
            return True
        if self.is_due_again(now + NEXT_CHANCE):
            return True
        return not (self.outranked or self.follows or self._awaits_echo)

    def is_due_again(self, by: datetime) -> bool:
        return bool(self.resend_s and self.written_at and abs(by - self.written_at).total_seconds() >= self.resend_s)

    def may_be_overridden(self, reading: ValidatedReading) -> bool:
        """Between cycles: whether it shows a value that is neither ours nor one that it lapses to."""
        if reading.value is None or self.ours is None or reading.overridden is not None:
            return bool(reading.overridden)
        echoes = [self.ours, *(value for _, value in self.unconfirmed)] if not self.follows else []
        known = (self.ours, self.seen, self._lapses_to, self.habits.replaced if self.habits.resend_s else None)
        is_known = any(self._same(reading.value, each) for each in known)
        return not (is_known or any(self._shows_as(each, reading.value) for each in echoes))

    def wrote(self, value: float, now: datetime) -> None:
        if self.ours is None and self.habits.own is None:
            self.habits.own = self.seen
        if not (self.follows and self._same(value, self.ours)):
            self._expect(value, now)
            self.waiting_since = now if self.follows or self.ours is None else self.waiting_since
            self.follows = False
        self.ours, self.written_at, self.contact_at, self.doubtful = value, now, now, None
        if self.spec.is_rationed or self.spec.min_interval_s:
            self.habits.writes = [*(each for each in self.habits.writes if abs(now - each) < _DAY), now]

    def failed(self, value: float, now: datetime) -> None:
        self._expect(value, now)  # it may yet land
        self.doubtful = value

    def forget(self) -> None:
        self.ours = self.written_at = self.doubtful = None
        self.follows = False

    def expect_watchdog(self) -> None:
        if not self.spec.keeps_value:
            self.forget()

    def end_override(self, now: datetime, by_timer: bool = False) -> None:
        """Our value is sent again."""
        if self.override:
            habits = self.habits
            habits.replaced, habits.appeared_at, habits.replaced_at = self.override.value, self.override.since, now
            habits.timer_at = now if by_timer else habits.timer_at
            self.override = None
            self.forget()

    def read_at_once(self, reading: ValidatedReading, now: datetime) -> None:
        """The read that follows a write. A slow device has not followed yet, so a mismatch proves nothing."""
        self._note_rank(reading)
        if reading.value is not None:
            # Only the answer was lost. A value that was there before, or comes later, may be the BMS's own.
            if self._same(reading.value, self.doubtful) and not self._same(self.seen, self.doubtful):
                self.ours, self.doubtful = self.doubtful, None
            if self._is_echo(reading.value, now) or self.outranked:
                self.seen = reading.value

    def read(self, reading: ValidatedReading, now: datetime) -> None:
        """A cycle's read."""
        if self.contact_at and abs(now - self.contact_at) > MEMORY_LASTS:
            self.expect_watchdog()
        if self.override and abs(now - self.override.since) >= OVERRIDE_LASTS:
            self.end_override(now)
        if self.habits.lapsed_at and abs(now - self.habits.lapsed_at) > _LAPSE_REMEMBERED:
            self.habits.resend_s = self.habits.lapsed_at = None
        self._note_rank(reading)
        if reading.value is not None:
            self.contact_at, lapsed_before, self.lapsed = now, self.lapsed, False
            if self.override:
                self._follow_override(self.override, reading.value, now)
            elif not self._is_echo(reading.value, now) and not self._same(reading.value, self.seen):
                self._explain_move(reading.value, now, lapsed_before, is_guess=reading.overridden is None)
            self.seen = reading.value

    def verdict(self, reading: ValidatedReading, now: datetime) -> ValidatedReading:
        """That read, with what we make of it."""
        value = self.applied if reading.value is not None and self._awaits_echo else reading.value
        problem = reading.problem or (None if self.is_overridden else self._complaint(now))
        return replace(reading, value=value, overridden=self.is_overridden, problem=problem)

    @property
    def _echo(self) -> timedelta:
        return timedelta(seconds=self.spec.echo_s)

    @property
    def _awaits_echo(self) -> bool:
        return self._has_waited_at_most(self._echo)

    @property
    def _may_yet_follow(self) -> bool:
        return self._has_waited_at_most(self._echo * (_RADIO_ATTEMPTS if self.spec.is_rationed else 1))

    def _has_waited_at_most(self, span: timedelta) -> bool:
        if self.follows or self.ours is None or self.waiting_since is None or self.contact_at is None:
            return False
        return abs(self.contact_at - self.waiting_since) <= span

    @property
    def _lapses_to(self) -> float | None:
        """People do put a room back to what it was, but hardly a boiler."""
        return None if self.spec.role == "setpoint_c" else self.habits.own

    def _expect(self, value: float, now: datetime) -> None:
        self.unconfirmed = [*self._recent(now)[-_MOST_UNCONFIRMED:], (now, value)]

    def _recent(self, now: datetime) -> list[tuple[datetime, float]]:
        """A write to a device that sleeps may wait in a queue for any time."""
        return [each for each in self.unconfirmed if self.spec.keeps_value or abs(now - each[0]) <= self._echo]

    def _is_echo(self, value: float, now: datetime) -> bool:
        """Whether it is one of our writes, perhaps rounded."""
        self.unconfirmed = self._recent(now)
        matches = [index for index, (_, written) in enumerate(self.unconfirmed) if self._shows_as(written, value)]
        if not matches and (self.follows or not self._same(value, self.ours)):
            return False
        # Only a change tells how far the device has got: an unchanged value may have earlier writes yet to come.
        if matches and not self._same(value, self.seen):
            self._learn_step(self.unconfirmed[matches[0]][1], value)
            self.unconfirmed, self.moved = self.unconfirmed[matches[0] + 1 :], False
            self.waiting_since = self.echoed_at = now
        self.follows = self.ours is not None and self._shows_as(self.ours, value)
        return True

    def _shows_as(self, written: float, shown: float) -> bool:
        is_rounded = self.spec.quantity == "temperature" and _step_between(written, shown) is not None
        return is_rounded or self._same(written, shown)

    def _learn_step(self, written: float, shown: float) -> None:
        habits, step = self.habits, _step_between(written, shown)
        if not step:
            habits.step, habits.roundings = None, 0
        elif not self._same(written, shown):
            habits.step, habits.roundings = min(step, habits.step or step), habits.roundings + 1

    def _explain_move(self, value: float, now: datetime, lapsed_before: bool, is_guess: bool) -> None:
        """The point has taken a value that we did not write."""
        followed, self.follows = self.follows, False
        if self.ours is None or self.seen is None or self.outranked:
            return
        if not followed and min(self.seen, self.ours) <= value <= max(self.seen, self.ours):
            # It ramps, or has a limit of its own. A thermostat's limit binds the BMS too; a boiler's may bind only us.
            self.moved = self.spec.role == "setpoint_c"
            self.waiting_since = self.waiting_since if self.moved else now
            return
        self.unconfirmed, self.waiting_since = [], None
        if self._is_lapse(value, now, lapsed_before):
            faster = [each for each in _RESEND_INTERVALS_S if each < (self.resend_s or math.inf)]
            self.habits.resend_s, self.habits.lapsed_at = faster[0] if faster else self.resend_s, now
            self.lapsed = True
        elif is_guess:
            is_daily = self._is_same_time_of_day(value, now)
            self.override = ManualOverride(value, self.ours, now, now)
            if is_daily:
                self.end_override(now, by_timer=True)

    def _is_lapse(self, value: float, now: datetime, lapsed_before: bool) -> bool:
        """It fell back to a value that it had before, and sending ours in every cycle has not ruled that out."""
        habits = self.habits
        if self.spec.is_rationed:
            return False
        again = habits.replaced_at is not None and abs(now - habits.replaced_at) < _LAPSES_WITHIN
        is_own = self._same(value, self._lapses_to)
        if not (is_own or (self._same(value, habits.replaced) and (again or self.spec.role != "setpoint_c"))):
            return False
        return lapsed_before or (self.resend_s or math.inf) > STEP_S

    def _is_same_time_of_day(self, value: float, now: datetime) -> bool:
        if self.habits.appeared_at is None or not self._same(value, self.habits.replaced):
            return False
        days, rest = divmod(now - self.habits.appeared_at + STEP / 2, _DAY)
        return days >= 1 and rest <= STEP

    def _follow_override(self, override: ManualOverride, value: float, now: datetime) -> None:
        if self._same(value, override.ours):
            self.override, self.follows = None, self._same(value, self.ours)
        elif not self._same(value, override.value):
            began = override.began if abs(now - override.since) <= _ONE_VISIT else now
            self.override = ManualOverride(value, override.ours, now, began)

    def _note_rank(self, reading: ValidatedReading) -> None:
        """An object without priorities tells of an override only while it lasts."""
        if reading.overridden is not None or reading.value is not None:
            self.outranked = bool(reading.overridden)

    def _complaint(self, now: datetime) -> str | None:
        habits, show = self.habits, self.spec.show
        if habits.resend_s and habits.resend_s < (self.spec.resend_s or math.inf):
            return f"it forgets its value, so that is sent again every {duration(habits.resend_s)}; give it a resend_s"
        if habits.timer_at and abs(now - habits.timer_at) <= _DAY + STEP:
            return f"a timer in the BMS seems to set it to {show(habits.replaced or 0)}; switch that off"
        if (
            self.ours is None
            or self.seen is None
            or self.follows
            or self._may_yet_follow
            or self._same(self.seen, self.ours)
        ):
            return None
        return f"{show(self.ours)} was written, but it holds {show(self.seen)}"

    def _same(self, one: float | None, other: float | None) -> bool:
        slack = max(_FLOAT32_SLACK, 0.4 * (self.spec.step or 0))
        return one is not None and other is not None and abs(one - other) <= slack


def _step_between(written: float, shown: float) -> float | None:
    """The coarsest step by which a device could have rounded the one to the other."""
    fits = (step for step in _STEPS if abs(shown / step - round(shown / step)) < _FLOAT32_SLACK)
    return next((step for step in fits if abs(shown - written) <= step / 2 + _FLOAT32_SLACK), None)
