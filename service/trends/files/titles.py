"""What the rows above a table's headings state: a legend, or facts such as the time zone."""

import re
from collections.abc import Iterator, Sequence

from service.tabular.sheet import Row, plain
from service.trends.words import words

_PAIR = re.compile(r"([^:=]{1,60})[:=](.+)")


def entry(row: Row) -> tuple[str, list[str]]:
    """A row as a label and what it says: `Point_1:,Hall,°C`, `Point_1: Hall` and `# Point_1 = Hall` alike."""
    label, *said = [text for text in row.texts if text.strip("#")] or [""]
    if pair := _PAIR.fullmatch(label):
        label, said = pair[1], [pair[2].strip(), *said]
    return label.strip("#:= "), [text for text in said if text]


def facts(rows: Sequence[Row], labels: re.Pattern[str]) -> Iterator[tuple[int, str, str]]:
    """The line, the label and the text of each fact, whether that stands beside its label or under it."""
    for row, below in zip(rows, [*rows[1:], None], strict=False):
        label, said = entry(row)
        if said and labels.fullmatch(words(label)):
            yield row.line, words(label), ", ".join(said)
            continue
        for column, text in enumerate(row.texts):
            if not labels.fullmatch(words(text)):
                continue
            if below and not text.endswith(":") and len(below.cells) == len(row.cells):
                yield below.line, words(text), below.text(column)
            elif row.text(column + 1):
                yield row.line, words(text), row.text(column + 1)


def legend(rows: Sequence[Row]) -> dict[str, list[str]]:
    """By the words of each label, the names that it may stand for. A name may have a suffix in the next cell."""
    found = {}
    for label, said in map(entry, rows):
        if said and words(label):
            found[words(label)] = [*said, *(joint.join(said[:2]) for joint in ": " if len(said) > 1)]
    return found


def names(rows: Sequence[Row]) -> set[str]:
    """What the titles may call a file's only point: `history:Station/Hall` is also `Station/Hall` and `Hall`."""
    texts = {text for row in rows for text in (*row.texts, *entry(row)[1])}
    return {plain(name) for text in texts for name in (text, text.rpartition("/")[2])}
