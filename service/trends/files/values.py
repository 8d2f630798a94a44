"""From a point's cells to plausible values in our unit."""

import math
import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from service.core.errors import InputError, first_few
from service.core.types import Array
from service.site.trends import TrendPoint
from service.tabular.numbers import AmbiguousNumber, Number, find_decimal_mark, parse_number
from service.tabular.sheet import Sheet
from service.tabular.workbook import Cell
from service.trends.files.companions import Companion
from service.trends.files.stated_units import UnitTexts, settle_units
from service.trends.log import Series, key_of
from service.trends.statuses import SampleStatus, judge, means_no_value, state_value, status_of
from service.trends.units import quantity_of, unit_named

VOLTS_OPEN = 10.5  # a valve that never passes this may be logged as a 0-10 V signal


@dataclass(frozen=True)
class Cells:
    """The lists and arrays have an entry for each sample."""

    sheet: Sheet
    title: str
    lines: Array
    time_s: Array
    cells: list[Cell]
    statuses: dict[Companion, list[str]]
    units: list[str] | None  # from a column of them
    unit_texts: UnitTexts
    decimal_mark: str | None  # as the whole file shows it

    @property
    def origin(self) -> str:
        return f"{self.sheet.path}, {self.title!r}"

    def place(self, sample: int) -> str:
        return self.sheet.place(int(self.lines[sample]))


def read_values(point: str, entry: TrendPoint, found: Cells) -> Series:
    if found.title == point:  # our own name states our own unit, and a mapping to another name is for other files
        entry = entry.model_copy(update={"temperature_unit": None}) if entry.column in (None, point) else TrendPoint()
    parsed = _parse(point, entry, found)
    suffixes = _split_suffixes({number.unit for number in parsed.values()}, entry)
    in_cell = {cell: suffixes[number.unit] for cell, number in parsed.items()}
    numbers = np.array([parsed[cell].value if cell in parsed else np.nan for cell in found.cells], float)
    is_text = np.isnan(numbers)
    statuses = dict(found.statuses)
    if any(status for _, status in suffixes.values()):
        statuses[Companion(-1)] = [in_cell.get(cell, ("", ""))[1] for cell in found.cells]
    for companion, texts in statuses.items():
        numbers[_is_bad(point, entry, found, companion, texts, ~is_text)] = np.nan
    values, units, (gain, shift) = _converted(point, entry, found, numbers, in_cell)
    low = quantity_of(point).low if entry.min is None else entry.min * gain + shift
    high = quantity_of(point).high if entry.max is None else entry.max * gain + shift
    bounds = f"{round(low, 1):g} to {round(high, 1):g}"
    implausible = (values < low) | (values > high)
    _check_unit_fits(point, bounds, found.origin, numbers * (entry.scale or 1), implausible)
    filled = np.array([cell != "" for cell in found.cells], bool)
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
    return Series(
        point,
        found.origin,
        found.time_s[kept],
        values[kept],
        units,
        +dropped,
        f"{found.sheet.path.name}: {found.title}",
    )


def _parse(point: str, entry: TrendPoint, found: Cells) -> dict[Cell, Number]:
    """Each different cell that holds a value."""
    quantity, counts = quantity_of(point), Counter(found.cells)
    parsed: dict[Cell, Number] = {}
    mark = entry.decimal_mark or find_decimal_mark(counts) or found.decimal_mark
    for cell in counts:
        try:
            if number := parse_number(cell, mark, small=quantity.high < 1000):
                parsed[cell] = number
        except AmbiguousNumber as error:
            place = found.place(found.cells.index(cell))
            raise InputError(f'{place}: {error}; set trends.decimal_mark to "." or ","') from None
    if quantity.is_fraction:
        states = {cell: state for cell in counts if (state := state_value(cell)) is not None}
        full = 100 if any(number.value > 1 for number in parsed.values()) else 1  # "open" is not 1 %
        parsed |= {cell: Number(full * state, "") for cell, state in states.items()}
    strange = [str(cell) for cell in counts if cell not in parsed and not means_no_value(str(cell))]
    # Beside `off`, a word that is not known is probably `on`, and dropping it would leave the point off for good.
    if sum(counts[cell] for cell in strange) > (0.05 if quantity.is_fraction else 0.5) * (counts.total() - counts[""]):
        raise InputError(
            f"{found.place(found.cells.index(strange[0]))}: {found.title!r} holds words such as {strange[0]!r} "
            f"where {point} needs numbers; map another column, set {key_of(point)}.value_column, or replace the words"
        )
    return parsed


def _split_suffixes(suffixes: set[str], entry: TrendPoint) -> dict[str, tuple[str, str]]:
    """The text after a number as a unit and a status: `°C {ok}`. Unknown text that every number has is a unit."""
    split = {}
    for suffix in suffixes:
        text = suffix.partition("@")[0].strip()  # Niagara's priority
        cuts = [len(text), *reversed([match.start() for match in re.finditer(r"[ {(\[]", text)])]
        cut = next((cut for cut in cuts if unit_named(text[:cut])), 0)
        if not cut and "{" in text:
            cut = text.index("{")
        split[suffix] = text[:cut].strip(), text[cut:].strip()
    (unit, rest), *others = set(split.values()) or {("", "")}
    if not others and not unit and status_of(rest) is SampleStatus.UNKNOWN and entry.good_statuses is None:
        return dict.fromkeys(suffixes, (rest, ""))
    return split


def _is_bad(
    point: str, entry: TrendPoint, found: Cells, companion: Companion, texts: list[str], has_value: np.ndarray
) -> np.ndarray:
    quantity = quantity_of(point)
    verdicts = judge(set(texts), entry.good_statuses, companion.flag)
    is_set = quantity.commanded or quantity.is_fraction
    if is_set:  # a valve's status may be its state
        verdicts |= {
            t: SampleStatus.GOOD
            for t, v in verdicts.items()
            if v is SampleStatus.UNKNOWN and state_value(t) is not None
        }
    unknown = np.flatnonzero(np.array([verdicts[text] is SampleStatus.UNKNOWN for text in texts], bool) & has_value)
    if len(unknown):
        listed = list(dict.fromkeys(texts[sample] for sample in unknown))
        raise InputError(
            f"{found.place(unknown[0])}: {found.title!r} has a status that is not known "
            f"({first_few([repr(text[:40]) for text in listed], 8)}); set trends.good_statuses to a list of those "
            "that mark a good sample, or to [] if none does"
        )
    bad = (SampleStatus.BAD,) if is_set else (SampleStatus.BAD, SampleStatus.FORCED)
    return np.array([verdicts[text] in bad for text in texts], bool)


def _converted(
    point: str, entry: TrendPoint, found: Cells, numbers: Array, in_cell: dict[Cell, tuple[str, str]]
) -> tuple[Array, tuple[str, ...], tuple[float, float]]:
    """The values in our unit, the units that they were in, and the line from the first of those."""
    quantity, samples = quantity_of(point), np.flatnonzero(np.isfinite(numbers))
    kinds: dict[tuple[str, ...], int] = {}
    texts = ((in_cell[found.cells[n]][0], found.units[n] if found.units else "") for n in samples.tolist())
    kind = np.array([kinds.setdefault(each, len(kinds)) for each in texts], int)
    settled = settle_units(point, entry, found.origin, found.unit_texts, set(kinds))
    evident = _evident_unit(point, entry, numbers)
    units = [settled[each] or evident for each in kinds]
    lines = [quantity.line(unit) for unit in units] or [(1.0, 0.0)]
    scale = entry.scale or 1
    if quantity.has_multiples and entry.unit is None and math.isclose(scale, lines[0][0], rel_tol=0.03):
        lines = [(gain / lines[0][0], 0.0) for gain, _ in lines]  # the scale is that very conversion
    gains, shifts = np.array(lines)[kind].T
    values = numbers.copy()
    values[samples] = numbers[samples] * scale * gains + shifts
    return values, tuple(dict.fromkeys(filter(None, units))), lines[0]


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
