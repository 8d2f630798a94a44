"""Decides where in a table each point is: wide, long, or in a file of its own."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from service.core.errors import InputError
from service.site.trends import TrendFormat, TrendPoint
from service.tabular.sheet import plain
from service.trends.files import titles
from service.trends.files.companions import Companions
from service.trends.files.header import TableHeader
from service.trends.files.keys import KeyIndex, label_columns
from service.trends.files.roles import means, thermostat_attribute
from service.trends.files.source import Key, PointSource, Selection
from service.trends.log import key_of
from service.trends.units import is_unit
from service.trends.words import any_of, words

_VALUE_HEADINGS = (
    *("value", "present value", "object value", "_value", "val", "reading", "wert", "messwert", "waarde", "valeur"),
    *("valor", "valore", "värde", "værdi", "verdi", "arvo", "wartość", "state"),
)
_POINT_HEADINGS = any_of(r"\w*(point|punkt|name|naam)|tag|entity|series|sensor|source|object|id")


def select(header: TableHeader, wanted: Mapping[str, TrendPoint], settings: TrendFormat) -> Selection:
    return _Selector(header, wanted, settings).select()


class _Selector:
    def __init__(self, header: TableHeader, wanted: Mapping[str, TrendPoint], settings: TrendFormat) -> None:
        self._header, self._wanted, self._settings = header, wanted, settings
        self._names = {point: (plain(str(entry.column or point)), plain(point)) for point, entry in wanted.items()}
        self._all_names = {name for both in self._names.values() for name in both}
        self._companions = Companions(header)
        self._own_names = {plain(header.sheet.path.stem), *titles.names(header.rows)}
        self._headed_value = next(
            (found[0] for heading in _VALUE_HEADINGS if len(found := header.columns_named(heading)) == 1), None
        )

    def select(self) -> Selection:
        wide = [] if self._settings.point_column is not None else [*filter(None, map(self._by_heading, self._wanted))]
        aside = {self._headed_value, *self._companions.status_columns, *(source.column for source in wide)}
        labels = label_columns(self._header, self._all_names, aside)
        others = [point for point in self._wanted if point not in {source.point for source in wide}]
        if wide:  # beside those, a row's key counts only together with a heading
            others = [point for point in others if any(self._split(self._names[point][0]))]
        found = self._long(others, labels, needs_heading=bool(wide)) if others else None
        if wide or not found:
            sources = [*wide, *(found.sources if found else ())] if wide else list(self._alone())
            found = Selection(sources, self._columns_offered())
        beside = Companions(self._header, {source.column for source in found.sources}) if found.sources else None
        sources = [self._with_companions(source, beside) for source in found.sources if beside]
        valued = {source.column for source in sources}
        return replace(found, sources=sources, label_columns=tuple(c for c in labels if c not in valued))

    def _with_companions(self, source: PointSource, beside: Companions) -> PointSource:
        unit = beside.unit(source.column)
        if unit and any(key.column == unit.column and not is_unit(min(key.texts)) for key in source.keys):
            unit = None  # a `Unit` may be a flat or an air handler
        return replace(source, statuses=beside.statuses(source.column), unit=unit)

    def _columns_offered(self) -> list[str]:
        columns = [column for column in self._header.value_columns if column not in self._companions.status_columns]
        return list(map(self._title, columns))

    def _title(self, column: int) -> str:
        """The legend's name for it, with its suffix if the name alone is shared."""
        names = self._header.names_in_legend(column)
        unique = (name for name in (*names[:1], *names[-2:]) if len(self._header.columns_named(name)) == 1)
        return next(unique, self._header.title(column))

    def _by_heading(self, point: str) -> PointSource | None:
        header, name = self._header, self._wanted[point].column or point
        first, second = (point, name) if isinstance(name, int) else (name, point)  # any table has that column number
        found = header.columns_named(first) or header.columns_named(second)
        beside = self._companions.status_columns | self._companions.unit_columns
        found = [column for column in found if column not in beside] or found  # a name may stand over all three
        if len(found) > 1:
            raise InputError(
                f"{header.sheet.path}: {name!r} heads the columns {', '.join(str(c + 1) for c in found[:10])}; "
                f"set {key_of(point)}.column to a number, or to the whole heading, such as {self._title(found[0])!r}"
            )
        return PointSource(point, self._title(found[0]), found[0]) if found else None

    def _is_its_file(self, point: str) -> bool:
        entry = self._wanted[point]
        return (entry.file is not None and entry.column is None) or self._names[point][0] in self._own_names

    def _alone(self) -> Iterator[PointSource]:
        for point in filter(self._is_its_file, self._wanted):
            for column in self._value_columns(point, ()):
                yield PointSource(point, self._title(column), column)

    def _long(self, points: list[str], labels: list[int], needs_heading: bool) -> Selection | None:
        header, stated = self._header, self._settings.point_column
        first = [] if stated is None else [header.stated_column("point_column", stated)]
        index = KeyIndex(header, list(dict.fromkeys(first + labels)))
        columns = list(dict.fromkeys(first + index.best_first(self._all_names)))
        if not columns:
            return None
        sources = [source for point in points for source in self._by_keys(point, index, columns, needs_heading)]
        shown = [key.column for source in sources for key in source.keys][:1] or columns[:1]
        names_several = len(index.held(shown[0])) > 1 and _POINT_HEADINGS.search(words(header.title(shown[0])))
        if not sources and stated is None and not names_several and any(map(self._is_its_file, points)):
            return None
        single = {source.keys[0] for source in sources if len(source.keys) == 1 and source.keys[0].column == shown[0]}
        offered = index.held(shown[0]) if sources or stated else self._keys_offered(index, columns)
        return Selection(sources, offered, rows=sum(map(index.rows, single)))

    def _keys_offered(self, index: KeyIndex, columns: list[int]) -> list[str]:
        """Before any is mapped. Words come before numbers, which may only count the series, as in InfluxDB."""
        varied = [c for c in columns if len(index.held(c)) > 1 and not all(map(str.isdigit, index.held(c)))]
        varied.sort(key=lambda column: not _POINT_HEADINGS.search(words(self._header.title(column))))
        return [name for column in varied or columns[:1] for name in index.held(column)] + self._columns_offered()

    def _by_keys(self, point: str, index: KeyIndex, columns: list[int], needs_heading: bool) -> list[PointSource]:
        for name in self._names[point]:
            if not needs_heading and (keys := index.find(name, columns)):
                values = self._value_columns(point, keys)
                return [
                    PointSource(point, self._keyed_title(keys, c, c != self._headed_value), c, keys) for c in values
                ]
            for rest, column in self._split(name):
                if keys := index.find(rest, columns):
                    return [PointSource(point, self._keyed_title(keys, column, True), column, keys)]
        return []

    def _keyed_title(self, keys: tuple[Key, ...], column: int, with_heading: bool) -> str:
        is_a_choice = with_heading and len(self._columns_offered()) > 1 and self._settings.value_column is None
        return " ".join([*(min(key.texts) for key in keys), *[self._header.title(column)] * is_a_choice])

    def _split(self, name: str) -> Iterator[tuple[str, int]]:
        """Into keys and the heading of a column of values, as in `S1 temperature`."""
        parts = name.split()
        for cut in range(1, len(parts)):
            before, after = " ".join(parts[:cut]), " ".join(parts[cut:])
            for rest, heading in ((before, after), (after, before)):
                if len(found := self._header.columns_named(heading)) == 1 and found[0] in self._header.value_columns:
                    yield rest, found[0]

    def _value_columns(self, point: str, keys: tuple[Key, ...]) -> list[int]:
        header = self._header
        if self._settings.value_column is not None:
            return [header.stated_column("value_column", self._settings.value_column)]
        if self._headed_value is not None:
            attribute = thermostat_attribute(point)
            return [self._headed_value, *(c for c in header.other_columns if words(header.title(c)) == attribute)]
        aside = {*(key.column for key in keys), *self._companions.status_columns}
        columns = [column for column in header.value_columns or header.other_columns if column not in aside]
        if len(columns) > 1:
            columns = [column for column in columns if means(point, header.title(column))] or columns
        if len(columns) != 1:
            raise InputError(
                f"{header.sheet.path}: {len(columns)} columns could hold the values "
                f"({', '.join(map(self._title, columns[:10]))}); "
                f"set {'trends.value_column' if keys else f'{key_of(point)}.column'} "
                "to the heading or number of the right one"
            )
        return columns
