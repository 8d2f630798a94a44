"""The names in a long table, which may be spread over several columns: a sensor in one, and its field in another."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable

from service.tabular.numbers import parse_number
from service.tabular.sheet import plain
from service.trends.files.header import TableHeader
from service.trends.files.source import Key
from service.trends.units import is_unit, without_unit
from service.trends.words import any_of, words

MAX_KEYS = 4  # in one name
MAX_COLUMNS = 20
_ID = any_of("id|table|channel|kanal|sensor|device|meter")


def label_columns(header: TableHeader, names: Collection[str], aside: Collection[int | None]) -> list[int]:
    """Those that hold names. Names may begin like numbers (`2.14 Office`), or be numbers."""
    parts = {part for name in names for part in (name, *name.split()[:1])}

    def holds_names(column: int) -> bool:
        texts = {plain(row.text(column)) for row in header.sample} - {""}
        if all(text.isdigit() for text in texts):
            heading = words(" ".join(header.headings(column)[-1:]))
            is_id = bool(texts) and (_ID.fullmatch(heading) or heading.endswith(" id"))
            return bool(is_id or texts & parts or texts & header.legend.keys())
        numbers = (parse_number(text, small=True) for text in texts)
        return all(number is None or (number.unit and not is_unit(number.unit.partition("{")[0])) for number in numbers)

    return [column for column in header.other_columns if column not in aside and holds_names(column)][:MAX_COLUMNS]


class KeyIndex:
    """All that some columns hold. A table may be sorted by point, so this reads the whole of it."""

    def __init__(self, header: TableHeader, columns: list[int]) -> None:
        self._header = header
        self._counts = header.sheet.count_texts(columns, header.last_line)
        self._texts = {column: self._by_name(filter(None, counts)) for column, counts in self._counts.items()}

    def best_first(self, names: Collection[str]) -> list[int]:
        """The filled columns, by how many of the names they hold, and then those that vary."""
        filled = [column for column, texts in self._texts.items() if texts]
        return sorted(filled, key=lambda c: (-sum(name in self._texts[c] for name in names), len(self.held(c)) < 2))

    def held(self, column: int) -> list[str]:
        return [text for text in self._counts[column] if text]

    def rows(self, key: Key) -> int:
        return sum(self._counts[key.column][text] for text in key.texts)

    def find(self, name: str, columns: list[int], most: int = MAX_KEYS) -> tuple[Key, ...] | None:
        """The cells that spell a plain name, alone or one after another."""
        spaces = [match.start() for match in re.finditer(" ", name)] if most > 1 else []
        for cut in (len(name), *reversed(spaces)):
            for column in (column for column in columns if name[:cut] in self._texts[column]):
                others = [other for other in columns if other != column]
                rest = self.find(name[cut + 1 :], others, most - 1) if cut < len(name) else ()
                if rest is not None:
                    return Key(column, frozenset(self._texts[column][name[:cut]])), *rest
        return None

    def _by_name(self, texts: Iterable[str]) -> dict[str, set[str]]:
        """A cell as it is written outranks its name without a unit, in a legend, or as one of InfluxDB's tags."""
        written, others = defaultdict(set), defaultdict(set)
        for text in texts:
            written[plain(text)].add(text)
            tags = re.findall(r"(?:^|,)(\w+=([^,]+))", text) if "=" in text else []
            aliases = [without_unit(text), *self._header.legend.get(words(text), ()), *(t for tag in tags for t in tag)]
            for alias in aliases:
                others[plain(alias)].add(text)
        return {**others, **written}
