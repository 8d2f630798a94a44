"""The heartbeat's values: 100 × the quarter hour's number + the daemon's mark, which fits a signed 16-bit register."""

import hashlib
from datetime import datetime

from service.core.timegrid import STEP_S
from service.site.points.specs import PointSpec

HEARTBEAT = "heartbeat"
_MARKS = 100
_QUARTER_HOURS = 300


def mark_for(folder_id: str, other_than: int | None = None) -> int:
    """Derived, not drawn, so that a daemon that has lost its state still knows its own last beat."""
    mark = 1 + int.from_bytes(hashlib.sha256(folder_id.encode()).digest()) % (_MARKS - 1)
    return mark % (_MARKS - 1) + 1 if mark == other_than else mark


def beat_range(spec: PointSpec) -> tuple[float, float]:
    return (1, _MARKS * _QUARTER_HOURS - 1) if _is_marked(spec) else (spec.low, spec.high)


def mark_of(value: float) -> int:
    return round(value) % _MARKS


def beat_value(spec: PointSpec, mark: int, time: datetime) -> float:
    """A point that is too small for the count only toggles."""
    if _is_marked(spec):
        return _number(time) % _QUARTER_HOURS * _MARKS + mark
    return spec.nearest(spec.high if _number(time) % 2 else spec.low)


def is_anothers(spec: PointSpec, value: float, mark: int, time: datetime, our_last_cycle: datetime | None) -> bool:
    """A fresh beat that we did not write: it bears another mark, or ours from when we were not running."""
    quarter_hour, its_mark = divmod(round(value), _MARKS)
    age = (_number(time) - quarter_hour) % _QUARTER_HOURS
    if not _is_marked(spec) or its_mark == 0 or age > 1:
        return False
    # A kill between a beat and the saving of the state leaves the beat one cycle ahead.
    return its_mark != mark or (our_last_cycle is not None and _number(time) - age > _number(our_last_cycle) + 1)


def _is_marked(spec: PointSpec) -> bool:
    return spec.low <= 1 and spec.high >= _MARKS * _QUARTER_HOURS and spec.step == 1


def _number(time: datetime) -> int:
    return int(time.timestamp() // STEP_S)
