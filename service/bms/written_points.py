"""What each written point holds, from our writes and its readings. It does no I/O."""

from collections.abc import Iterable, Mapping
from datetime import datetime

from service.bms.validation import ValidatedReading
from service.bms.write_state import MEMORY_LASTS, ManualOverride, WriteState
from service.records.state import StoredOutputs
from service.site.actuators import Actuator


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
        for name, (value, ours, since) in stored.overrides.items() if stored else ():
            if name in self.states:
                self.states[name].override = ManualOverride(value, ours, datetime.fromisoformat(since))

    def observe(
        self, readings: Mapping[str, ValidatedReading], time: datetime, now: datetime, holding: bool
    ) -> dict[str, ValidatedReading]:
        """The readings, with our verdict on those of written points."""
        readings = dict(readings)
        self._forget_after_reset(readings)
        watchdog_is_due = self._beat_at is not None and abs(now - self._beat_at) > MEMORY_LASTS
        for name, state in self.states.items():
            if watchdog_is_due:
                state.forget()
            verdict = state.read(readings.get(name, ValidatedReading(None)), now)
            if name in readings:
                readings[name] = verdict
                self._check_mapping(self._rows[name], verdict)
        read = {name: each.value for name, each in readings.items() if name in self.states and each.value is not None}
        # A point that cannot be read is taken to hold our last value, if it was ours.
        self.in_force = {name: value for name, value in self.in_force.items() if holding and name in self.states} | read
        if time != self.time:
            self.time, self.at_start = time, dict(self.in_force)
        return readings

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
    if row.spec is None or shown is None or (reading.value is not None and shown >= row.least_credible):
        return None
    return (
        f"it holds {row.spec.show(shown)}, so it may be an offset or another quantity; check its address, unit and "
        "scale, and if they are right, give it an ordinary value once at the BMS"
    )
