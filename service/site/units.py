"""The units that a BMS may use, as straight lines to ours: °C, a fraction and kWh."""

from typing import Literal

from service.core.errors import suggest

Quantity = Literal["temperature", "fraction", "energy", "number"]

OUR_UNIT: dict[Quantity, str] = {"temperature": "°C", "fraction": "", "energy": "kWh", "number": ""}
GAS_VOLUME = "m³"

# ours = gain × theirs + shift
_LINES: dict[Quantity, dict[str, tuple[float, float]]] = {
    "temperature": {"°C": (1, 0), "°F": (5 / 9, -160 / 9), "K": (1, -273.15)},
    "fraction": {"fraction": (1, 0), "%": (0.01, 0)},
    "energy": {
        "kWh": (1, 0),
        "Wh": (0.001, 0),
        "MWh": (1000, 0),
        "MJ": (1 / 3.6, 0),
        "GJ": (1000 / 3.6, 0),
        "therm": (29.3071, 0),
        GAS_VOLUME: (1, 0),  # times the point's kwh_per_m3
    },
    "number": {},
}
_SPELLINGS = {
    **dict.fromkeys(("c", "degc", "celsius", "ºc", "℃"), "°C"),
    **dict.fromkeys(("f", "degf", "fahrenheit", "ºf", "℉"), "°F"),
    "kelvin": "K",
    "percent": "%",
    "m3": GAS_VOLUME,
    **{unit.lower(): unit for lines in _LINES.values() for unit in lines},
}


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
