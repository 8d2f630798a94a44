"""What operators set."""

from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from typing import Any
from uuid import uuid4

from service.site.bands import Departure


class Mode(StrEnum):
    SHADOW = "shadow"  # plans and records, writes nothing
    CONTROL = "control"
    CURVE = "curve"
    OFF = "off"  # every point released, no plan

    @property
    def writes(self) -> bool:
        return self in (Mode.CONTROL, Mode.CURVE)


@dataclass(frozen=True)
class Override:
    """A band set by hand over [start, end); with no band, a closure."""

    id: str
    start: datetime
    end: datetime
    zone: str | None = None  # None: every zone
    band_c: tuple[float, float] | None = None
    note: str = ""

    @property
    def departure(self) -> Departure:
        return Departure(self.start, self.end, self.zone, None if self.band_c else False, self.band_c)


@dataclass(frozen=True)
class Controls:
    mode: Mode | None = None  # None until an operator chooses: the site file's then holds
    overrides: tuple[Override, ...] = ()
    basis: str | None = None  # what the site file said when the mode was chosen; a later edit outranks the choice


@dataclass(frozen=True)
class AuditEntry:
    time: datetime
    who: str
    action: str
    detail: dict[str, Any] = field(default_factory=dict)
    uid: str = field(default_factory=lambda: uuid4().hex)
