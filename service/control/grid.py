"""The horizon's intervals: quarter hours at first, longer later, and short again where a band changes."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from service.core.timegrid import STEP_S
from service.core.types import Array
from service.site.bands import Bands

_LENGTH_UNTIL = ((1, 6), (2, 12), (4, 32), (8, 56), (12, 10**6))  # steps in an interval, until this step
_ALL_FINE_UP_TO = 16
_MOST_BAND_CHANGES = 8


@dataclass(frozen=True)
class Grid:
    edges: NDArray[np.int64]  # in steps from now, beginning with 0

    def __len__(self) -> int:
        return len(self.edges) - 1

    @property
    def lengths(self) -> NDArray[np.int64]:
        return np.diff(self.edges)

    def means(self, by_step: Array) -> Array:
        sums: Array = np.add.reduceat(by_step, self.edges[:-1], axis=0)
        return (sums.T / self.lengths).T

    def spread(self, by_interval: Array) -> Array:
        return np.repeat(by_interval, self.lengths, axis=0)


def ahead_max(values: Array, steps: int) -> Array:
    """By row, the highest value from that row to `steps` later. The last row is taken to go on."""
    padded = np.concatenate([values, np.repeat(values[-1:], steps, axis=0)])
    return np.asarray(sliding_window_view(padded, steps + 1, axis=0).max(axis=-1))


def even_grid(steps: int) -> Grid:
    return Grid(np.arange(steps + 1))


def graded_grid(now: datetime, steps: int, bands: Bands) -> Grid:
    """Edges keep to the clock, so that the last plan still fits the grid one cycle later."""
    if steps <= _ALL_FINE_UP_TO:
        return even_grid(steps)
    ahead = np.arange(steps + 1)
    lengths, limits = zip(*_LENGTH_UNTIL, strict=True)
    length = np.array(lengths)[np.searchsorted(limits, ahead)]
    is_edge = (ahead + int(now.timestamp()) // STEP_S) % length == 0
    band = np.hstack([bands.low_c, bands.high_c])[: steps + 1]
    before_change = np.flatnonzero(np.diff(band, axis=0).any(axis=1))[:_MOST_BAND_CHANGES]
    is_edge[[0, steps, *before_change, *(before_change + 1)]] = True
    return Grid(np.flatnonzero(is_edge))
