"""The checks that a reading must pass."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from numbers import Real

from service.core.errors import one_line
from service.ports import Reading
from service.site.points.specs import DEFAULT_MAX_AGE_S, PointSpec

Samples = list[tuple[datetime, float]]

_VALVE_SLACK = 0.05  # positioners report a little beyond their end stops


@dataclass(frozen=True)
class ValidatedReading:
    """A reading in our unit. `problem` says why there is no value, or that a written point ignores us."""

    value: float | None
    time: datetime | None = None  # None for a live read
    problem: str | None = None
    overridden: bool | None = None  # true while someone at the BMS holds a written point, at `value`
    unreachable: bool = False  # its whole connection is down, which `BmsClient.outages` names once
    cleared: bool = False  # a temperature whose number in the BMS is exactly 0
    implausible: float | None = None  # the value, if it was dropped for its size
    awaited: bool = False  # its device has not spoken yet, and need not have


def duration(seconds: float) -> str:
    for unit, size in (("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.0f} {unit}"
    return f"{seconds:.0f} s"


def validate(spec: PointSpec, reading: object, now: datetime | None) -> ValidatedReading:
    """Convert whatever an adapter returned. Without `now`, as for history, any age will do."""
    if not isinstance(reading, Reading):
        return ValidatedReading(None, problem="the BMS gave no reading")
    time = reading.time
    if time is not None and not (isinstance(time, datetime) and time.utcoffset() is not None):
        return ValidatedReading(None, problem="its time stamp is no time with a zone")
    overridden = reading.overridden if isinstance(reading.overridden, bool) and spec.written else None
    if reading.problem:
        return ValidatedReading(None, time, one_line(reading.problem), overridden, awaited=reading.awaited is True)
    number = _finite(reading.value)
    if number is None:
        shown = "no value" if reading.value is None else f"{one_line(repr(reading.value))[:40]} is not a number"
        return ValidatedReading(None, time, shown, overridden)
    value = spec.from_bms(number)
    if spec.quantity == "fraction" and -_VALVE_SLACK <= value <= 1 + _VALVE_SLACK:
        value = min(max(value, 0.0), 1.0)
    cleared, age_s = number == 0 and spec.quantity == "temperature", (now - time).total_seconds() if time and now else 0
    if problem := _range_problem(spec, value):
        return ValidatedReading(None, time, problem, overridden, cleared=cleared, implausible=value)
    problem = _age_problem(spec, age_s, cleared)
    return ValidatedReading(None if problem else value, time, problem, overridden, cleared=cleared)


def validate_log(spec: PointSpec, log: Iterable[object], start: datetime, end: datetime) -> Samples:
    """The last sample before the period gives the value at its start, if it is within the point's age limit."""
    checked = (validate(spec, reading, None) for reading in log)
    samples = sorted((each.time, each.value) for each in checked if each.time and each.value is not None)
    carried = [(start, value) for time, value in samples if 0 <= (start - time).total_seconds() <= spec.max_age_s]
    return carried[-1:] + [(time, value) for time, value in samples if start < time <= end]


def _finite(value: object) -> float | None:
    try:
        number = float(value) if isinstance(value, float | Real | Decimal) else math.nan
    except (OverflowError, ValueError):
        return None
    return number if math.isfinite(number) else None


def _range_problem(spec: PointSpec, value: float) -> str | None:
    low, high = spec.plausible
    if low <= value <= high and math.isfinite(value):
        return None
    hint = '; if it is in percent, set unit = "%"' if spec.quantity == "fraction" and 1 < value <= 100 else ""
    limit = f"below {spec.show(low)}" if value < low else f"above {spec.show(high)}"
    return f"{spec.show(value)} is implausible ({limit}){hint}"


def _age_problem(spec: PointSpec, age_s: float, cleared: bool) -> str | None:
    if age_s < -DEFAULT_MAX_AGE_S:
        return f"its time stamp lies {duration(-age_s)} ahead; check both clocks"
    if age_s > spec.max_age_s:
        return f"the sample is {duration(age_s)} old; the limit is {duration(spec.max_age_s)}"
    # A dead sensor often rests at 0, and an on-change sensor's long age limit would let that through.
    if cleared and not spec.written and age_s > DEFAULT_MAX_AGE_S:
        return f"exactly 0 for {duration(age_s)}, like a dead sensor"
    return None
