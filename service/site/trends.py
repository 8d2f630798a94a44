"""How trend logs map to points."""

from collections.abc import Mapping, Sequence
from datetime import timezone, tzinfo
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import BeforeValidator, Field, PlainValidator, field_validator, model_validator

from service.core.errors import suggest
from service.core.timezones import fixed_offset
from service.site.circuits import Circuit
from service.site.mapping import CircuitPoints, zone_point
from service.site.section import Section, SitePath, refuse
from service.site.units import canonical_unit, units_of

SITE_COLUMNS = ("outdoor_c", "ghi_w_m2", "heat_enable", "heat_meter_kwh", "hot_water")
CIRCUIT_COLUMNS = tuple(CircuitPoints.model_fields)
ZONE_COLUMNS = ("temperature_c", "valve", "setpoint_c", "brightness_lux")
_UNITS = {  # by the end of a point's name
    "_c": units_of("temperature"),
    "_k": units_of("temperature"),
    ".valve": ("%", "fraction"),
    "_m3_h": units_of("flow"),
    "_kwh": units_of("energy"),
}


def time_zone(text: str) -> tzinfo:
    offset = fixed_offset(text)
    return ZoneInfo(text) if offset is None else timezone(offset)


def _names_a_column(value: Any) -> str | int:
    if (isinstance(value, str) and value.strip()) or (type(value) is int and value >= 1):
        return value
    raise ValueError("give the column's heading in quotes, or its number counted from 1")


_AnySpelling = BeforeValidator(lambda unit: canonical_unit(unit) if isinstance(unit, str) else unit)
_AsText = BeforeValidator(lambda status: str(status).lower() if isinstance(status, int) else status)
Column = Annotated[str | int, PlainValidator(_names_a_column, json_schema_input_type=str | int)]


class TrendFormat(Section):
    """How a log is written. Set a key only when a message asks for it: the rest is read from the file."""

    timezone: str | None = Field(
        None, description='Of times with no offset: a name, "UTC" or "+01:00". Default: the site\'s.'
    )
    unix_is_local: bool = Field(False, description="Whether Unix times count the local clock's seconds, not UTC's.")
    date_order: Literal["day-first", "month-first", "year-first"] | None = Field(
        None, description="How to read a date such as 01/02/24."
    )
    time_format: str | None = Field(None, description="A `strptime` pattern, for times that are not recognised.")
    decimal_mark: Literal[".", ","] | None = Field(None, description="How to read a number such as 1,234.")
    temperature_unit: Annotated[Literal["°C", "°F", "K"], _AnySpelling] | None = Field(
        None, description="Of temperatures that state none."
    )
    encoding: str | None = Field(None, description='Of a text file, such as "cp1250".')
    worksheet: str | None = Field(None, description="The worksheet of a workbook that has several.")
    time_column: Column | None = Field(None, description="Holds the time, or the date if the time is next to it.")
    point_column: Column | None = Field(None, description="In a long table: holds the point's name.")
    value_column: Column | None = Field(None, description="In a long table: holds the value.")
    good_statuses: list[Annotated[str, _AsText]] | None = Field(
        None,
        description="Statuses that mark a good sample. Once this is set, others that are not known mark a bad one.",
    )
    max_gap_s: float = Field(7200, ge=60, le=172_800, description="Longest gap between samples that is bridged.")
    frozen_after_s: float = Field(
        43_200, ge=1800, description="A temperature that stands still this long, away from its setpoint, is dropped."
    )

    @field_validator("timezone")
    @classmethod
    def _zone_is_known(cls, name: str) -> str:
        try:
            time_zone(name)
        except (KeyError, ValueError, OSError):
            raise ValueError('unknown time zone; write it like "Europe/Berlin", "UTC" or "+01:00"') from None
        return name

    @field_validator("encoding")
    @classmethod
    def _encoding_is_known(cls, name: str) -> str:
        try:
            "a".encode(name)
        except (LookupError, ValueError):
            raise ValueError('unknown encoding; write it like "utf-8" or "cp1252"') from None
        return name


class TrendPoint(TrendFormat):
    """Where one point is in the logs. Text or a number alone stands for `column`."""

    column: Column | None = Field(
        None,
        description="Its heading or column number, or its name in a legend or a long table, with spaces between "
        "several keys. Not needed in a file of its own.",
    )
    file: str | None = Field(None, min_length=1, description="Only files of this name; `*` and `?` are wildcards.")
    unit: Annotated[str, _AnySpelling] | None = Field(
        None,
        description="If the file states none that is known: "
        f"{'; '.join(dict.fromkeys(', '.join(units) for units in _UNITS.values()))}. For other units, use `scale`.",
    )
    scale: float | None = Field(None, gt=0, description="Multiplies each value first: 0.1 for tenths of a degree.")
    on_change: bool | None = Field(
        None,
        description="Whether a value holds until the next sample. Default: seen from the samples, for all "
        "but measured temperatures and light.",
    )
    counts: Literal["total", "since-previous", "until-next"] | None = Field(
        None,
        description="A meter's value is its running total, or the energy since the previous row or until the next.",
    )
    min: float | None = Field(None, description="Lowest plausible value, in `unit`.")
    max: float | None = Field(None, description="Highest plausible value, in `unit`.")

    @model_validator(mode="before")
    @classmethod
    def _column_alone_will_do(cls, value: Any) -> Any:
        return {"column": value} if isinstance(value, str | int) else value

    @model_validator(mode="after")
    def _range_is_ordered(self) -> Self:
        if self.min is not None and self.max is not None and self.min >= self.max:
            raise refuse("min", "must be below max")
        return self


class Trends(TrendFormat):
    """The trend logs that `trends` and `identify` read."""

    files: list[SitePath] = Field([], description="Files, folders or `*` patterns to read when the command names none.")
    points: dict[str, TrendPoint] = Field(
        {},
        description=f"By point: {', '.join(f'`{name}`' for name in SITE_COLUMNS)}; "
        f"{', '.join(f'`{name}`' for name in CIRCUIT_COLUMNS)}, after `circuits.<name>.` if there are several; "
        "and `<zone>.` followed by "
        f"{', '.join(f'`{name}`' for name in ZONE_COLUMNS)}. A column headed with a point's own name needs no entry.",
    )

    @field_validator("points", mode="before")
    @classmethod
    def _dotted_keys_are_names(cls, table: Any) -> Any:
        """Without quotes, TOML reads `room.valve = ...` as a table for the room."""
        if not isinstance(table, Mapping):
            return table
        flat: dict[str, Any] = {}
        for key, value in table.items():
            if isinstance(value, Mapping) and set(value) & set(ZONE_COLUMNS):
                flat |= {zone_point(key, role): entry for role, entry in value.items()}
            elif (
                key == "circuits" and isinstance(value, Mapping) and all(isinstance(v, Mapping) for v in value.values())
            ):
                flat |= {
                    f"{key}.{name}.{role}": entry for name, roles in value.items() for role, entry in roles.items()
                }
            else:
                flat[key] = value
        return flat

    def settings_for(self, point: str) -> TrendPoint:
        """The point's own keys, over those that this table sets for all."""
        shared = {key: getattr(self, key) for key in self.model_fields_set & set(TrendFormat.model_fields)}
        own = self.points.get(point, TrendPoint())
        return own.model_copy(update={key: shared[key] for key in shared.keys() - own.model_fields_set})


def loggable_points(zones: Sequence[str], circuits: Sequence[Circuit]) -> list[str]:
    of_circuits = [circuit.point(role) for circuit in circuits for role in CIRCUIT_COLUMNS]
    return [*of_circuits, *SITE_COLUMNS, *(zone_point(zone, role) for zone in zones for role in ZONE_COLUMNS)]


def check_trend_points(trends: Trends, known: Sequence[str]) -> None:
    for point, entry in trends.points.items():
        if point not in known:
            raise refuse(f"trends.points.{point}", f"no such point; {suggest(point, known)}")
        units = next((units for ending, units in _UNITS.items() if point.endswith(ending)), ())
        if entry.unit not in (None, *units):
            raise refuse(f"trends.points.{point}.unit", f"use {' or '.join(units) or '`scale`'} for this point")
        if entry.counts and not point.endswith("_kwh"):
            raise refuse(f"trends.points.{point}.counts", "only a meter has this key; remove it")
