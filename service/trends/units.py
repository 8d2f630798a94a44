"""What each logged point measures, and how exports spell units."""

import re
from dataclasses import dataclass
from functools import lru_cache

from service.site.units import Quantity, unit_line, units_of
from service.tabular.numbers import parse_number
from service.tabular.sheet import plain
from service.tabular.workbook import Cell
from service.trends.statuses import state_value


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

    @property
    def is_meter(self) -> bool:
        return self.units[0] == "kWh"

    @property
    def has_multiples(self) -> bool:
        """Its units differ by a factor, and the values do not show which is meant."""
        return self.units in (_ENERGY, _FLOW)

    def line(self, unit: str | None) -> tuple[float, float]:
        """Gain and shift from `unit` to ours."""
        if unit in (None, self.units[0]):
            return 1.0, 0.0
        return unit_line(_BY_OUR_UNIT[self.units[0]], unit)


_TEMPERATURE, _ENERGY, _FLOW = units_of("temperature"), units_of("energy"), units_of("flow")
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

NO_UNIT = "no unit"
OTHER_UNIT = "another unit"
_DEGREES = r"(?:(?:â|\ufffd+|\?+)?°|o|\ufffd+|\?+|deg(?:rees?)?|grad(?:en|os|i)?|degr[eé]s?)"
_PER = r" ?(?:/|per|p|_) ?"
_LITRES = r"(?:l|lit(?:er|re)s?)"
_SPELLINGS = {
    "°C": rf"{_DEGREES}?[ ._-]?(c|cel|cel[sc]ius)",
    "°F": rf"{_DEGREES}?[ ._-]?(f|fahrenheit)",
    "K": rf"(?!ok){_DEGREES}?[ ._-]?(k|kelvin)",
    "%": r"% ?(open)?|pct|percent|prozent|procent",
    "W/m²": r"w[/ ]m\^?2|watts[ -]per[ -]square[ -]meter",
    "lx": r"lx|lux|luxes",
    **{unit: rf"{unit.lower()}s?" for unit in _ENERGY},
    **{
        f"{short}Wh": rf"({short.lower()}w[ ._·*-]?h(rs?)?|{prefix}watt[ _-]?(hours?|stunden?|uur))([ _]?th)?"
        for short, prefix in (("", ""), ("k", "kilo"), ("M", "mega"), ("G", "giga"))
    },
    **{
        f"{short}J": rf"{short.lower()}j|{prefix}joules?"
        for short, prefix in (("k", "kilo"), ("M", "mega"), ("G", "giga"))
    },
    "kBTU": r"(k|kilo)[ -]?btus?",
    "MMBTU": r"(mm|mega)[ -]?btus?|dth|de[ck]atherms?",  # MBTU may be a thousand or a million
    "ton-h": r"ton[ _-]?(h|hrs?|hours?)",
    "m³/h": rf"(m\^?3|cubic[ -]met(er|re)s){_PER}(hr?|hour|u)|m3h|cmh",
    "l/h": rf"{_LITRES}{_PER}(hr?|hour|u)",
    "l/min": rf"{_LITRES}{_PER}min(ute)?|lpm",
    "l/s": rf"{_LITRES}{_PER}s(ec(ond)?)?",
    "gpm": r"(us ?)?(gpm|gal/min)",
    NO_UNIT: rf"[-–_ ]*|1|none|null|n/?a|no[ _-]?units?|bool(ean)?|state|fraction|on/off|0[-./ ]+1|{_DEGREES}",
    OTHER_UNIT: r"% ?r\.?[hf]\.?|[km]?w|mv|volts?|ma|[hk]?pa|m?bar|ppm|m\^?3|[kj]w?/c?m2|klx|°r[aeé]?|[cm]cf|mbtu|mbh"
    r"|m\^?3/(s|min)|cfm|(k?btu|[km]?wh|[kmg]j|[kmg]cal)/(hr?|m2)",
}
_UNITS = {unit: re.compile(pattern) for unit, pattern in _SPELLINGS.items()}
_BRACKETED = re.compile(r"[(（]([^()（）]*)[)）]|\[([^\[\]]*)\]")
_TRAILING_UNIT = re.compile(rf"\s*(?:{_BRACKETED.pattern}|[,/ ]\s*(?:in )?([°%]\s?\w?|deg ?[CF]|W/m[2²]))$")
_UNIT_WORD = re.compile(r"(?:°|deg[ _]?)[cf]\b|[^\W_]+(?:/[^\W_]+)?", re.IGNORECASE)
_TENS = r"(?:10+|0[.,]0*1)(?![0-9])"
_FACTOR = re.compile(
    rf"(?<![^\W_])[x×*] ?{_TENS}|(?<![\w.-]){_TENS} ?(?:[x×*](?![^\W_])|[kmg]?(?:wh|j|btu))"
    r"|(?:wh|btu) ?/ ?10+\b(?! ?min)",
    re.IGNORECASE,
)


def quantity_of(point: str) -> LoggedQuantity:
    return _QUANTITIES[point.rpartition(".")[2]]


@lru_cache(4096)
def unit_named(text: str) -> str | None:
    """None for text that is not known as a unit."""
    if "mWh" in text:  # a slip for MWh, or a milliwatt-hour
        return None
    spelled = plain(text).strip("()[]. ")
    return next((unit for unit, pattern in _UNITS.items() if pattern.fullmatch(spelled)), None)


def is_unit(text: str) -> bool:
    return unit_named(text) not in (None, NO_UNIT)


def unit_in_heading(heading: str) -> str | None:
    """The text of a unit that is set apart at its end, or that is all of it."""
    match = _TRAILING_UNIT.search(heading[-100:])
    text = match[match.lastindex or 0] if match else heading
    return text if is_unit(text) else None


def without_unit(heading: str) -> str:
    return _TRAILING_UNIT.sub("", heading) or heading if unit_in_heading(heading) else heading


def units_among_words(name: str) -> set[str]:
    """As in `Heat meter MWh` or `oat_degF`. A single letter is more likely a wing of the building."""
    spaced = re.sub(r"(?<=[a-z]{3})(?=[kMG]Wh|[MG]J|[dD]eg[CF])", " ", name)
    spaced = re.sub(r"(?i)(?<![a-z])(m3|l|k?btu)[_ ](h|s|min)(?![a-z])", r"\1/\2", spaced).replace("_", " ")
    found = _UNIT_WORD.findall(spaced) + ["°F"] * bool(re.search(r"(?i)(temp[a-z]*|oat)_f$", name))
    # A slash may also set the unit apart, as in `Heat/MWh`.
    found = [word if is_unit(word) else next(filter(is_unit, word.split("/")), word) for word in found]
    return {word for word in found if len(word) > 1 and (is_unit(word) or word == "mWh")}


def has_factor(heading: str) -> bool:
    """As in `kWh x10` or `100 kWh`."""
    return _FACTOR.search(heading) is not None


def possible_unit(heading: str) -> str | None:
    """Text in brackets, which may be a unit that is not known."""
    texts = (match[match.lastindex or 0] for match in _BRACKETED.finditer(heading))
    return next((text for text in texts if unit_named(text) is None and not _is_a_remark(text)), None)


def _is_a_remark(text: str) -> bool:
    return bool(re.fullmatch(r"[0-9]+|total|sum|cumulative|mean|avg|average|last|max|raw|value", text, re.IGNORECASE))


def is_value(cell: Cell) -> bool:
    return parse_number(cell, small=True) is not None or state_value(cell) is not None
