"""Reads a reply of Open-Meteo."""

from typing import Any

import numpy as np

from adapters.weather.samples import Samples, quarter_hours
from service.core.types import Array
from service.ports import WeatherError
from service.site.schema import Place

_TEMPERATURE = "temperature_2m"
_SUN = ("shortwave_radiation", "direct_normal_irradiance", "diffuse_radiation")
VARIABLES = ",".join([_TEMPERATURE, *_SUN])
_INTERVALS_S = {"hourly": 3600, "minutely_15": 900}  # the finer last


def reply_rows(reply: Any, place: Place, start_s: int, steps: int) -> Array:
    """Quarter-hourly values where the reply has them, and hourly ones elsewhere; NaN where it has neither."""
    rows = np.full((4, steps), np.nan)
    try:
        tables = [_samples(reply, name) for name in _INTERVALS_S if name in reply]
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError):
        raise WeatherError("the reply is not a table of weather; is a proxy or a log-in page in the way?") from None
    for samples in tables:
        finer = quarter_hours(samples, place, start_s, steps)
        rows = np.where(np.isfinite(finer).all(axis=0), finer, rows)
    if np.isnan(rows[0]).all():
        raise WeatherError("the reply holds no values for this period")
    return rows


def _samples(reply: dict[str, Any], name: str) -> Samples:
    table = reply[name]
    if isinstance(next(iter(table["time"]), ""), str):  # local, with one offset for the whole reply
        time_s = np.array(table["time"], "datetime64[s]").astype(float) - reply.get("utc_offset_seconds", 0)
    else:
        time_s = np.array(table["time"], float)
    outdoor_c = np.array(table[_TEMPERATURE], float)
    ghi, dni, dhi = (_interval_means(table, variable) for variable in _SUN)
    shapes = {values.shape for values in (outdoor_c, ghi, dni, dhi) if values is not None}
    if (
        ghi is None
        or shapes != {(len(time_s),)}
        or not (len(time_s) and np.isfinite(time_s).all() and (np.diff(time_s) > 0).all())
    ):
        raise ValueError("the columns do not fit together")
    return Samples(time_s, _INTERVALS_S[name], outdoor_c, ghi, dni, dhi)


def _interval_means(table: dict[str, Any], variable: str) -> Array | None:
    if variable in table:
        return np.array(table[variable], float)
    if f"{variable}_instant" in table:
        at_end = np.array(table[f"{variable}_instant"], float)
        return (at_end + np.append(at_end[:1], at_end[:-1])) / 2
    return None
