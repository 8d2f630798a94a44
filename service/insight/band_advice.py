"""What asking for a band will do in a zone, and whether the band looks like a slip."""

import math
from dataclasses import dataclass
from typing import Literal

from service.insight.comfort import TOLERANCE_K, reach_c, setting_of, temperature_of
from service.records import Mode, ZoneRecord
from service.site.comfort import Schedule
from service.site.schema import Site
from service.site.zones import Zone

UNUSUAL_K = 3.0

Band = tuple[float, float]
EffectKind = Literal["thermostat", "supply", "turn-up", "turn-down", "none"]


@dataclass(frozen=True)
class Effect:
    kind: EffectKind  # the controller moves the `thermostat` or the `supply`, or a person must act, or nothing helps
    text: str  # it names no zone, so that like zones can share it


def effect(site: Site, name: str, band_c: Band, mode: Mode, seen: ZoneRecord | None, is_taken: bool = False) -> Effect:
    """`is_taken` says that someone at the BMS holds the zone's setpoint."""
    zone = site.zones[name]
    if not zone.radiators:
        return Effect("none", "There is no radiator, so a band does nothing. Ask for more in the rooms next to it.")
    if not zone.controlled:
        return _by_hand(zone, band_c, seen) or _through_the_supply(site, name, mode)
    if not mode.writes:
        return _left_to_the_bms(mode)
    if is_taken:
        return Effect("none", "Someone at the BMS has taken over the thermostat. The band counts once that ends.")
    if band_c[0] > (most_c := site.control.setpoint_max_c):
        return Effect("thermostat", f"The controller sets the thermostat, but to no more than {most_c:g} °C.")
    return Effect("thermostat", "The controller sets the thermostat.")


def _by_hand(zone: Zone, band_c: Band, seen: ZoneRecord | None) -> Effect | None:
    """What a person must do in a zone that takes no setpoint, if anything."""
    low_c, high_c = band_c
    air_c = temperature_of(zone, seen) if seen else None
    if zone.valve is None:
        if air_c is None or air_c <= high_c + TOLERANCE_K:
            return None
        return Effect("turn-down", "There is no thermostat. To make it cooler, someone must throttle its radiators.")
    known_c = setting_of(zone, seen) if seen else None
    most_c = reach_c(zone.valve, zone.valve.setpoint_c if known_c is None else known_c)
    lead_in = "The controller cannot set the thermostat, which " + (
        "by the site file is" if known_c is None else "seems"
    )
    right_c = low_c + zone.valve.droop_k / 2  # half open at the lower bound
    if most_c < low_c - TOLERANCE_K:
        return Effect("turn-up", f"{lead_in} set too low. Someone must turn it up, to about {math.ceil(right_c)} °C.")
    if most_c >= high_c:
        return Effect("turn-down", f"{lead_in} set too high. Someone must turn it down, to about {right_c:.0f} °C.")
    return None


def _through_the_supply(site: Site, name: str, mode: Mode) -> Effect:
    index, lead_in = list(site.zones).index(name), "The controller cannot set a thermostat here"
    if all(circuit.steering == "watched" for circuit in site.plant_room.circuits if index in circuit.zones):
        return Effect("none", f"{lead_in}, and the BMS sets the supply. If it stays cold, raise the BMS's own curve.")
    if not mode.writes:
        return _left_to_the_bms(mode)
    if mode == Mode.CURVE:
        return Effect("none", f"{lead_in}, and the heating curve ignores the band. It counts in control mode.")
    if site.zones[name].has_sensor:
        return Effect("supply", f"{lead_in}. If the room needs it, the whole circuit gets hotter water.")
    return Effect(
        "supply",
        f"{lead_in}, and has no sensor. If it estimates the room to be under the band, the whole circuit "
        "gets hotter water." + (" If people are still cold, turn the thermostat up." if site.zones[name].valve else ""),
    )


def _left_to_the_bms(mode: Mode) -> Effect:
    return Effect("none", f"The mode is {mode}, so the BMS runs the heating. The band counts once that changes.")


def why_unusual(band_c: Band, usual: Schedule, is_occupied: bool) -> str | None:
    """By its lower bound, which is what heats. One that also holds outside occupied hours may be as cold as those."""
    warmest = max(usual.occupied_c, usual.unoccupied_c)
    coolest = usual.occupied_c if is_occupied else min(usual.occupied_c, usual.unoccupied_c)
    if band_c[0] > warmest[0] + UNUSUAL_K:
        return f"{_words(band_c)} is much warmer than the usual {_words(warmest)}"
    if band_c[0] < coolest[0] - UNUSUAL_K:
        return f"{_words(band_c)} is much colder than the usual {_words(coolest)}"
    return None


def why_unusual_schedule(schedule: Schedule, usual: Schedule) -> str | None:
    if usual.occupied and not schedule.occupied:
        return "There would be no occupied hours at all"
    return why_unusual(schedule.occupied_c, usual, True) or why_unusual(schedule.unoccupied_c, usual, False)


def _words(band_c: Band) -> str:
    return f"{band_c[0]:g} to {band_c[1]:g} °C"
