"""A meter's samples as a running total, though many exports give the energy of each interval."""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from service.core.errors import InputError
from service.site.trends import TrendPoint
from service.trends.log import Series, key_of

MAX_FALL_SHARE = 0.1  # of a total's changes: it falls only when it is reset


def as_running_total(series: Series, settings: TrendPoint) -> Series:
    """`series` is in order of time."""
    counts = settings.counts or _what_it_counts(series)
    if counts == "total" or np.isfinite(series.values).sum() < 2:
        return replace(series, is_per_interval=False)
    return _summed(series, counts == "since-previous", settings.max_gap_s)


def _what_it_counts(series: Series) -> str:
    known = np.isfinite(series.values)
    changes = np.diff(series.values[known])
    falls = np.flatnonzero(changes < 0)
    if len(falls) <= MAX_FALL_SHARE * np.count_nonzero(changes) and not series.is_per_interval:
        return "total"
    if series.time_marks and len(falls):
        return "until-next" if series.time_marks == "start" else "since-previous"
    why = "its heading speaks of an interval"
    if len(falls):
        first = datetime.fromtimestamp(series.time_s[known][falls[0] + 1], UTC)
        why = f"it falls {len(falls)} times, first at {first:%Y-%m-%d %H:%M} UTC"
    raise InputError(
        f"{series.origin}: {why}, so it seems to be no running total; set {key_of(series.point)}.counts to "
        '"since-previous" or "until-next" if each row holds the energy of an interval, or else to "total"'
    )


def _summed(series: Series, time_is_end: bool, max_gap_s: float) -> Series:
    """From zero at the start of the first interval. Missing intervals count at the rate of their neighbours."""
    known = np.isfinite(series.values)
    time_s, used = series.time_s[known], series.values[known]
    usual_s = float(np.median(np.diff(series.time_s)))
    spaces_s = np.diff(time_s)
    missing_s = np.where(spaces_s > 1.5 * usual_s, spaces_s - usual_s, 0)
    lengths_s = np.insert(spaces_s - missing_s, 0 if time_is_end else len(spaces_s), usual_s)
    starts_s = time_s - lengths_s * time_is_end
    rates = used / lengths_s
    is_bridged = missing_s <= max_gap_s
    guessed = np.where(is_bridged, missing_s * (rates[:-1] + rates[1:]) / 2, 0)
    at_end = np.cumsum(used + np.append(0, guessed))
    # The start of an interval is the end of the one before, unless some are missing between them.
    apart = np.append(True, missing_s > 0)
    time_s = np.concatenate([starts_s[apart], starts_s + lengths_s])
    order = np.argsort(time_s)
    values = np.concatenate([(at_end - used)[apart], at_end])
    return replace(series, time_s=time_s[order], values=values[order], is_per_interval=True)
