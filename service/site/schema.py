"""The whole site file, and the checks that span its tables."""

from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, Field, PrivateAttr, ValidationInfo, field_validator, model_validator

from service.core.errors import suggest
from service.site.bookings import Bookings, check_booked_zones
from service.site.calibration import CalibrationSettings
from service.site.circuits import CircuitSettings
from service.site.comfort import Comfort, Schedule
from service.site.control import Control
from service.site.envelope import OUTSIDE, AirExchange, Boundary, Construction, Glazing, Physics, Wall
from service.site.learning import Learning
from service.site.mapping import SIMULATED, BmsSettings, PlantPoints
from service.site.operation import Operation
from service.site.plant_room import PlantRoom, PlantTables
from service.site.pumps import Pump
from service.site.section import Section, refuse
from service.site.sources import Boiler, HotWater, Source
from service.site.storage import StorageSettings
from service.site.tariffs import Tariff
from service.site.trends import Trends, check_trend_points, loggable_points
from service.site.weather import WeatherSettings
from service.site.web import WebSettings
from service.site.zones import Zone

MAX_ZONES = 250
MAX_STATES = 3000


def _is_a_name(name: str) -> str:
    if not 0 < len(name) <= 100 or not name.isprintable() or name != name.strip():
        raise ValueError("a name has 1 to 100 printable characters, no space at either end, and no no-break space")
    return name


Name = Annotated[str, AfterValidator(_is_a_name)]


class Place(Section):
    """What and where the building is."""

    name: Name = Field(description="Shown on the page.")
    id: Name | None = Field(None, description="Key of its rows and metrics. Default: the name. Set it to rename.")
    latitude: float = Field(ge=-90, le=90, description="Degrees north.")
    longitude: float = Field(ge=-180, le=180, description="Degrees east.")
    timezone: str = Field(description='Like "Europe/Amsterdam".')
    ground_reflectance: float = Field(0.2, ge=0, le=1, description="Albedo.")

    @field_validator("timezone")
    @classmethod
    def _is_known(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError(f"unknown time zone; {suggest(name, sorted(available_timezones()))}") from None
        return name

    @property
    def tz(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    @property
    def key(self) -> str:
        return self.id or self.name


class Site(Section):
    """A building and how it is run."""

    site: Place
    boiler: Boiler = Boiler()
    pump: Pump | None = None
    sources: dict[Name, Source] = Field({})
    circuits: dict[Name, CircuitSettings] = Field({})
    hot_water: HotWater | None = None
    tariffs: dict[Name, Tariff] = Field({})
    comfort: Comfort
    constructions: dict[Name, Construction]
    glazings: dict[Name, Glazing] = Field({})
    boundaries: dict[Name, Boundary] = Field({})
    zones: dict[Name, Zone]
    walls: list[Wall]
    air_exchanges: list[AirExchange] = Field([])
    physics: Physics = Physics()
    control: Control = Control()
    weather: WeatherSettings = WeatherSettings()
    bms: dict[Name, BmsSettings] = Field({})
    points: PlantPoints = PlantPoints()
    operation: Operation = Operation()
    storage: StorageSettings = StorageSettings()
    web: WebSettings = WebSettings()
    bookings: list[Bookings] = Field([])
    trends: Trends = Trends()
    calibration: CalibrationSettings = CalibrationSettings()
    learning: Learning = Learning()

    _directory: Path = PrivateAttr(Path())

    @property
    def directory(self) -> Path:
        """Where the site file is."""
        return self._directory

    @cached_property
    def controlled_zones(self) -> list[str]:
        return [name for name, zone in self.zones.items() if zone.controlled]

    @cached_property
    def plant_room(self) -> PlantRoom:
        boiler = self.boiler if "boiler" in self.model_fields_set else None
        warm_c = {name: self.schedule_of(name).occupied_c[0] for name in self.zones}
        return PlantTables(boiler, self.pump, self.sources, self.circuits, self.tariffs, self.zones, warm_c).resolve()

    @cached_property
    def represented_zones(self) -> list[str]:
        """Heated rooms with neither our setpoint nor a sensor, for which like rooms on their circuit are measured."""
        names, found = list(self.zones), set()
        for group in self.plant_room.peer_groups:
            found |= {names[index] for index in group}
        return [name for name, zone in self.zones.items() if name in found and not zone.has_sensor]

    @cached_property
    def protected_zones(self) -> list[str]:
        """The rooms whose comfort the plan answers for."""
        return [name for name, zone in self.zones.items() if zone.is_watched or name in self.represented_zones]

    def schedule_of(self, zone: str) -> Schedule:
        return self.comfort.schedules[self.zones[zone].schedule or self.comfort.default]

    def loggable_points(self) -> list[str]:
        return loggable_points(list(self.zones), self.plant_room.circuits)

    @property
    def is_simulated(self) -> bool:
        return all(bms.adapter == SIMULATED for bms in self.bms.values())

    @field_validator("sources", "circuits", "tariffs", mode="before")
    @classmethod
    def _each_has_a_name(cls, table: Any, info: ValidationInfo) -> Any:
        if not isinstance(table, dict) or not all(isinstance(each, dict | Section) for each in table.values()):
            raise ValueError(f"give each a table of its own, in single brackets: [{info.field_name}.<name>]")
        return table

    @model_validator(mode="after")
    def _is_whole(self, info: ValidationInfo) -> Self:
        self._directory = Path((info.context or {}).get("site_dir", ""))
        self._check_size()
        self._check_walls()
        self._check_zones()
        self._check_air_exchanges()
        self._check_floors()
        check_trend_points(self.trends, self.loggable_points())
        check_booked_zones(self.bookings, list(self.zones))
        if not self.is_simulated and self.weather.source == "synthetic":
            raise refuse("weather.source", 'a real BMS cannot run on synthetic weather; set it to "open-meteo"')
        return self

    def _check_size(self) -> None:
        radiators = sum(len(zone.radiators) for zone in self.zones.values())
        integrals = sum(zone.valve is not None and zone.valve.has_integral for zone in self.zones.values())
        states = len(self.zones) + len(self.walls) + 2 * radiators + integrals
        if not radiators:
            raise refuse("zones", "no zone has a radiator, so there is nothing to control; add one")
        if len(self.zones) > MAX_ZONES or states > MAX_STATES:
            raise refuse(
                "zones",
                f"{len(self.zones)} zones and {states} states exceed the limit of {MAX_ZONES} and {MAX_STATES}; "
                "merge like rooms, walls or radiators, or run one site for each plant room",
            )

    def _check_walls(self) -> None:
        spaces = [*self.zones, *self.boundaries, OUTSIDE]
        for name in spaces:
            if spaces.count(name) > 1:
                table = "boundaries" if name in self.boundaries else "zones"
                raise refuse(f"{table}.{name}", "this name is taken by another space; rename it")
        for number, wall in enumerate(self.walls, 1):
            for space in wall.between:
                _require(f"walls[{number}].between", "zone or boundary", space, spaces)
            if not any(space in self.zones for space in wall.between):
                raise refuse(f"walls[{number}].between", "neither side is a zone; name one")
            _require(f"walls[{number}].construction", "construction", wall.construction, list(self.constructions))
            if wall.window:
                _require(f"walls[{number}].window.glazing", "glazing", wall.window.glazing, list(self.glazings))

    def _check_zones(self) -> None:
        walled = {space for wall in self.walls for space in wall.between}
        for name, zone in self.zones.items():
            if name not in walled:
                raise refuse(f"zones.{name}", "no wall encloses this zone; add a [[walls]] entry that names it")
            if zone.schedule is not None:
                _require(f"zones.{name}.schedule", "schedule", zone.schedule, list(self.comfort.schedules))
            if zone.formerly and sum(each.formerly == zone.formerly for each in self.zones.values()) > 1:
                raise refuse(f"zones.{name}.formerly", "another zone says the same; keep it in only one")

    def _check_floors(self) -> None:
        for name, zone in self.zones.items():
            beyond = [space for wall in self.walls if name in wall.between for space in wall.between if space != name]
            for number, emitter in enumerate(zone.radiators, 1):
                if emitter.below is not None and emitter.below not in beyond:
                    cure = f"no wall lies between this zone and {emitter.below!r}; {suggest(emitter.below, beyond)}"
                    raise refuse(f"zones.{name}.radiators[{number}].below", cure)

    def _check_air_exchanges(self) -> None:
        for number, exchange in enumerate(self.air_exchanges, 1):
            for name in exchange.between:
                _require(f"air_exchanges[{number}].between", "zone", name, list(self.zones))
            if exchange.between[0] == exchange.between[1]:
                raise refuse(f"air_exchanges[{number}].between", "names the same zone twice; name two zones")


def _require(key: str, kind: str, name: str, known: list[str]) -> None:
    if name not in known:
        raise refuse(key, f"no {kind} is named {name!r}; {suggest(name, known)}")
