"""Which of a sensor's fields a point means, by the usual names of fields."""

import re

from service.trends.units import quantity_of, unit_named, without_unit
from service.trends.words import any_of, words

_TEMPERATURE = "temp|temperature?|temperatuur|temperatura"
_FILLER = any_of("current|local|measured|actual|value|mean|avg|last|air|ist|deg|c|f|celsius|fahrenheit|percent|pct")
_NAMES = {
    "temperature_c": f"((room|zone|space|indoor|raum|ruimte) ?)?({_TEMPERATURE})",
    "outdoor_c": f"((outdoor|outside|aussen|buiten) ?)?({_TEMPERATURE})( 2m)?",
    "supply_c": f"(supply|flow|vorlauf|aanvoer) ?({_TEMPERATURE})|supply|vorlauf|aanvoer",
    "return_c": f"(return|rucklauf|retour) ?({_TEMPERATURE})?",
    "setpoint_c": "((occupied )?heating |temp\\w* )?(set ?point|soll(wert|temperatur)?)|target temp(erature)?",
    "valve": "valve( position| opening)?|position|pi heating demand|ventil(stellung)?|klep(stand)?",
    "flow_m3_h": "(volume )?flow( rate)?|durchfluss|debiet",
    "heat_meter_kwh": "(total |heat )*energy( total)?( [km]?wh)?|energie|warmemenge",
    "brightness_lux": "illuminance( lux)?|lux|brightness|helligkeit",
}
_OTHERS = any_of(
    r"\w*(humidity|feuchte|feuchtigkeit|vochtigheid)|humidite|humedad|rh|co2|battery|voltage|rssi|linkquality"
)


def means(point: str, field: str) -> bool:
    """Whether a field's name, or a unit in its place, is that of the point's quantity and of no other."""
    quantity = quantity_of(point)
    if unit_named(field) in quantity.units:
        return not (quantity.commanded or quantity.is_fraction)
    pattern = _NAMES.get(point.rpartition(".")[2])
    return pattern is not None and re.fullmatch(pattern, _bare(field)) is not None


def is_a_quantity(field: str) -> bool:
    return is_never_a_point(field) or any(re.fullmatch(pattern, _bare(field)) for pattern in _NAMES.values())


def is_never_a_point(field: str) -> bool:
    return _OTHERS.fullmatch(_bare(field).removeprefix("relative ")) is not None


def thermostat_attribute(point: str) -> str | None:
    """The column in which Home Assistant gives this for a thermostat or the weather, whose state is a word."""
    quantity = quantity_of(point)
    if not quantity.is_temperature:
        return None
    return "temperature" if quantity.commanded or point == "outdoor_c" else "current temperature"


def _bare(field: str) -> str:
    return " ".join(_FILLER.sub("", words(without_unit(field))).split())
