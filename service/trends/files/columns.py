"""Decides where in a table each point is: wide, long, or in a file of its own."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import islice

from service.core.errors import InputError
from service.site.trends import TrendFormat, TrendPoint
from service.tabular.numbers import parse_number
from service.tabular.sheet import plain
from service.trends.files.header import TableHeader
from service.trends.log import key_of
from service.trends.units import unit_named

_VALUE_HEADINGS = ("value", "present value", "val", "reading", "state", "wert", "messwert", "waarde", "valeur")
_STATUS_HEADINGS = ("status", "quality", "reliability", "status flags", "qualität", "kwaliteit")


@dataclass(frozen=True)
class Source:
    """Where one point's values are."""

    point: str
    title: str  # what the file calls it
    column: int
    row_name: str = ""  # in a long table: the title, in plain form


@dataclass(frozen=True)
class Selection:
    sources: list[Source]
    offered: list[str]  # everything that the table holds
    point_column: int | None = None  # in a long table
    unit_column: int | None = None
    status_column: int | None = None


def select(header: TableHeader, wanted: Mapping[str, TrendPoint], settings: TrendFormat) -> Selection:
    if settings.point_column is None:
        sources = [source for point, entry in wanted.items() if (source := _by_heading(header, point, entry))]
        if sources:
            return _wide(header, sources)
    if selection := _long(header, wanted, settings):
        return selection
    alone = [(point, entry) for point, entry in wanted.items() if _is_its_file(header, point, entry)]
    column = _value_column(header, settings, None) if alone else 0
    return _wide(header, [Source(point, header.title(column), column) for point, _ in alone])


def _by_heading(header: TableHeader, point: str, entry: TrendPoint) -> Source | None:
    name = entry.column or point
    first, second = (point, name) if isinstance(name, int) else (name, point)  # any table has a column of that number
    found = header.columns_named(first) or header.columns_named(second)
    if len(found) > 1:
        raise InputError(
            f"{header.sheet.path}: {name!r} heads the columns {', '.join(str(column + 1) for column in found[:10])}; "
            f"set {key_of(point)}.column to a number, or to the whole heading, such as {header.title(found[0])!r}"
        )
    return Source(point, header.title(found[0]), found[0]) if found else None


def _is_its_file(header: TableHeader, point: str, entry: TrendPoint) -> bool:
    if entry.file is not None and entry.column is None:
        return True
    titles = [header.sheet.path.stem, *(text for row in header.rows for text in row.texts)]
    return plain(str(entry.column or point)) in map(plain, titles)


def _wide(header: TableHeader, sources: list[Source]) -> Selection:
    offered = [header.title(column) for column in header.value_columns]
    if len(header.times) > 1 or len(sources) != 1 or len(header.value_columns) > 1:
        return Selection(sources, offered)
    return Selection(sources, offered, None, _unit_column(header), _headed(header, _STATUS_HEADINGS))


def _long(header: TableHeader, wanted: Mapping[str, TrendPoint], settings: TrendFormat) -> Selection | None:
    names = {point: (plain(str(entry.column or point)), plain(point)) for point, entry in wanted.items()}
    found = _point_column(header, {name for both in names.values() for name in both}, settings)
    if found is None:
        return None
    column, offered = found
    titles = {plain(title): title for title in offered}
    present = {point: [name for name in both if name in titles][:1] for point, both in names.items()}
    if not any(present.values()):
        own_file = any(_is_its_file(header, point, entry) for point, entry in wanted.items())
        return (
            None
            if own_file and (len(offered) == 1 or column in header.value_columns)
            else Selection([], offered, column)
        )
    values = _value_column(header, settings, column)
    sources = [Source(point, titles[found[0]], values, found[0]) for point, found in present.items() if found]
    return Selection(sources, offered, column, _unit_column(header), _headed(header, _STATUS_HEADINGS))


def _point_column(header: TableHeader, names: set[str], settings: TrendFormat) -> tuple[int, list[str]] | None:
    """The column that holds most of the names, and all that it holds. A table may be sorted by point: read it all."""
    if settings.point_column is not None:
        candidates = [header.stated_column("point_column", settings.point_column)]
    else:
        aside = (_unit_column(header), _headed(header, _STATUS_HEADINGS), _headed(header, _VALUE_HEADINGS))
        candidates = [c for c in header.other_columns if c not in aside and _may_hold_names(header, c, names)][:10]
    held: dict[int, dict[str, None]] = {column: {} for column in candidates}
    for row in islice(header.sheet.rows(), len(header.rows), None) if candidates else ():
        for column, texts in held.items():
            if len(row.cells) > 2 and (text := row.text(column)):
                texts[text] = None
    best = max(held, key=lambda column: sum(plain(text) in names for text in held[column]), default=None)
    return (best, list(held[best])) if best is not None and held[best] else None


def _may_hold_names(header: TableHeader, column: int, names: set[str]) -> bool:
    """Names may begin like numbers (`2.14 Office`), or be numbers: then one of them must show in the sample."""
    texts = {plain(row.text(column)) for row in header.sample} - {""}
    if all(text.isdigit() for text in texts):
        return bool(texts & names)
    numbers = [parse_number(text, small=True) for text in texts]
    return all(number is None or (number.unit and not unit_named(number.unit)) for number in numbers)


def _value_column(header: TableHeader, settings: TrendFormat, point_column: int | None) -> int:
    if settings.value_column is not None:
        return header.stated_column("value_column", settings.value_column)
    if (headed := _headed(header, _VALUE_HEADINGS)) is not None:
        return headed
    aside = (point_column, _headed(header, _STATUS_HEADINGS))
    columns = [column for column in header.value_columns or header.other_columns if column not in aside]
    if len(columns) != 1:
        key = "the point's `column`" if point_column is None else "trends.value_column"
        raise InputError(
            f"{header.sheet.path}: {len(columns)} columns could hold the values "
            f"({', '.join(map(header.title, columns[:10]))}); set {key} to the heading or number of the right one"
        )
    return columns[0]


def _headed(header: TableHeader, headings: tuple[str, ...]) -> int | None:
    return next((found[0] for heading in headings if len(found := header.columns_named(heading)) == 1), None)


def _unit_column(header: TableHeader) -> int | None:
    texts = [column for column in header.other_columns if column not in header.value_columns]
    units = [c for c in texts if sum(bool(unit_named(row.text(c))) for row in header.sample) > len(header.sample) / 2]
    return _headed(header, ("unit", "units", "einheit", "eenheid", "unité")) or next(iter(units), None)
