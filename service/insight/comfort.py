"""What counts as comfortable, for the page and the report alike."""

from typing import Literal

from service.records import ZoneRecord
from service.site.valves import Valve
from service.site.zones import Zone

# Nobody feels less than this, and few room sensors are better.
TOLERANCE_K = 0.3

Verdict = Literal["cold", "ok", "warm", "unknown"]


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


def is_set_too_low(zone: Zone, record: ZoneRecord) -> bool:
    """Whether the room is cold now, and only turning up its thermostat can cure that."""
    if record.window_open or verdict(zone, record) != "cold":
        return False
    return is_held_down(zone, record.setting_c, temperature_of(zone, record), record.low_c)


def is_held_down(zone: Zone, setting_c: float | None, air_c: float | None, low_c: float) -> bool:
    """Whether a thermostat that we cannot write keeps the room under its band. One that is wide open does not."""
    if zone.valve is None or setting_c is None or air_c is None:
        return False
    is_throttling = air_c > setting_c - zone.valve.droop_k - TOLERANCE_K
    return is_throttling and reach_c(zone.valve, setting_c) < low_c - TOLERANCE_K


def reach_c(valve: Valve, setting_c: float) -> float:
    """As far as the plan tries to take a room whose thermostat it cannot move."""
    return setting_c - valve.droop_k / 4


def setting_of(zone: Zone, record: ZoneRecord) -> float | None:
    """Of a thermostat that we do not write: as estimated, or else as it shows."""
    if record.setting_c is None and record.setpoint_c is not None and zone.shows_setpoint and not zone.controlled:
        return record.setpoint_c - zone.thermostat_offset_k
    return record.setting_c
