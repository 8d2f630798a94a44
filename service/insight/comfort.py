"""What counts as comfortable, for the page and the report alike."""

from typing import Literal

from service.records import ZoneRecord
from service.site.zones import Zone

# Nobody feels less than this, and few room sensors are better.
TOLERANCE_K = 0.3

Verdict = Literal["cold", "ok", "warm", "unknown"]


def is_watched(zone: Zone) -> bool:
    """Whether its band is a promise: the zone takes our setpoint, or is heated and measured."""
    return zone.controlled or (zone.has_sensor and bool(zone.radiators))


def temperature_of(zone: Zone, record: ZoneRecord) -> float | None:
    """The estimate stands in only where no sensor exists: it must not vouch for a room whose sensor failed."""
    return record.temperature_c if zone.has_sensor else record.estimate_c


def verdict(zone: Zone, record: ZoneRecord) -> Verdict:
    temperature_c = temperature_of(zone, record)
    if temperature_c is None:
        return "unknown"
    if round(record.low_c - temperature_c, 6) > TOLERANCE_K:
        return "cold"
    return "warm" if round(temperature_c - record.high_c, 6) > TOLERANCE_K else "ok"
