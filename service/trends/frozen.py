"""Tells a sensor that is frozen from one that is coarse, or that good control keeps still."""

from collections import Counter
from dataclasses import replace

import numpy as np

from service.core.types import Array
from service.site.trends import TrendPoint
from service.trends.log import Series
from service.trends.units import quantity_of
from service.weather.resample import hold, interpolate

AT_SETPOINT_K = 0.5
FINE_K = 0.1
COARSE_K = 0.45
MOST_PATIENCE = 4  # times `frozen_after_s`
_SETPOINT_OF = {"temperature_c": "setpoint_c", "supply_c": "supply_setpoint_c"}


def longest_still_s(series: Series, settings: TrendPoint) -> float:
    """A coarse sensor stands still for longer without being at fault."""
    step_k = _resolution_k(series, settings.frozen_after_s) if quantity_of(series.point).is_temperature else 0
    return settings.frozen_after_s * float(np.clip(step_k / FINE_K, 1, MOST_PATIENCE))


def _resolution_k(series: Series, long_s: float) -> float:
    """The usual distance between the values that it takes, which a few odd ones do not change."""
    time_s, values = _known(series)
    if len(np.unique(values)) < 2:
        return float(np.all(values % 0.5 == 0))
    # A logger that averages puts any value between two steps, but the reading rests only on the steps themselves.
    firsts, ends = _spells(np.diff(values) != 0)
    sizes, brief = ends - firsts, time_s[ends - 1] - time_s[firsts] < long_s
    rests = sizes > 1
    mostly_rests = sizes[rests & brief].sum() >= sizes[brief].sum() / 3
    return max(_usual_step(values), _usual_step(values[firsts[rests]]) if mostly_rests else 0)


def _usual_step(values: Array) -> float:
    steps = np.diff(np.unique(values.round(6)))
    return float(np.median(steps)) if len(steps) else 0


def without_frozen(series: Series, still_s: float, settings: TrendPoint, every: dict[str, Series]) -> Series:
    zone, dot, role = series.point.rpartition(".")
    known = np.flatnonzero(np.isfinite(series.values))
    if role not in (*_SETPOINT_OF, "outdoor_c") or not len(known):
        return series
    time_s, values = _known(series)
    firsts, ends = _spells((np.diff(values) != 0) | (np.diff(time_s) > settings.frozen_after_s))
    long = time_s[ends - 1] - time_s[firsts] >= still_s
    setpoint = every.get(zone + dot + _SETPOINT_OF.get(role, ""))
    cleaned = series.values.copy()
    for first, end in zip(firsts[long], ends[long], strict=True):
        if not _is_held_there(time_s[first:end], values[first], setpoint):
            cleaned[known[first + 1 : end]] = np.nan
    frozen = int(np.isnan(cleaned).sum() - np.isnan(series.values).sum())
    reason = f"frozen for {still_s / 3600:.0f} h or more"
    return replace(series, values=cleaned, dropped=series.dropped + Counter({reason: frozen}))


def between_coarse_steps(wanted_s: Array, series: Series, still_s: float) -> Array:
    """A coarse sensor that is logged on change is silent while it stands still. NaN for any other sensor or gap."""
    found = np.full(len(wanted_s), np.nan)
    time_s, values = _known(series)
    changes_k, step_k = np.abs(np.diff(values)), _usual_step(values)
    if len(values) < 10 or step_k < COARSE_K or (changes_k == 0).mean() > 0.05 or np.median(changes_k) > 1.5 * step_k:
        return found
    is_a_step = np.abs(np.diff(series.values)) < 1.5 * step_k  # and not a fault at either end
    in_step = np.concatenate([[False], is_a_step, [False]])[np.searchsorted(series.time_s, wanted_s)]
    return np.where(in_step, interpolate(wanted_s, time_s, values, still_s), found)


def _known(series: Series) -> tuple[Array, Array]:
    known = np.isfinite(series.values)
    return series.time_s[known], series.values[known]


def _spells(breaks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first sample of each, and the one after its last. `breaks` has an entry between each two samples."""
    firsts = np.flatnonzero(np.append(True, breaks))
    return firsts, np.append(firsts[1:], len(breaks) + 1)


def _is_held_there(time_s: Array, value_c: float, setpoint: Series | None) -> bool:
    if setpoint is None:
        return False
    errors_k = np.abs(hold(time_s, setpoint.time_s, setpoint.values, np.inf, np.inf) - value_c)
    return bool((errors_k <= AT_SETPOINT_K).mean() >= 0.9)
