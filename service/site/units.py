"""The units that a BMS may use, as straight lines to ours: °C, K, a fraction, kWh and m³/h."""

from typing import Literal

from service.core.errors import suggest

Quantity = Literal["temperature", "difference", "fraction", "energy", "flow", "number"]

OUR_UNIT: dict[Quantity, str] = {
    "temperature": "°C",
    "difference": "K",
    "fraction": "",
    "energy": "kWh",
    "flow": "m³/h",
    "number": "",
}
GAS_VOLUME = "m³"

# ours = gain × theirs + shift
_LINES: dict[Quantity, dict[str, tuple[float, float]]] = {
    "temperature": {"°C": (1, 0), "°F": (5 / 9, -160 / 9), "K": (1, -273.15)},
    "difference": {"K": (1, 0), "°C": (1, 0), "°F": (5 / 9, 0)},
    "flow": {"m³/h": (1, 0), "l/h": (0.001, 0), "l/min": (0.06, 0), "l/s": (3.6, 0), "gpm": (0.227125, 0)},
    "fraction": {"fraction": (1, 0), "%": (0.01, 0)},
    "energy": {
        "kWh": (1, 0),
        "Wh": (0.001, 0),
        "MWh": (1000, 0),
        "MJ": (1 / 3.6, 0),
        "GJ": (1000 / 3.6, 0),
        "therm": (29.3071, 0),
        "GWh": (1e6, 0),
        "J": (1 / 3.6e6, 0),
        "kJ": (1 / 3600, 0),
        "BTU": (0.000293071, 0),
        "kBTU": (0.293071, 0),
        "MMBTU": (293.071, 0),
        "kcal": (0.001163, 0),
        "Mcal": (1.163, 0),
        "Gcal": (1163, 0),
        "ton-h": (3.516853, 0),
        GAS_VOLUME: (1, 0),  # times the point's kwh_per_m3
    },
    "number": {},
}
_SPELLINGS = {
    **dict.fromkeys(("c", "degc", "celsius", "ºc", "℃"), "°C"),
    **dict.fromkeys(("f", "degf", "fahrenheit", "ºf", "℉"), "°F"),
    "kelvin": "K",
    "percent": "%",
    "m3/h": "m³/h",
    "m3": GAS_VOLUME,
    **{unit.lower(): unit for lines in _LINES.values() for unit in lines},
}


def units_of(quantity: Quantity) -> tuple[str, ...]:
    """Ours first, and without those that need more than a line."""
    return tuple(unit for unit in _LINES[quantity] if unit != GAS_VOLUME)


def canonical_unit(unit: str) -> str:
    return _SPELLINGS.get(unit.lower().replace(" ", ""), unit)


def unit_line(quantity: Quantity, unit: str | None) -> tuple[float, float]:
    """Gain and shift from `unit` to ours. Raises ValueError with the cure."""
    lines = _LINES[quantity]
    if unit is None:
        return 1, 0
    if not lines:
        raise ValueError("this point has no unit; remove it")
    if canonical_unit(unit) not in lines:
        raise ValueError(f"{unit!r} is no unit of this point; {suggest(unit, lines)}")
    return lines[canonical_unit(unit)]
