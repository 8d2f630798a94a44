"""The buildings, weather and periods that the control benchmarks share."""

import copy
import tomllib
from dataclasses import dataclass
from datetime import date

from service.core.clocks import SystemClock
from service.core.resources import OFFICE
from service.simulation.closed_loop import simulate
from service.simulation.scores import score
from service.site.load import build_site, load_site
from service.weather.source import open_weather
from tests.public_data import DATA

DE_BILT, CHICAGO = "knmi_de_bilt.zip", "chicago_tmy3.epw"
EVERYDAY = ("comfort.default=everyday",)


@dataclass(frozen=True)
class Scenario:
    settings: tuple[str, ...] = ()
    weather_file: str = DE_BILT
    start: date = date(2022, 1, 10)
    days: int = 7

    def site(self, *more):
        return load_site(OFFICE, [*self.settings, *more])

    def weather(self, site):
        return open_weather(site, SystemClock(), DATA / "weather" / self.weather_file)

    def run(self, controller, *settings, **options):
        site = self.site(*settings)
        return simulate(site, self.weather(site), self.start, self.days, controller=controller, **options)

    def score(self, controller, *settings, **options):
        return score(self.run(controller, *settings, **options))


def radiators_scaled(factor):
    return tuple(
        f"zones.{name}.radiators.{number}.nominal_w={radiator.nominal_w * factor}"
        for name, zone in load_site(OFFICE).zones.items()
        for number, radiator in enumerate(zone.radiators, 1)
    )


MASONRY = (
    "constructions.facade={resistance_m2k_w=1.0, capacity_j_m2k=450000}",
    "constructions.roof={resistance_m2k_w=2.0, capacity_j_m2k=300000}",
    "constructions.partition={resistance_m2k_w=0.2, capacity_j_m2k=200000}",
    "constructions.slab={resistance_m2k_w=0.54, capacity_j_m2k=400000}",
    "boundaries.ground-floor.temperature_c=16",
)
IN_CHICAGO = ("site.latitude=41.98", "site.longitude=-87.92", "site.timezone=America/Chicago")

REFERENCE = Scenario()


def tower(zones):
    """The office over and over on one larger pump. A last, part floor keeps the first of its rooms."""
    office = tomllib.loads(OFFICE.read_text(encoding="utf-8"))
    floors = range(-(-zones // len(office["zones"])))
    rooms = [(f"{name}/{floor}", zone) for floor in floors for name, zone in office["zones"].items()][:zones]
    table = {**office, "zones": dict(rooms), "walls": []}
    for floor in floors:
        for wall in copy.deepcopy(office["walls"]):
            inner = {name: f"{name}/{floor}" for name in wall["between"] if name in office["zones"]}
            wall["between"] = [inner.get(name, name) for name in wall["between"]]
            if set(inner.values()) <= table["zones"].keys():
                table["walls"].append(wall)
    table["pump"] = {**office["pump"], "curvature": office["pump"]["curvature"] / (zones / len(office["zones"])) ** 2}
    return build_site(table)
