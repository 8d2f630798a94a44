"""Puts a cycle's inputs together from its readings, the forecast and the calendar."""

from collections.abc import Sequence

from service.control.curve import curve_move, preheat_steps
from service.control.inputs import CycleInputs
from service.core.timegrid import STEP
from service.estimation.estimate import observation
from service.model.sun import conditions
from service.runtime.forecast import Forecast
from service.site.bands import Calendar, Departure
from service.site.points.values import Values
from service.site.schema import Site


def cycle_inputs(
    site: Site, calendar: Calendar, departures: Sequence[Departure], values: Values, forecast: Forecast
) -> CycleInputs:
    start, steps = forecast.series.start, len(forecast.series.outdoor_c)
    bands = calendar.bands(start, max(steps, preheat_steps(site) + 1) + 1, departures)
    both = conditions(site, forecast.series, bands.occupied)
    return CycleInputs(
        time=start + STEP,
        values=values,
        measured=observation(site, values),
        outdoor_c=forecast.outdoor_c,
        last_step=both[:1],
        horizon=both[1:],
        bands=bands[1:],
        curve=curve_move(site, forecast.outdoor_c, bands[1:]),
    )
