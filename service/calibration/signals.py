"""Small helpers on a log's columns."""

import numpy as np
import pandas as pd

from service.calibration.dataset import spells
from service.core.timegrid import STEP, STEPS_PER_HOUR
from service.core.types import Array
from service.site.schema import Site
from service.trends.log import TrendLog

MOSTLY = 0.5  # a signal that covers less of the log than this counts as not logged
_BRIDGED_STEPS = 2 * STEPS_PER_HOUR


def local_hours(site: Site, log: TrendLog) -> Array:
    """For each step."""
    return pd.date_range(log.start, periods=len(log) - 1, freq=STEP).tz_convert(site.site.tz).hour.to_numpy()


def bridged(values: Array) -> Array:
    """Short gaps, such as a missed cycle, are interpolated. Longer ones stay empty from end to end."""
    columns = values.reshape(len(values), -1).copy()
    for column in columns.T:
        for first, stop in spells(np.isnan(column)):
            if first > 0 and stop < len(column) and stop - first <= _BRIDGED_STEPS:
                column[first:stop] = np.linspace(column[first - 1], column[stop], stop - first + 2)[1:-1]
    return columns.reshape(values.shape)
