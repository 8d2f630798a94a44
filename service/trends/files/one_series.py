"""Makes sure that a point's rows are those of one sensor and one quantity."""

import json
from dataclasses import dataclass, replace

import numpy as np

from service.core.errors import InputError, first_few
from service.core.types import Array
from service.tabular.numbers import parse_number
from service.trends.blends import are_several
from service.trends.files.header import TableHeader
from service.trends.files.roles import is_a_quantity, is_never_a_point, means
from service.trends.files.rows import Indices, TimedRows
from service.trends.files.source import PointSource
from service.trends.log import key_of
from service.trends.statuses import state_value
from service.trends.words import any_of, words

_FIELD_HEADINGS = any_of("field|measurement|parameter|property|quantity|metric|variable|(mess)?grosse|grootheid")


@dataclass(frozen=True)
class Picked:
    source: PointSource
    rows: Indices


@dataclass(frozen=True)
class SeriesPicker:
    header: TableHeader
    timed: TimedRows
    time_s: Array  # of each of those rows, on any one clock
    label_columns: tuple[int, ...]
    heading_lines: list[int]

    def pick(self, source: PointSource, rows: Indices) -> Picked:
        """Where the rows hold several fields, the one that the point means. Any other choice is the user's."""
        if self.header.is_home_assistants and source.keys:
            return Picked(source, rows)
        picked = Picked(source, rows)
        fields = [column for column in self.label_columns if self._holds_fields(column, rows)]
        for column in [*fields, *(column for column in self.label_columns if column not in fields)]:
            picked = self._narrowed(picked, column, column in fields)
        if self.heading_lines:
            part = np.searchsorted(self.heading_lines, np.array(self.timed.lines)[picked.rows])
            if self._are_several(picked, part):
                raise InputError(
                    f"{self.header.sheet.place(self.heading_lines[0])}: another series begins here, over the same "
                    "period; split the file, so that each part holds one"
                )
        return picked

    def _holds_fields(self, column: int, rows: Indices) -> bool:
        if _FIELD_HEADINGS.fullmatch(words(" ".join(self.header.headings(column)[-1:]))):
            return True
        labels = set(self.timed.texts(column, rows))
        return "" not in labels and len(labels) < 100 and sum(map(is_a_quantity, labels)) > 1

    def _narrowed(self, picked: Picked, column: int, holds_fields: bool) -> Picked:
        source = picked.source
        numbers: dict[str, int] = {}
        part = np.array([numbers.setdefault(text, len(numbers)) for text in self.timed.texts(column, picked.rows)], int)
        labels, path = list(numbers), self.header.sheet.path
        is_named = any(key.column == column for key in source.keys)
        if len(labels) == 1 and holds_fields and not is_named and is_never_a_point(labels[0]):
            raise InputError(f"{path}: {source.title!r} holds only {labels[0]}; map {key_of(source.point)} to another")
        if len(labels) < 2 or not ((holds_fields and not is_named) or self._are_several(picked, part)):
            return picked
        meant = [label for label in labels if means(source.point, label)]
        if len(meant) == 1:
            return Picked(replace(source, title=f"{source.title} {meant[0]}"), picked.rows[part == numbers[meant[0]]])
        example = next(filter(None, meant + labels))
        name = example if is_named else f"{source.title} {example}"
        raise InputError(
            f"{path}: {source.title!r} has a series for each {self.header.title(column)} ({first_few(labels, 8)}); "
            f"name one, as in {key_of(source.point)}.column = {json.dumps(name, ensure_ascii=False)}"
        )

    def _are_several(self, picked: Picked, part: np.ndarray) -> bool:
        cells = self.timed.column(picked.source.column, picked.rows)
        # Only differences count here, so a wrong guess at the decimal mark does no harm.
        numbers = {c: n.value if (n := parse_number(c, small=True)) else state_value(c) for c in set(cells)}
        values = np.array([numbers[cell] for cell in cells], float)
        return are_several(picked.source.point, self.time_s[picked.rows], values, part)
