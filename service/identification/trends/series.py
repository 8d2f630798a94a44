"""One point's samples, between reading and resampling."""

from collections import Counter
from dataclasses import dataclass, field

from service.model.signals import Array


@dataclass(frozen=True)
class Series:
    point: str
    origin: str  # the file and the column, for messages
    time_s: Array  # Unix seconds, in any order
    values: Array  # in our unit; NaN where the sample says that there is no value
    unit: str | None = None  # the one it was converted from; None if nothing stated one
    dropped: Counter[str] = field(default_factory=Counter)  # by reason
