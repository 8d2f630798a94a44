"""From a point's cells to plausible values in our unit."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from service.core.errors import InputError
from service.core.types import Array
from service.site.trends import TrendPoint
from service.tabular.numbers import AmbiguousNumber, find_decimal_mark, parse_number
from service.tabular.sheet import Sheet
from service.tabular.workbook import Cell
from service.trends.log import Series, key_of
from service.trends.units import is_bad_status, quantity_of, state_value, unit_named

VOLTS_OPEN = 10.5  # a valve that never passes this may be logged as a 0-10 V signal


@dataclass(frozen=True)
class Cells:
    sheet: Sheet
    title: str
    lines: Array
    time_s: Array
    cells: list[Cell]
    unit_texts: set[str]  # from the headings and a column of units
    decimal_mark: str | None  # as the whole file shows it

    @property
    def origin(self) -> str:
        return f"{self.sheet.path}, {self.title!r}"


def read_values(point: str, entry: TrendPoint, found: Cells) -> Series:
    if found.title == point:  # our own name states our own unit, and a mapping to another name is for other files
        entry = entry.model_copy(update={"temperature_unit": None}) if entry.column in (None, point) else TrendPoint()
    numbers, unit_texts = _numbers(point, entry, found)
    numbers *= entry.scale or 1
    filled = np.array([cell != "" for cell in found.cells], bool)
    unit = _stated_unit(point, entry, found.origin, found.unit_texts | unit_texts) or _evident_unit(
        point, entry, numbers
    )
    gain, shift = quantity_of(point).line(unit)
    values = numbers * gain + shift
    low = quantity_of(point).low if entry.min is None else entry.min * gain + shift
    high = quantity_of(point).high if entry.max is None else entry.max * gain + shift
    bounds = f"{round(low, 1):g} to {round(high, 1):g}"
    implausible = (values < low) | (values > high)
    _check_unit_fits(point, bounds, found.origin, numbers, implausible)
    timeless = filled & np.isnan(found.time_s)
    dropped = Counter(
        {
            "with text or a bad status for a value": int((filled & np.isnan(numbers)).sum()),
            f"outside {bounds}": int(implausible.sum()),
            "at a local time that is skipped, or comes twice in no clear order": int(timeless.sum()),
        }
    )
    values[implausible] = np.nan
    kept = filled & ~timeless
    return Series(point, found.origin, found.time_s[kept], values[kept], unit, +dropped)


def _numbers(point: str, entry: TrendPoint, found: Cells) -> tuple[Array, set[str]]:
    quantity = quantity_of(point)
    parsed: dict[Cell, float] = {}
    units = set()
    distinct = dict.fromkeys(found.cells)
    mark = entry.decimal_mark or find_decimal_mark(distinct) or found.decimal_mark
    for cell in distinct:
        try:
            number = parse_number(cell, mark, small=quantity.high < 1000)
        except AmbiguousNumber as error:
            place = found.sheet.place(int(found.lines[found.cells.index(cell)]))
            raise InputError(f'{place}: {error}; set trends.decimal_mark to "." or ","') from None
        state = state_value(cell) if quantity.is_fraction else None
        if number and not is_bad_status(number.unit):
            parsed[cell] = number.value
            units.add(number.unit)
        elif state is not None:
            parsed[cell] = state
            units.add("state")
    if "state" in units and max(parsed.values()) > 1:  # beside percentages, "open" is not 1 %
        parsed |= {cell: 100.0 for cell in parsed if state_value(cell)}
    return np.array([parsed.get(cell, np.nan) for cell in found.cells], float), units


def _stated_unit(point: str, entry: TrendPoint, origin: str, texts: set[str]) -> str | None:
    allowed = quantity_of(point).units
    in_file = {text if text in (*allowed, "another unit") else unit_named(text) for text in texts} - {None}
    if entry.scale is not None:
        in_file &= set(allowed)
    if in_file - set(allowed):
        raise InputError(
            f"{origin}: its unit is not {' or '.join(allowed)}, which {point} needs; "
            f"map another column, or convert it with {key_of(point)}.scale"
        )
    if len(in_file) > 1:
        raise InputError(
            f"{origin}: it mixes the units {' and '.join(sorted(map(str, in_file)))}; split the file there"
        )
    if entry.unit and in_file and in_file != {entry.unit}:
        raise InputError(
            f"{origin}: the file says {in_file.pop()}, but {key_of(point)}.unit says {entry.unit}; mend one"
        )
    return entry.unit or next(iter(in_file), None) or (entry.temperature_unit if "°C" in allowed else None)


def _evident_unit(point: str, entry: TrendPoint, numbers: Array) -> str | None:
    """Kelvins and percent show in the values. Degrees Fahrenheit do not: 40 and 70 are plausible either way."""
    known = numbers[np.isfinite(numbers)]
    if not len(known) or entry.scale is not None:
        return None
    quantity = quantity_of(point)
    if quantity.is_temperature:
        return "K" if max(quantity.low, -40) < np.median(known) - 273.15 < quantity.high else None
    in_percent = (known > VOLTS_OPEN) & (known <= 105)
    if quantity.is_fraction and in_percent.mean() > 0.01 and ((known > 105) & (known <= 255)).mean() < 0.01:
        return "%"
    return None


def _check_unit_fits(point: str, bounds: str, origin: str, numbers: Array, implausible: np.ndarray) -> None:
    """Many values out of range, and not a fault code that repeats, mean that the unit is wrong."""
    outside = numbers[implausible]
    share = len(outside) / max(np.isfinite(numbers).sum(), 1)
    varied = len(np.unique(outside)) > 3 or share > 0.9
    if share < (0.05 if quantity_of(point).is_fraction else 0.3) or not varied or not outside.any():
        return
    key = key_of(point)
    cure = f"set {key}.scale, or its min and max"
    if quantity_of(point).is_temperature:
        cure = f'if they are °F, set trends.temperature_unit = "°F"; or else {cure}'
    elif quantity_of(point).is_fraction:
        cure = f'set {key}.unit = "%", or {key}.scale = 0.1 for a 0-10 V signal'
    raise InputError(
        f"{origin}: {share:.0%} of the values, such as {np.median(outside):g}, are not plausible for {point} "
        f"({bounds}); {cure}"
    )
