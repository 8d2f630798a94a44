"""Puts irregular samples on the quarter-hour grid, leaving gaps and frozen spells empty."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from service.core.errors import InputError
from service.core.timegrid import DAY_S, STEP_S
from service.core.types import Array
from service.site.schema import Site
from service.site.trends import TrendPoint
from service.trends.log import MAX_DAYS, Series, TrendLog, key_of
from service.trends.units import quantity_of
from service.weather.resample import hold, interpolate

PARTS = 15  # of a step, for its mean
SILENCE_S = 6 * 3600  # with no sample of any point for longer, the logger was off and no value holds
AT_SETPOINT_K = 0.5
FINE_K = 0.1
MAX_CONFLICT_SHARE = 0.2
_SETPOINT_OF = {"temperature_c": "setpoint_c", "supply_c": "supply_setpoint_c"}


def to_grid(site: Site, parts: Sequence[Series], report: Sequence[str]) -> TrendLog:
    """`parts` may hold several series of one point, as from monthly files."""
    points = dict.fromkeys(part.point for part in parts)
    merged = {point: _merged([part for part in parts if part.point == point]) for point in points}
    grid_s = _grid(list(merged.values()))
    heard_s = np.unique(np.concatenate([series.time_s for series in merged.values()]))
    silence_s = max(SILENCE_S, *(site.trends.settings_for(point).max_gap_s for point in points))
    silent = np.isnan(hold(grid_s, heard_s, heard_s, silence_s, STEP_S))
    columns, lines = {}, []
    for point, series in merged.items():
        settings = site.trends.settings_for(point)
        series = _without_frozen(series, settings, merged)
        on_change = _is_on_change(series, settings)
        columns[point] = np.where(silent, np.nan, _resampled(series, settings, on_change, grid_s))
        lines.append(_describe(series, on_change, columns[point]))
    start = datetime.fromtimestamp(grid_s[0], UTC)
    span = f"The log covers {len(grid_s) * STEP_S / DAY_S:.1f} days from {start.astimezone(site.site.tz):%F %R}."
    return TrendLog(start, columns, (*report, span, *lines))


def _merged(parts: list[Series]) -> Series:
    """In order of time, with one sample at each."""
    time_s, values = (np.concatenate([getattr(part, name) for part in parts]) for name in ("time_s", "values"))
    order = np.lexsort((np.isfinite(values), time_s))  # of two samples at one time, a real value wins
    time_s, values = time_s[order], values[order]
    repeated = np.append(np.diff(time_s) == 0, False)[: len(time_s)]
    differing = repeated & (np.abs(np.append(np.diff(values), 0)[: len(time_s)]) > 1e-6)
    if differing.sum() > max(10, MAX_CONFLICT_SHARE * len(time_s)):
        raise InputError(
            f"{' and '.join(dict.fromkeys(part.origin for part in parts[:3]))}: {parts[0].point} has different values "
            f"at one time, first at {datetime.fromtimestamp(time_s[differing][0], UTC):%Y-%m-%d %H:%M} UTC; check that "
            f"the times are whole (hour, AM or PM), or narrow {key_of(parts[0].point)} to one sensor with `file`"
        )
    dropped = sum((part.dropped for part in parts), Counter({"repeated": int((repeated & ~differing).sum())}))
    kept = ~repeated
    if not quantity_of(parts[0].point).commanded:  # a later command replaces an earlier; readings just disagree
        kept &= ~np.isin(time_s, time_s[differing])
    dropped["contradicted at the same time"] = int((~kept).sum()) - dropped["repeated"]
    return replace(parts[0], time_s=time_s[kept], values=values[kept], dropped=+dropped)


def _grid(every: list[Series]) -> Array:
    """The steps that room temperatures cover: without them there is nothing to fit."""
    rooms = [series for series in every if series.point.endswith(".temperature_c")]
    time_s = np.concatenate([[], *(series.time_s[np.isfinite(series.values)] for series in rooms)])
    if not len(time_s):
        raise InputError('the log holds no room temperature; map one as trends.points."<zone>.temperature_c"')
    first_s, last_s = time_s.min(), time_s.max()
    if last_s - first_s > MAX_DAYS * DAY_S:
        first, last = (f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%d}" for seconds in (first_s, last_s))
        raise InputError(
            f"{rooms[0].origin}: the log runs from {first} to {last}, over the limit of {MAX_DAYS // 366} years; "
            "remove stray rows, export less, or check trends.date_order"
        )
    first_step = math.ceil(first_s / STEP_S)
    return STEP_S * np.arange(first_step, max(last_s // STEP_S, first_step) + 1.0)


def _without_frozen(series: Series, settings: TrendPoint, every: dict[str, Series]) -> Series:
    zone, dot, role = series.point.rpartition(".")
    if role not in (*_SETPOINT_OF, "outdoor_c") or not len(series.time_s):
        return series
    known = np.flatnonzero(np.isfinite(series.values))
    time_s, values = series.time_s[known], series.values[known]
    changes_k = np.abs(np.diff(values))
    # A coarse sensor stands still for longer without being at fault.
    limit_s = settings.frozen_after_s * np.clip(min(changes_k[changes_k > 0], default=0) / FINE_K, 1, 4)
    breaks = (changes_k > 0) | (np.diff(time_s) > settings.frozen_after_s)
    firsts = np.flatnonzero(np.append(True, breaks)[: len(known)])
    lasts = np.append(firsts[1:], len(known))[: len(firsts)] - 1
    long = time_s[lasts] - time_s[firsts] >= limit_s
    setpoint = every.get(zone + dot + _SETPOINT_OF.get(role, ""))
    cleaned = series.values.copy()
    for first, last in zip(firsts[long], lasts[long] + 1, strict=True):
        if not _is_held_there(time_s[first:last], values[first], setpoint):
            cleaned[known[first + 1 : last]] = np.nan
    frozen = int(np.isnan(cleaned).sum() - np.isnan(series.values).sum())
    reason = f"frozen for {limit_s / 3600:.0f} h or more"
    return replace(series, values=cleaned, dropped=series.dropped + Counter({reason: frozen}))


def _is_held_there(time_s: Array, value_c: float, setpoint: Series | None) -> bool:
    """Good control also keeps a temperature still."""
    if setpoint is None:
        return False
    errors_k = np.abs(hold(time_s, setpoint.time_s, setpoint.values, np.inf, np.inf) - value_c)
    return bool((errors_k <= AT_SETPOINT_K).mean() >= 0.9)


def _is_on_change(series: Series, settings: TrendPoint) -> bool:
    if settings.on_change is not None:
        return settings.on_change
    intervals_s = np.diff(series.time_s)
    if len(intervals_s) < 2:
        return quantity_of(series.point).commanded
    usual_s = np.median(intervals_s)
    repeats = (np.diff(series.values) == 0).mean()
    periodic = usual_s <= settings.max_gap_s and (np.abs(intervals_s - usual_s) <= 0.1 * usual_s).mean() >= 0.8
    if quantity_of(series.point).commanded:
        return not periodic
    return series.point.endswith(".valve") and not periodic and repeats < 0.05


def _resampled(series: Series, settings: TrendPoint, on_change: bool, grid_s: Array) -> Array:
    quantity = quantity_of(series.point)
    wanted_s = (grid_s[:, None] + STEP_S * (np.arange(PARTS) + 0.5) / PARTS).ravel() if quantity.averaged else grid_s
    if on_change:
        is_reading = quantity.is_temperature and not quantity.commanded
        longest_s = settings.frozen_after_s if is_reading else np.inf
        values = hold(wanted_s, series.time_s, series.values, longest_s, settings.max_gap_s if is_reading else np.inf)
    elif quantity.commanded:
        values = hold(wanted_s, series.time_s, series.values, settings.max_gap_s, STEP_S)
    else:
        values = interpolate(wanted_s, series.time_s, series.values, settings.max_gap_s)
    if quantity.units[0] not in ("°C", "K"):
        values = np.clip(values, 0, 1 if quantity.is_fraction else None)
    return values.reshape(len(grid_s), -1).mean(axis=1)


def _describe(series: Series, on_change: bool, column: Array) -> str:
    text = f"{series.point}: {np.isfinite(series.values).sum()} samples"
    if series.unit not in (None, quantity_of(series.point).units[0]):
        text += f" in {series.unit}"
    text += f"{', held between changes' if on_change else ''}, covering {math.floor(100 * np.isfinite(column).mean())}%"
    edges = np.flatnonzero(np.diff(np.concatenate([[0], np.isnan(column), [0]])))
    if len(edges):
        gaps_h = np.diff(edges)[::2] * STEP_S / 3600
        text += f"; {len(gaps_h)} gap{'s' * (len(gaps_h) > 1)}, the longest {gaps_h.max():g} h"
    if series.dropped:
        text += ". Dropped " + ", ".join(f"{count} {reason}" for reason, count in series.dropped.items())
    return text + "."
