"""What each written point holds, from our writes and its readings. It does no I/O."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from copy import deepcopy
from dataclasses import replace
from datetime import datetime, timedelta

from service.bms.validation import ValidatedReading
from service.bms.write_state import MEMORY_LASTS, Habits, ManualOverride, WriteState
from service.control.ration import Ration
from service.records.state import StoredHabits, StoredKeptValue, StoredOutputs
from service.site.actuators import Actuator

_ROOMS_OF_A_TIMER = 3


class WrittenPoints:
    def __init__(self, actuators: Iterable[Actuator], stored: StoredOutputs | None) -> None:
        self._rows = {row.point: row for row in actuators if row.spec}
        self.states = {name: WriteState(row.spec) for name, row in self._rows.items() if row.spec}
        self.time = stored.time if stored else None  # of the last cycle
        self.in_force = dict(stored.in_force) if stored else {}
        self.at_start = dict(stored.at_start) if stored else {}  # in force when that quarter hour began
        self.credible = dict(stored.credible) if stored else {}
        self.mismapped: dict[str, str] = {}  # why each seems to be another quantity than our setpoint
        self._beat_at: datetime | None = None
        for name, saved in stored.habits.items() if stored else ():
            if name in self.states and saved.address == repr(self.states[name].spec.address):
                _restore(self.states[name], saved)
        for name, (value, ours, since) in stored.overrides.items() if stored else ():
            if name in self.states:
                self.states[name].override = ManualOverride(value, ours, *[datetime.fromisoformat(since)] * 2)

    def take_over(self, other: "WrittenPoints", names: Mapping[str, str]) -> None:
        """What the other knows of the points that it has under those `names`."""
        self._beat_at = other._beat_at
        for name, theirs in names.items():
            if name in self.states and theirs in other.states:
                spec, known = self.states[name].spec, other.states[theirs]
                if (spec.role, spec.gain, spec.shift) == (known.spec.role, known.spec.gain, known.spec.shift):
                    self.states[name] = replace(deepcopy(known), spec=spec)

    def observe(
        self, readings: Mapping[str, ValidatedReading], time: datetime, now: datetime, holding: bool
    ) -> dict[str, ValidatedReading]:
        """The readings, with our verdict on those of written points."""
        readings = dict(readings)
        self._forget_after_reset(readings)
        watchdog_is_due = self._beat_at is not None and abs(now - self._beat_at) > MEMORY_LASTS
        for name, state in self.states.items():
            if watchdog_is_due:
                state.expect_watchdog()
            state.read(readings.get(name, ValidatedReading(None)), now)
        self._overrule_timer(now)
        for name in [name for name in self.states if name in readings]:
            readings[name] = self.states[name].verdict(readings[name], now)
            self._check_mapping(self._rows[name], readings[name])
        read = {name: each.value for name, each in readings.items() if name in self.states and each.value is not None}
        # A point that cannot be read is taken to hold our last value, if it was ours.
        self.in_force = {name: value for name, value in self.in_force.items() if holding and name in self.states} | read
        if time != self.time:
            self.time, self.at_start = time, dict(self.in_force)
        return readings

    def end_overrides(self, may_stay: Callable[[Actuator, float, timedelta], bool], now: datetime) -> list[str]:
        """Ends the guessed overrides that may not stay, at their value and age. Returns their points."""
        guessed = {name: state.override for name, state in self.states.items() if state.override}
        ended = [n for n, each in guessed.items() if not may_stay(self._rows[n], each.value, abs(now - each.began))]
        for name in ended:
            self.states[name].end_override(now)
        return ended

    @property
    def learnt_steps(self) -> dict[str, float]:
        return {name: step for name, state in self.states.items() if (step := state.learnt_step)}

    def rations(self, now: datetime) -> dict[str, Ration]:
        return {name: state.ration(now) for name, state in self.states.items() if state.spec.is_rationed}

    def stored_habits(self) -> dict[str, StoredHabits]:
        return {name: _store_habits(state) for name, state in self.states.items()}

    def _overrule_timer(self, now: datetime) -> None:
        """A person goes from room to room. What sets several at once to one value, or most of them, is a program."""
        rooms = [state for name, state in self.states.items() if self._rows[name].kind == "room"]
        fresh = [(state, state.override.value) for state in rooms if state.override and state.override.since == now]
        counts = Counter(value for _, value in fresh)
        for state, value in fresh:
            if counts[value] >= _ROOMS_OF_A_TIMER or len(fresh) > max(len(rooms) / 2, 1):
                state.end_override(now, by_timer=True)

    def beat(self, now: datetime) -> None:
        self._beat_at = now

    def released(self, name: str) -> None:
        if name in self.states:
            self.states[name].forget()
            self.in_force.pop(name, None)

    def stored_overrides(self) -> dict[str, tuple[float, float, str]]:
        found = {name: state.override for name, state in self.states.items() if state.override}
        return {name: (each.value, each.ours, each.since.isoformat()) for name, each in found.items()}

    def _check_mapping(self, row: Actuator, reading: ValidatedReading) -> None:
        """One credible value settles it for that address: a register that is cleared later is still the right one."""
        assert row.spec is not None
        address = repr(row.spec.address)
        if why := why_not_credible(row, reading):
            if self.credible.get(row.point) != address:
                self.mismapped[row.point] = why
        elif reading.value is not None:
            self.credible[row.point] = address
            self.mismapped.pop(row.point, None)

    def _forget_after_reset(self, readings: Mapping[str, ValidatedReading]) -> None:
        """A controller that restarts may clear its registers. Taken for an operator, that would keep the heat off."""
        held = [(state, readings[name]) for name, state in self.states.items() if name in readings]
        cleared = {s.spec.bms for s, each in held if s.ours is not None and each.cleared and each.overridden is None}
        for state in self.states.values():
            if state.spec.bms in cleared and state.override is None:
                state.forget()


def why_not_credible(row: Actuator, reading: ValidatedReading) -> str | None:
    """Why a point that shows this is probably not the actuator that the site file takes it for."""
    shown = reading.implausible if reading.value is None else reading.value
    if (
        row.spec is None
        or shown is None
        or (reading.value is not None and row.least_credible <= shown <= row.most_credible)
    ):
        return None
    other = "a setpoint" if row.spec.quantity == "difference" else "an offset"
    return (
        f"it holds {row.spec.show(shown)}, so it may be {other} or another quantity; check its address, unit and "
        "scale, and if they are right, give it an ordinary value once at the BMS"
    )


def _store_habits(state: WriteState) -> StoredHabits:
    habits = state.habits
    return StoredHabits(
        address=repr(state.spec.address),
        own=habits.own,
        replaced=habits.replaced,
        replaced_at=habits.replaced_at,
        appeared_at=habits.appeared_at,
        resend_s=habits.resend_s,
        lapsed_at=habits.lapsed_at,
        timer_at=habits.timer_at,
        step=habits.step,
        roundings=habits.roundings,
        unconfirmed=list(state.unconfirmed),
        writes=list(habits.writes),
        kept=StoredKeptValue(state.ours, state.seen, state.follows, state.waiting_since, state.written_at)
        if state.spec.keeps_value
        else None,
    )


def _restore(state: WriteState, saved: StoredHabits) -> None:
    state.habits, state.unconfirmed = _load_habits(saved), list(saved.unconfirmed)
    # Nothing but a hand moves such a device while we are away.
    if state.spec.keeps_value and (kept := saved.kept):
        state.ours, state.seen, state.follows = kept.ours, kept.seen, kept.follows
        state.waiting_since, state.written_at, state.contact_at = kept.waiting_since, kept.written_at, kept.written_at


def _load_habits(saved: StoredHabits) -> Habits:
    return Habits(
        own=saved.own,
        replaced=saved.replaced,
        replaced_at=saved.replaced_at,
        appeared_at=saved.appeared_at,
        resend_s=saved.resend_s,
        lapsed_at=saved.lapsed_at,
        timer_at=saved.timer_at,
        step=saved.step,
        roundings=saved.roundings,
        writes=list(saved.writes),
    )
