"""Turns hourly or quarter-hourly records into means over quarter hours."""

from dataclasses import dataclass

import numpy as np

from service.core.timegrid import STEP_S
from service.core.types import Array
from service.site.schema import Place
from service.weather.resample import interpolate
from service.weather.solar import MAX_BEAM_W_M2, Sky

MAX_GAP_S = 6 * 3600  # missing records are bridged for this long
LOW_SUN = 0.065  # dividing by a smaller cosine of the zenith only magnifies errors
OUTDOOR_RANGE_C = (-90.0, 65.0)
IRRADIANCE_RANGE_W_M2 = (-20.0, 1600.0)  # pyranometers read a little under zero at night


@dataclass(frozen=True)
class Samples:
    """Records in order of time, NaN where missing.

    The temperature is that at the record's time, and irradiance the mean over the interval that ends there.
    """

    time_s: Array
    interval_s: int
    outdoor_c: Array
    ghi_w_m2: Array
    dni_w_m2: Array | None = None
    dhi_w_m2: Array | None = None


def quarter_hours(samples: Samples, place: Place, start_s: int, steps: int) -> Array:
    """Rows of outdoor temperature, GHI, DNI and DHI, with NaN in long gaps and outside the records."""
    middles_s = start_s + STEP_S * (np.arange(steps) + 0.5)
    # The first record also covers the interval before it, for which there is no earlier temperature.
    middles_s[(middles_s > samples.time_s[0] - samples.interval_s) & (middles_s < samples.time_s[0])] = samples.time_s[
        0
    ]
    outdoor_c = _bridge(samples, middles_s, samples.time_s, _within(samples.outdoor_c, *OUTDOOR_RANGE_C))
    # Whole intervals, and enough of them either side that a gap is bridged alike whatever the window.
    lead_s = MAX_GAP_S + 3600 + (start_s - int(samples.time_s[0])) % samples.interval_s
    intervals = (2 * lead_s + steps * STEP_S) // samples.interval_s + 1
    sky = Sky.over(place, start_s - lead_s, intervals * samples.interval_s // STEP_S)
    ends_s = start_s - lead_s + samples.interval_s * np.arange(1.0, intervals + 1)
    return np.vstack([outdoor_c, _sunlight(samples, sky, ends_s)[:, lead_s // STEP_S :][:, :steps]])


def _sunlight(samples: Samples, sky: Sky, ends_s: Array) -> Array:
    ghi = _spread(samples, samples.ghi_w_m2, ends_s, sky.height)
    dni, dhi = sky.split(ghi)
    if samples.dhi_w_m2 is not None:
        given_dhi = _spread(samples, samples.dhi_w_m2, ends_s, sky.height)
        if samples.dni_w_m2 is None:
            given_dni = np.maximum(ghi - given_dhi, 0.0) / np.maximum(sky.height, LOW_SUN)
        else:
            given_dni = _spread(samples, samples.dni_w_m2, ends_s, np.sign(sky.height))
        given = np.isfinite(given_dni + given_dhi) & ((given_dni + given_dhi > 0) | (ghi == 0))
        dni, dhi = np.where(given, np.minimum(given_dni, MAX_BEAM_W_M2), dni), np.where(given, given_dhi, dhi)
    return np.array([ghi, dni, dhi])


def _spread(samples: Samples, means_w_m2: Array, ends_s: Array, shape: Array) -> Array:
    """Shares each interval's energy among its quarter hours in proportion to `shape`, which is zero at night."""
    shares = shape.reshape(len(ends_s), -1)
    mean_share = shares.mean(axis=1)
    found = np.minimum(np.searchsorted(samples.time_s, ends_s), len(samples.time_s) - 1)
    means = np.where(samples.time_s[found] == ends_s, _within(means_w_m2[found], *IRRADIANCE_RANGE_W_M2), np.nan)
    level = np.maximum(means, 0.0) / np.where(mean_share > 0, mean_share, np.nan)
    # A missing interval takes its neighbours' cloudiness; with the sun on the horizon that can be any figure.
    typical = np.minimum(np.where(mean_share > 0, level, 0.0), MAX_BEAM_W_M2)
    level = np.where(np.isnan(level), _bridge(samples, ends_s, ends_s, typical), level)
    return np.where(shares > 0, level[:, None] * shares, 0.0).ravel()


def _bridge(samples: Samples, wanted_s: Array, time_s: Array, values: Array) -> Array:
    return interpolate(wanted_s, time_s, values, MAX_GAP_S + samples.interval_s)


def _within(values: Array, low: float, high: float) -> Array:
    return np.where((values >= low) & (values <= high), values, np.nan)
