"""Tells one series that comes in parts from several series that were taken for one."""

import numpy as np

from service.core.types import Array
from service.trends.units import quantity_of

_SHARE = 0.2


def are_several(point: str, time_s: Array, values: Array, part: np.ndarray) -> bool:
    """Whether the parts disagree at the same times, or take turns and make the value zigzag. `part` counts from 0."""
    known = np.flatnonzero(np.isfinite(values) & np.isfinite(time_s))
    order = known[np.lexsort((part[known], time_s[known]))]
    time_s, values, part = time_s[order], values[order], part[order]
    sizes = np.bincount(part)
    if np.count_nonzero(sizes) < 2 or np.count_nonzero(sizes) > len(part) / 2:  # or else a remark on each row
        return False
    turns, steps = np.diff(part) != 0, np.abs(np.diff(values))
    fewer = len(part) - sizes.max()
    if (turns & (np.diff(time_s) == 0) & (steps > 1e-6)).sum() > max(_SHARE * fewer, 2):
        return True
    quantity = quantity_of(point)
    if quantity.commanded or quantity.is_fraction:  # these do jump with a mode that is logged beside them
        return False
    apart = sum(np.abs(np.diff(values[part == each])).sum() for each in np.flatnonzero(sizes))
    return bool(turns.sum() > max(_SHARE * fewer, 4) and steps.sum() > 2 * apart)
