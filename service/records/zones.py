"""The zones as the daemon last ran with them, by which it tells a renamed zone from a new one."""

from dataclasses import dataclass, field
from datetime import datetime

ZONES_DOCUMENT = "zones"


@dataclass(frozen=True)
class KnownZone:
    addresses: list[str] = field(default_factory=list)  # of its points
    description: str = ""  # a digest of its table and its walls, without names; empty if unknown
    formerly: str | None = None  # as the site file had it, so that it acts only once
    earlier_names: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class KnownZones:
    zones: dict[str, KnownZone]
    removed: dict[str, datetime] = field(default_factory=dict)  # lately, and when
    renamings: int = 0
