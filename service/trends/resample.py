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
from service.trends.blends import are_several
from service.trends.frozen import between_coarse_steps, longest_still_s, without_frozen
from service.trends.log import MAX_DAYS, Provenance, Series, TrendLog, key_of
from service.trends.meter import as_running_total
from service.trends.units import quantity_of
from service.weather.resample import hold, interpolate

PARTS = 15  # of a step, for its mean
SILENCE_S = 6 * 3600  # with no sample of any point for longer, the logger was off and no value holds
MAX_CONFLICT_SHARE = 0.2


def to_grid(site: Site, parts: Sequence[Series], report: Sequence[str], needs_rooms: bool = True) -> TrendLog:
    """`parts` may hold several series of one point, as from monthly files."""
    by_point: dict[str, list[Series]] = {}
    for part in parts:
        by_point.setdefault(part.point, []).append(part)
    settings = {point: site.trends.settings_for(point) for point in by_point}
    merged = {point: _merged(own) for point, own in by_point.items()}
    merged |= {p: as_running_total(series, settings[p]) for p, series in merged.items() if quantity_of(p).is_meter}
    rooms = [one for point, one in merged.items() if point.endswith(".temperature_c") and np.isfinite(one.values).any()]
    if needs_rooms and not rooms:
        raise InputError(_no_rooms(merged))
    # Without room temperatures there is nothing to fit, so they set the period.
    grid_s = _grid(rooms or list(merged.values()))
    heard_s = np.unique(np.concatenate([series.time_s for series in merged.values()]))
    silence_s = max(SILENCE_S, *(each.max_gap_s for each in settings.values()))
    silent = np.isnan(hold(grid_s, heard_s, heard_s, silence_s, STEP_S))
    columns, lines = {}, []
    for point, series in merged.items():
        still_s = longest_still_s(series, settings[point])
        series = without_frozen(series, still_s, settings[point], merged)
        on_change = _is_on_change(series, settings[point])
        columns[point] = np.where(silent, np.nan, _resampled(series, settings[point], on_change, still_s, grid_s))
        lines.append(_describe(series, on_change, columns[point]))
    start = datetime.fromtimestamp(grid_s[0], UTC)
    span = f"The log covers {len(grid_s) * STEP_S / DAY_S:.1f} days from {start.astimezone(site.site.tz):%F %R}."
    provenance = {
        point: Provenance(tuple(dict.fromkeys(part.short_origin or part.origin for part in own)), merged[point].units)
        for point, own in by_point.items()
    }
    warnings = [] if rooms else [f"Nothing can be fitted, as {_no_rooms(merged)}."]
    warnings += filter(None, map(_warning, columns, columns.values()))
    return TrendLog(start, columns, (*report, span, *lines), provenance, tuple(warnings))


def _warning(point: str, column: Array) -> str:
    known = column[np.isfinite(column)]
    if not len(known):
        return f"{point} has no value in the period of the log; check its times, its time zone and what was dropped."
    if quantity_of(point).is_meter and len(known) > 1 and not np.ptp(known):
        return f"{point} never changes, so a fit cannot use it; if it is the energy of each interval, set its `counts`."
    return ""


def _no_rooms(merged: dict[str, Series]) -> str:
    if empty := next((one for point, one in merged.items() if point.endswith(".temperature_c") and one.dropped), None):
        return f"the log holds no room temperature: all of {empty.origin} was dropped ({_reasons(empty)}); map another"
    return 'the log holds no room temperature; map one as trends.points."<zone>.temperature_c"'


def _merged(parts: list[Series]) -> Series:
    """In order of time, with one sample at each."""
    time_s, values = (np.concatenate([getattr(part, name) for part in parts]) for name in ("time_s", "values"))
    part = np.repeat(np.arange(len(parts)), [len(each.time_s) for each in parts])
    origins = " and ".join(dict.fromkeys(each.origin for each in parts[:3]))
    if parts[1:] and are_several(parts[0].point, time_s, values, part):
        raise InputError(
            f"{origins}: these are different series over the same period; "
            f"narrow {key_of(parts[0].point)} to one of them with `file`"
        )
    order = np.lexsort((np.isfinite(values), time_s))  # of two samples at one time, a real value wins
    time_s, values = time_s[order], values[order]
    repeated = np.append(np.diff(time_s) == 0, False)[: len(time_s)]
    differing = repeated & (np.abs(np.append(np.diff(values), 0)[: len(time_s)]) > 1e-6)
    if differing.sum() > max(min(10, 0.3 * len(time_s)), 2, MAX_CONFLICT_SHARE * len(time_s)):
        raise InputError(
            f"{origins}: {parts[0].point} has different values "
            f"at one time, first at {datetime.fromtimestamp(time_s[differing][0], UTC):%Y-%m-%d %H:%M} UTC; check that "
            f"the times are whole (hour, AM or PM), or narrow {key_of(parts[0].point)} to one sensor with `file`"
        )
    dropped = sum((part.dropped for part in parts), Counter({"repeated": int((repeated & ~differing).sum())}))
    kept = ~repeated
    if not quantity_of(parts[0].point).commanded:  # a later command replaces an earlier; readings just disagree
        kept &= ~np.isin(time_s, time_s[differing])
    dropped["contradicted at the same time"] = int((~kept).sum()) - dropped["repeated"]
    units = tuple(dict.fromkeys(unit for each in parts for unit in each.units))
    return replace(parts[0], time_s=time_s[kept], values=values[kept], units=units, dropped=+dropped)


def _grid(every: list[Series]) -> Array:
    """The steps that these series cover."""
    time_s = np.concatenate([series.time_s[np.isfinite(series.values)] for series in every])
    if not len(time_s):
        raise InputError(f"{every[0].origin}: it holds no value that can be used ({_reasons(every[0])}); map another")
    first_s, last_s = time_s.min(), time_s.max()
    if last_s - first_s > MAX_DAYS * DAY_S:
        first, last = (f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%d}" for seconds in (first_s, last_s))
        raise InputError(
            f"{every[0].origin}: the log runs from {first} to {last}, over the limit of {MAX_DAYS // 366} years; "
            "remove stray rows, export less, or check trends.date_order"
        )
    first_step = math.ceil(first_s / STEP_S)
    return STEP_S * np.arange(first_step, max(last_s // STEP_S, first_step) + 1.0)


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


def _resampled(series: Series, settings: TrendPoint, on_change: bool, still_s: float, grid_s: Array) -> Array:
    quantity = quantity_of(series.point)
    wanted_s = (grid_s[:, None] + STEP_S * (np.arange(PARTS) + 0.5) / PARTS).ravel() if quantity.averaged else grid_s
    if on_change:
        is_reading = quantity.is_temperature and not quantity.commanded
        longest_s = still_s if is_reading else np.inf
        values = hold(wanted_s, series.time_s, series.values, longest_s, settings.max_gap_s if is_reading else np.inf)
    elif quantity.commanded:
        values = hold(wanted_s, series.time_s, series.values, settings.max_gap_s, STEP_S)
    else:
        values = interpolate(wanted_s, series.time_s, series.values, settings.max_gap_s)
        if settings.on_change is None and quantity.is_temperature:
            values = np.where(np.isnan(values), between_coarse_steps(wanted_s, series, still_s), values)
    if quantity.units[0] not in ("°C", "K"):
        values = np.clip(values, 0, 1 if quantity.is_fraction else None)
    return values.reshape(len(grid_s), -1).mean(axis=1)


def _describe(series: Series, on_change: bool, column: Array) -> str:
    text = f"{series.point}: {np.isfinite(series.values).sum()} samples"
    if series.units not in ((), quantity_of(series.point).units[:1]):
        text += f" in {' and '.join(series.units)}"
    if series.is_per_interval:
        text += ", summed from the energy of each interval"
    text += f"{', held between changes' if on_change else ''}, covering {math.floor(100 * np.isfinite(column).mean())}%"
    edges = np.flatnonzero(np.diff(np.concatenate([[0], np.isnan(column), [0]])))
    if len(edges):
        gaps_h = np.diff(edges)[::2] * STEP_S / 3600
        text += f"; {len(gaps_h)} gap{'s' * (len(gaps_h) > 1)}, the longest {gaps_h.max():g} h"
    if series.dropped:
        text += f". Dropped {_reasons(series)}"
    return text + "."


def _reasons(series: Series) -> str:
    return ", ".join(f"{count} {reason}" for reason, count in series.dropped.items()) or "its cells are empty"
