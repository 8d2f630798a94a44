"""The unit of a point's samples, from wherever the file or the site file states it."""

from collections.abc import Iterable
from dataclasses import dataclass

from service.core.errors import InputError
from service.site.trends import TrendPoint
from service.trends.files.header import UNIT_LABELS, TableHeader
from service.trends.files.source import PointSource
from service.trends.files.titles import facts
from service.trends.log import key_of
from service.trends.units import (
    NO_UNIT,
    has_factor,
    is_unit,
    possible_unit,
    quantity_of,
    unit_in_heading,
    unit_named,
    units_among_words,
)
from service.trends.words import words


@dataclass(frozen=True)
class UnitTexts:
    """What a file says about a whole column."""

    stated: frozenset[str] = frozenset()  # where only a unit can stand
    hinted: frozenset[str] = frozenset()  # among the words of a name, so the site file may overrule them


def unit_texts(header: TableHeader, source: PointSource) -> UnitTexts:
    quantity, column = quantity_of(source.point), source.column
    keys = [text for key in source.keys for text in key.texts]
    names = [*header.headings(column), *header.names_in_legend(column), *keys, source.title]
    names += [name for key in keys for name in header.legend.get(words(key), ())]
    stated = {unit for name in names if (unit := unit_in_heading(name))}
    stated |= {row.text(column) for row in header.heading_rows[1:] if _is_units_row(row.texts, column)}
    if len(header.value_columns) == 1 and not source.keys:
        stated |= {text for _, _, text in facts(header.rows[:-1], UNIT_LABELS) if is_unit(text)}
    if source.title == source.point:  # our own name, in which a zone's may be anything
        return UnitTexts(frozenset(stated))
    hinted = {word for name in names for word in units_among_words(name)}
    if quantity.has_multiples:
        stated |= set(filter(has_factor, names))
        hinted |= {text for name in names if (text := possible_unit(name))}
    else:
        hinted = _fitting(hinted, source.point)
    if not hinted and not header.names_in_legend(column):
        titles = [text for row in header.rows[:-1] if len(row.cells) < 3 for text in row.texts if "/" not in text]
        titles += [header.sheet.path.stem] * (len(header.value_columns) == 1)
        hinted = _fitting((word for text in titles for word in units_among_words(text)), source.point)
    return UnitTexts(frozenset(stated), frozenset(hinted))


def _is_units_row(texts: list[str], column: int) -> bool:
    others = [text for number, text in enumerate(texts) if number and number != column and text]
    return bool(UNIT_LABELS.fullmatch(words(texts[0]))) or sum(map(is_unit, others)) > len(others) / 2


def _fitting(texts: Iterable[str], point: str) -> set[str]:
    return {text for text in texts if unit_named(text) in quantity_of(point).units}


def settle_units(
    point: str, entry: TrendPoint, origin: str, whole: UnitTexts, beside: set[tuple[str, ...]]
) -> dict[tuple[str, ...], str | None]:
    """The unit for each set of texts that stands `beside` a number, in its cell and its row; None if none is stated."""
    quantity, key = quantity_of(point), key_of(point)
    of_column = _units(point, entry, origin, whole.stated)
    own = {texts: _units(point, entry, origin, texts) for texts in beside}
    in_rows = set().union(*own.values())
    in_file = in_rows | of_column
    # A meter's rows may each have their own multiple, as Grafana writes them.
    by_row = quantity.has_multiples and all(len(units) == 1 for units in own.values()) and of_column <= in_rows
    if len(in_file) > 1 and not by_row:
        raise InputError(f"{origin}: it mixes the units {' and '.join(sorted(in_file))}; split the file there")
    if entry.unit and in_file and entry.unit not in in_file:
        raise InputError(f"{origin}: the file says {min(in_file)}, but {key}.unit says {entry.unit}; mend one")
    if len(in_file) > 1:
        return {texts: min(units) for texts, units in own.items()}
    unit = entry.unit or min(in_file, default=None) or (entry.temperature_unit if "°C" in quantity.units else None)
    if unit is None and entry.scale is None:
        hinted = _units(point, entry, origin, whole.hinted)
        if len(hinted) > 1:
            raise InputError(f"{origin}: it could be in {' or '.join(sorted(hinted))}; set {key}.unit")
        unit = min(hinted, default=None)
    return dict.fromkeys(beside, unit)


def _units(point: str, entry: TrendPoint, origin: str, texts: Iterable[str]) -> set[str]:
    """`scale` converts from any unit, and `unit` explains one that is not known."""
    allowed, key, found = quantity_of(point).units, key_of(point), set()
    for text in sorted(texts):
        unit = unit_named(text)
        if unit in allowed:
            found.add(unit)
        elif unit == NO_UNIT or entry.scale is not None or (unit is None and entry.unit):
            continue
        elif unit is None:
            raise InputError(
                f"{origin}: the unit {text!r} is not known; set {key}.unit to one of {', '.join(allowed)}, "
                f"or set {key}.scale to what one of it is in {allowed[0]}"
            )
        else:
            raise InputError(
                f"{origin}: its unit is not {' or '.join(allowed[:5])}, which {point} needs, but {text}; "
                f"map another column, or convert it with {key}.scale"
            )
    return found
