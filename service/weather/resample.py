"""Values between samples, without making any up across a long gap."""

import numpy as np

from service.core.types import Array


def interpolate(wanted_s: Array, time_s: Array, values: Array, max_gap_s: float) -> Array:
    """Linear between samples at most `max_gap_s` apart; NaN elsewhere. `time_s` rises, and NaN is no sample."""
    known = np.isfinite(values)
    time_s, values = time_s[known], values[known]
    if not len(time_s):
        return np.full(len(wanted_s), np.nan)
    padded_s = np.concatenate([[-np.inf], time_s, [np.inf]])
    gap_s = padded_s[np.searchsorted(padded_s, wanted_s)] - padded_s[np.searchsorted(padded_s, wanted_s, "right") - 1]
    return np.where(gap_s <= max_gap_s, np.interp(wanted_s, time_s, values), np.nan)


def hold(wanted_s: Array, time_s: Array, values: Array, max_gap_s: float, linger_s: float) -> Array:
    """Each value until the next sample, if that comes within `max_gap_s`; otherwise only for `linger_s`."""
    padded_s = np.concatenate([[-np.inf], time_s, [np.inf]])
    before = np.searchsorted(padded_s, wanted_s, "right") - 1
    holds = (padded_s[before + 1] - padded_s[before] <= max_gap_s) | (wanted_s - padded_s[before] < linger_s)
    return np.where(holds, np.append(np.nan, values)[before], np.nan)
