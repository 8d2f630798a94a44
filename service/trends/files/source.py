"""Where in a table one point's values are."""

from dataclasses import dataclass

from service.trends.files.companions import Companion


@dataclass(frozen=True)
class Key:
    """Picks the rows of a long table."""

    column: int
    texts: frozenset[str]


@dataclass(frozen=True)
class PointSource:
    point: str
    title: str  # what the file calls it
    column: int
    keys: tuple[Key, ...] = ()
    statuses: tuple[Companion, ...] = ()
    unit: Companion | None = None

    @property
    def columns(self) -> set[int]:
        """All that bear on its values."""
        return {
            self.column,
            *(one.column for one in (*self.statuses, self.unit) if one),
            *(k.column for k in self.keys),
        }


@dataclass(frozen=True)
class Selection:
    sources: list[PointSource]  # a point may have a second, which counts if the first holds no values
    offered: list[str]  # everything that the table holds
    label_columns: tuple[int, ...] = ()  # those that may tell one series from another
    rows: int | None = None  # in a long table: how many are picked, at least
