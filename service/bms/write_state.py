"""What we know of one written point, and from that: whether it follows us or someone else."""

from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

from service.bms.validation import ValidatedReading
from service.site.points.specs import PointSpec

# Without priorities an operator's value never expires, and a controller's reset looks just like one.
OVERRIDE_LASTS = timedelta(hours=24)
# After a longer silence the BMS's watchdog may have moved the point, which is no operator's doing.
MEMORY_LASTS = timedelta(minutes=40)
_FLOAT32_SLACK = 1e-3
_COARSEST_ROUNDING = 0.5


@dataclass
class ManualOverride:
    value: float  # the operator's
    ours: float  # which it replaced
    since: datetime


@dataclass
class WriteState:
    spec: PointSpec
    ours: float | None = None  # the last value that the BMS accepted
    written_at: datetime | None = None
    doubtful: float | None = None  # the last write, if it seemed to fail
    strays: dict[float, datetime] = field(default_factory=dict)  # failed writes, which may yet land
    seen: float | None = None  # the last value read since that write, or else before it
    pending: bool = False  # nothing has been read since the write
    contact_at: datetime | None = None
    override: ManualOverride | None = None  # inferred from read-back
    outranked: bool = False  # told by the protocol

    @property
    def applied(self) -> float | None:
        """What the point holds, as far as is known."""
        trusted = (self.pending and not self.outranked) or self._same(self.seen, self.ours)
        return self.ours if trusted else self.seen

    @property
    def is_overridden(self) -> bool:
        return self.outranked or self.override is not None

    def needs(self, value: float) -> bool:
        if self.ours is None or abs(value - self.ours) > 1e-9 or self.doubtful is not None:
            return True
        return not (self.outranked or self._same(self.applied, value))

    def wrote(self, value: float, now: datetime) -> None:
        self.ours, self.written_at, self.contact_at, self.pending, self.doubtful = value, now, now, True, None

    def failed(self, value: float, now: datetime) -> None:
        recent = {stray: time for stray, time in self.strays.items() if abs(now - time) <= MEMORY_LASTS}
        self.doubtful, self.strays = value, recent | {value: now}

    def forget(self) -> None:
        self.ours = self.written_at = self.doubtful = self.seen = None
        self.pending = False

    def read_at_once(self, reading: ValidatedReading) -> None:
        """The read that follows a write. A slow device has not followed yet, so a mismatch proves nothing."""
        self._note_rank(reading)
        if reading.value is not None and not self._predates_write(reading):
            # Only the answer was lost. A value that was there before, or comes later, may be the BMS's own.
            if self._same(reading.value, self.doubtful) and not self._same(self.seen, self.doubtful):
                self.ours, self.doubtful = self.doubtful, None
            self._note(reading.value)

    def read(self, reading: ValidatedReading, now: datetime) -> ValidatedReading:
        """A cycle's read, with our verdict on it."""
        if self.contact_at and abs(now - self.contact_at) > MEMORY_LASTS:
            self.forget()
        if self.override and abs(now - self.override.since) >= OVERRIDE_LASTS:
            self.override = None
            self.forget()
        self._note_rank(reading)
        if reading.value is not None:
            self.contact_at = now
            if self._predates_write(reading):
                return replace(reading, value=self.applied, overridden=self.outranked)
            if reading.overridden is None:
                self._infer_override(reading.value, now)
            self._note(reading.value)
        overridden = self.is_overridden
        return replace(reading, overridden=overridden, problem=reading.problem or self._complaint(overridden))

    def _note_rank(self, reading: ValidatedReading) -> None:
        """An object without priorities tells of an override only while it lasts."""
        if reading.overridden is not None or reading.value is not None:
            self.outranked = bool(reading.overridden)

    def _complaint(self, overridden: bool) -> str | None:
        if overridden or self.ours is None or self.seen is None or self._same(self.seen, self.ours):
            return None
        return f"{self.spec.show(self.ours)} was written, but it holds {self.spec.show(self.seen)}"

    def _note(self, value: float) -> None:
        self.seen, self.pending = value, False

    def _predates_write(self, reading: ValidatedReading) -> bool:
        """History lags, so its newest sample may not show our write yet."""
        if not self.pending or reading.time is None or self.written_at is None:
            return False
        return reading.time <= self.written_at and not self._same(reading.value, self.ours)

    def _infer_override(self, value: float, now: datetime) -> None:
        if self.override:
            if self._same(value, self.override.ours):
                self.override = None
            elif not self._same(value, self.override.value):
                self.override = ManualOverride(value, self.override.ours, now)
        elif self.ours is not None and self._moved_by_another(value, self.ours, now):
            self.override = ManualOverride(value, self.ours, now)

    def _moved_by_another(self, value: float, ours: float, now: datetime) -> bool:
        strays = [stray for stray, time in self.strays.items() if abs(now - time) <= MEMORY_LASTS]
        if self.seen is None or any(self._same(value, known) for known in (ours, self.seen, *strays)):
            return False
        if self._same(self.seen, ours):
            return True
        # A device that is slow, rounds or has its own limit moves towards our value.
        low, high = sorted((self.seen, ours))
        return not low <= value <= high and abs(value - ours) > _COARSEST_ROUNDING

    def _same(self, one: float | None, other: float | None) -> bool:
        slack = max(_FLOAT32_SLACK, 0.4 * (self.spec.step or 0))
        return one is not None and other is not None and abs(one - other) <= slack
