"""What each logged point measures, and how exports spell units and states."""

import re
from dataclasses import dataclass

from service.site.units import Quantity, unit_line
from service.tabular.numbers import parse_number
from service.tabular.sheet import plain
from service.tabular.workbook import Cell


@dataclass(frozen=True)
class LoggedQuantity:
    units: tuple[str, ...]  # ours first
    low: float
    high: float
    commanded: bool = False  # it jumps and then holds, where a reading drifts
    averaged: bool = False  # a row holds the step's mean, not the value at its start

    @property
    def is_temperature(self) -> bool:
        return self.units[0] == "°C"

    @property
    def is_fraction(self) -> bool:
        return "%" in self.units

    def line(self, unit: str | None) -> tuple[float, float]:
        """Gain and shift from `unit` to ours."""
        if unit in (None, self.units[0]):
            return 1.0, 0.0
        return unit_line(_BY_OUR_UNIT[self.units[0]], unit)


_TEMPERATURE = ("°C", "°F", "K")
_ENERGY = ("kWh", "Wh", "MWh", "MJ", "GJ")
_FLOW = ("m³/h", "l/h", "l/min", "l/s", "gpm")
_BY_OUR_UNIT: dict[str, Quantity] = {
    "°C": "temperature",
    "K": "difference",
    "fraction": "fraction",
    "kWh": "energy",
    "m³/h": "flow",
}
_QUANTITIES = {
    "temperature_c": LoggedQuantity(_TEMPERATURE, 0.01, 45),  # a dead sensor often reads exactly zero
    "outdoor_c": LoggedQuantity(_TEMPERATURE, -60, 55),
    "supply_c": LoggedQuantity(_TEMPERATURE, 0, 110),
    "setpoint_c": LoggedQuantity(_TEMPERATURE, 0, 45, commanded=True, averaged=True),
    "supply_setpoint_c": LoggedQuantity(_TEMPERATURE, 0, 110, commanded=True, averaged=True),
    "supply_offset_k": LoggedQuantity(("K", "°C", "°F"), -50, 50, commanded=True, averaged=True),
    "return_c": LoggedQuantity(_TEMPERATURE, 0, 110),
    "flow_m3_h": LoggedQuantity(_FLOW, 0, 10_000),
    "hot_water": LoggedQuantity(("fraction", "%"), 0, 1, commanded=True),
    "valve": LoggedQuantity(("fraction", "%"), -0.05, 1.05),
    "heat_enable": LoggedQuantity(("fraction", "%"), 0, 1, commanded=True, averaged=True),
    "heat_meter_kwh": LoggedQuantity(_ENERGY, 0, 1e12),
    "ghi_w_m2": LoggedQuantity(("W/m²",), -20, 1600, averaged=True),
    "brightness_lux": LoggedQuantity(("lx",), 0, 200_000, averaged=True),
}

_SPELLINGS = {
    "°C": r"(°|o|\ufffd|\?|deg(rees?)?|grad(en)?)?[ ._-]?(c|cel[sc]ius)",
    "°F": r"(°|o|\ufffd|\?|deg(rees?)?|grad(en)?)?[ ._-]?(f|fahrenheit)",
    "K": r"(°|deg(rees?)?)?[ ._-]?(k|kelvin)",
    "%": r"% ?(open)?|pct|percent|prozent|procent",
    "W/m²": r"w[/ ]m\^?2",
    "lx": r"lx|lux",
    **{unit: unit.lower() for unit in _ENERGY},
    "m³/h": r"m\^?3 ?/ ?hr?",
    **{unit: unit for unit in _FLOW[1:]},
    "another unit": r"% ?r[hf]|[km]?w|mv|volts?|ma|[hk]?pa|m?bar|ppm|m3|[kj]w?/c?m2|klx",
}
_STATES = dict.fromkeys(["on", "true", "open", "active", "yes", "ein", "an", "auf", "wahr", "aan", "waar"], 1.0)
_STATES |= dict.fromkeys(
    ["off", "false", "closed", "inactive", "no", "aus", "zu", "falsch", "uit", "onwaar", "dicht"], 0.0
)
_BAD_STATUS = re.compile(r"\b(bad|fault|down|stale|invalid|error|failed|offline|unreliable|null)\b", re.IGNORECASE)
_TRAILING_UNIT = re.compile(r"\s*(?:\(([^()]*)\)|\[([^\[\]]*)\]|[,/ ]\s*(?:in )?([°%]\s?\w?|deg ?[CF]|W/m[2²]))$")


def quantity_of(point: str) -> LoggedQuantity:
    return _QUANTITIES[point.rpartition(".")[2]]


def unit_named(text: str) -> str | None:
    """None for text that is no unit."""
    spelled = plain(re.sub(r"\{.*", "", text)).strip("()[] ")
    return next((unit for unit, pattern in _SPELLINGS.items() if re.fullmatch(pattern, spelled)), None)


def unit_in_heading(heading: str) -> str | None:
    if match := _TRAILING_UNIT.search(heading):
        return unit_named(match[match.lastindex or 0])
    return unit_named(heading)


def without_unit(heading: str) -> str:
    return _TRAILING_UNIT.sub("", heading) or heading if unit_in_heading(heading) else heading


def state_value(cell: Cell) -> float | None:
    return _STATES.get(cell.lower()) if isinstance(cell, str) else None


def is_bad_status(text: str) -> bool:
    return _BAD_STATUS.search(text.replace("no-fault", "").replace("No Error", "")) is not None


def is_value(cell: Cell) -> bool:
    return parse_number(cell, small=True) is not None or state_value(cell) is not None
