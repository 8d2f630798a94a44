"""The columns that hold the status or the unit of another column's values."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import dataclass

from service.trends.files.header import UNIT_LABELS, TableHeader
from service.trends.statuses import SampleStatus, is_flag_heading, status_of
from service.trends.units import is_unit, without_unit
from service.trends.words import any_of, words

_STATUS = any_of(
    r"\w*status|quality|qual|qc|reliability|validity|flags?",
    r"\w*qualitat|gute|gultigkeit|kwaliteit|statut|qualite|calidad|qualita|qualidade|kvalitet|laatu|jakosc",
)
_STATE = any_of("state|zustand|toestand|etat|estado|stato|tila|stan")  # over numbers, these are the values
_FILLER = any_of("value|present|wert|waarde|valeur|valor|data|trend|opc|code|text|of|de|du|is|bits|measure(ment)?")


@dataclass(frozen=True)
class Companion:
    column: int
    is_shared: bool = False  # with other columns of values, so it may not be meant for this one
    is_headed: bool = True  # and not only known by what it holds
    flag: str = ""  # a heading such as `valid` or `fault`, over yes and no


class Companions:
    """`Hall status` goes with `Hall`. A bare `Status` goes with the values to its left, back to the one before it."""

    def __init__(self, header: TableHeader, mapped: Collection[int] = ()) -> None:
        self._header = header
        free = [column for column in header.other_columns if column not in mapped]
        units = {column: found for column in free if (found := self._as_unit(column))}
        statuses = {column: found for column in free if column not in units and (found := self._as_status(column))}
        self._values = sorted({*header.value_columns, *mapped} - units.keys() - statuses.keys())
        self._by_name = defaultdict(list)
        for column in self._values:
            for heading in {*header.headings(column), header.title(column)}:
                self._by_name[_name(heading)].append(column)
        self._units, self._statuses = self._assign(units), self._assign(statuses)
        self.unit_columns = {one.column for found in self._units.values() for one in found}
        self.status_columns = {one.column for found in self._statuses.values() for one in found}

    def statuses(self, column: int) -> tuple[Companion, ...]:
        return tuple(self._statuses.get(column, ()))

    def unit(self, column: int) -> Companion | None:
        return min(self._units.get(column, ()), key=lambda one: (not one.is_headed, one.is_shared), default=None)

    def _as_unit(self, column: int) -> tuple[str, Companion] | None:
        """The name of the column that it goes with, if it gives one."""
        heading = self._heading(column)
        holds_units = not (_STATUS.search(heading) or _STATE.search(heading)) and self._mostly(column, is_unit)
        if UNIT_LABELS.search(heading) and (holds_units or column not in self._header.value_columns):
            return UNIT_LABELS.sub("", heading), Companion(column)
        return ("", Companion(column, is_headed=False)) if holds_units else None

    def _as_status(self, column: int) -> tuple[str, Companion] | None:
        heading = self._heading(column)
        if _STATUS.search(heading):
            return _STATUS.sub("", heading), Companion(column)
        for name, flag in (("", heading), heading.rpartition(" ")[::2]):
            if is_flag_heading(flag):
                return name, Companion(column, flag=flag)
        if column in self._header.value_columns or self._header.is_home_assistants:
            return None
        if _STATE.search(heading):
            return _STATE.sub("", heading), Companion(column)
        if self._mostly(column, _is_a_verdict):
            return "" if len(self._header.value_columns) == 1 else heading, Companion(column, is_headed=False)
        return None

    def _heading(self, column: int) -> str:
        """Its last, unless that only fills a row of units."""
        last = [words(heading) for heading in self._header.headings(column)[-2:]]
        telling = [heading for heading in last if _STATUS.search(heading) or UNIT_LABELS.search(heading)]
        is_filler = bool(last) and last[-1] in ("", "text", "code")
        return (telling if telling and is_filler else last or [""])[-1]

    def _mostly(self, column: int, fits: Callable[[str], object]) -> bool:
        texts = [text for row in self._header.sample if (text := row.text(column))]
        fitting = set(filter(fits, set(texts)))
        return sum(text in fitting for text in texts) > len(texts) / 2

    def _assign(self, found: dict[int, tuple[str, Companion]]) -> dict[int, list[Companion]]:
        assigned = defaultdict(list)
        bare = [column for column, (name, _) in found.items() if self._is_bare(_name(name))]
        for column, (name, companion) in found.items():
            owners = self._beside(column, bare) if column in bare else self._named(column, _name(name))
            for owner in owners:
                assigned[owner].append(Companion(column, len(owners) > 1, companion.is_headed, companion.flag))
        return assigned

    def _is_bare(self, name: str) -> bool:
        """A number only tells repeated headings apart, unless a column of values has it too."""
        return not name or (name.isdigit() and name not in self._by_name)

    def _named(self, column: int, name: str) -> list[int]:
        """Failing the very name, the neighbour to its left: by a part of its name, or if this is plainly a status."""
        if same := self._by_name.get(name):
            return [min(same, key=lambda other: abs(other - column + 0.1))]
        left = [other for other in self._values if other < column][-1:]
        if left and set(name.split()) <= set(words(self._header.title(left[0])).split()):
            return left
        if left == [column - 1] and _STATUS.search(self._heading(column)) and self._mostly(column, _is_a_verdict):
            return left
        is_only_value = len(self._values) == 1 and not _name(self._heading(self._values[0]))
        return self._values if is_only_value else []

    def _beside(self, column: int, bare: list[int]) -> list[int]:
        if len(self._values) <= 1:
            return self._values
        before, after = ([other for other in self._values if side * other < side * column] for side in (1, -1))
        if bare[0] < self._values[0] and bare[-1] < self._values[-1]:  # each leads its values
            end = min((other for other in bare if after and other > after[0]), default=math.inf)
            return [other for other in after if other < end]
        start = max((other for other in bare if before and other < before[-1]), default=-1)
        time = self._header.time_for(column)
        return [other for other in before if other > start and self._header.time_for(other) == time]


def _name(heading: str) -> str:
    return " ".join(_FILLER.sub("", words(without_unit(heading))).split())


def _is_a_verdict(text: str) -> bool:
    return bool(re.search(r"[^\W\d]", text)) and status_of(text) is not SampleStatus.UNKNOWN
