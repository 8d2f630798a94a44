"""EnergyPlus's input: the DOE small office from the wheel, with its air system replaced by hot-water baseboards."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cache
from importlib.resources import files

from jinja2 import StrictUndefined, Template

from adapters.energyplus.weather import standard_time
from service.core.timegrid import STEPS_PER_DAY, local_midnight
from service.site.bands import Calendar
from service.site.schema import Site

_DOE_MODEL = "data/model/RefBldgSmallOfficeNew2004_Chicago.idf"
# The envelope, the gains and their schedules.
_KEPT = re.compile(
    "Version|Building|BuildingSurface:.*|FenestrationSurface:.*|GlobalGeometryRules|Zone|InternalMass|Construction|"
    "Material.*|WindowMaterial:.*|Site:GroundTemperature:.*|People|Lights|ElectricEquipment|ZoneInfiltration:.*|"
    "Schedule.*|.*Algorithm.*|ShadowCalculation|ConvergenceLimits"
)
DESIGN_SUPPLY_C = 70.0
DESIGN_DROP_K = 15.0


@dataclass(frozen=True)
class DoeZone:
    zone: str  # the DOE model's name for it
    baseboard_w: float

    @property
    def design_flow_kg_s(self) -> float:
        return self.baseboard_w / (4186 * DESIGN_DROP_K)


# Each baseboard gives, on 70/55 °C water, what EnergyPlus's sizing run asks of its zone on the DOE model's own
# design day (Chicago, −20.6 °C) with that model's safety factor of 1.2.
ROOMS = {
    "core": DoeZone("Core_ZN", 5200),
    "south": DoeZone("Perimeter_ZN_1", 6900),
    "east": DoeZone("Perimeter_ZN_2", 4300),
    "north": DoeZone("Perimeter_ZN_3", 6600),
    "west": DoeZone("Perimeter_ZN_4", 4300),
}
ZONES = {name: room.zone for name, room in ROOMS.items()} | {"attic": "Attic"}


def input_file(site: Site, days: Sequence[date]) -> str:
    """Of the site it takes only the calendar: weekdays, days off and daylight saving."""
    source = files(__package__).joinpath("heating.idf.j2").read_text(encoding="utf-8")
    heating = Template(source, undefined=StrictUndefined).render(
        rooms=ROOMS,
        zones=ZONES,
        supply_c=DESIGN_SUPPLY_C,
        drop_k=DESIGN_DROP_K,
        first=days[0],
        last=days[-1],
        days_off=_days_off(site, days),
        summer_time=_summer_time(site, days),
    )
    return "".join(f"{entry};\n" for entry in _envelope_and_gains()) + heating


@cache
def mass_shares() -> dict[str, float]:
    """By surface, the share of its stored heat that counts. EnergyPlus has both faces of what is indoors."""
    objects = [[field.strip() for field in entry.split(",")] for entry in _envelope_and_gains()]
    walls = {
        each[1]: 0.5 if "Surface" in each[2:] else 1.0 for each in objects if each[0].startswith("BuildingSurface")
    }
    return walls | {each[1]: 0.5 for each in objects if each[0] == "InternalMass"}


def _envelope_and_gains() -> list[str]:
    text = files("pyenergyplus").joinpath(_DOE_MODEL).read_text(encoding="latin-1")
    objects = [entry.strip() for entry in re.sub("!.*", "", text).split(";")]
    return [entry for entry in objects if _KEPT.fullmatch(entry.partition(",")[0])]


def _days_off(site: Site, days: Sequence[date]) -> list[date]:
    """Weekdays on which the site expects nobody. The DOE schedules have weekends of their own."""
    calendar = Calendar(site)
    return [
        day
        for day in days
        if day.weekday() < 5 and not calendar.bands(local_midnight(day, site.site.tz), STEPS_PER_DAY).occupied.any()
    ]


def _summer_time(site: Site, days: Sequence[date]) -> tuple[date, date] | None:
    """Its first and last day. EnergyPlus reads only month and day, so the first may lie after the last."""
    zone = site.site.tz
    standard = standard_time(zone, days[0].year).utcoffset(None) or timedelta()
    ahead = [datetime.combine(day, time(12), zone).utcoffset() != standard for day in days]
    if not any(ahead):
        return None
    first = next((day for n, day in enumerate(days) if ahead[n] and not ahead[n - 1]), days[0])
    last = next((day for n, day in enumerate(days) if ahead[n] and not ahead[(n + 1) % len(days)]), days[-1])
    return first, last
