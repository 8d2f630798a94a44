"""Puts a cycle's inputs together from its readings, the forecasts and the calendar."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from service.control.curve import curve_move, preheat_steps, stated_baselines_c
from service.control.inputs import CycleInputs
from service.control.safety_rules import lasting_bounds_c, repair_steps
from service.core.timegrid import STEP
from service.estimation.bms_curve import BmsCurve
from service.estimation.estimate import observation
from service.model.sun import conditions
from service.runtime.forecast import Forecast
from service.runtime.prices import Prices
from service.runtime.supplies import baselines_c
from service.site.actuators import Actuators
from service.site.bands import Calendar, Departure
from service.site.points.values import Values
from service.site.schema import Site


def cycle_inputs(
    site: Site,
    actuators: Actuators,
    calendar: Calendar,
    departures: Sequence[Departure],
    values: Values,
    forecast: Forecast,
    prices: Prices,
) -> CycleInputs:
    start, steps = forecast.series.start, len(forecast.series.outdoor_c)
    count, repair = max(steps, preheat_steps(site) + 1) + 1, repair_steps(site, actuators)
    further = calendar.bands(start, count + repair, departures)
    bands, lasting_c = further[:count], lasting_bounds_c(further, actuators.kept, repair)[1:count]
    curve = curve_move(site, forecast.outdoor_c, bands[1:])
    kept = [row.index for row in actuators.kept]
    least_c = lasting_c[0] + [zone.thermostat_offset_k for zone in site.zones.values()]
    curve.setpoint_c[kept] = np.maximum(curve.setpoint_c[kept], least_c[kept])
    both = conditions(site, forecast.series, bands.occupied)
    return CycleInputs(
        time=start + STEP,
        values=values,
        measured=observation(site, values),
        outdoor_c=forecast.outdoor_c,
        last_step=both[:1],
        horizon=both[1:],
        bands=bands[1:],
        curve=curve,
        baseline_c=stated_baselines_c(site, both.outdoor_c[1:]),
        price_per_kwh=prices.ahead(),
        lasting_c=lasting_c,
    )


def with_learnt_curves(site: Site, inputs: CycleInputs, curves: dict[int, BmsCurve]) -> CycleInputs:
    """Where the BMS's own curve is in charge, that is also what our heating curve asks for."""
    baseline_c = baselines_c(site, curves, np.append(inputs.outdoor_c, inputs.horizon.outdoor_c[1:]))
    is_ours = [circuit.steering == "setpoint" for circuit in site.plant_room.circuits]
    curve = replace(inputs.curve, supply_c=np.where(is_ours, inputs.curve.supply_c, baseline_c[0]))
    return replace(inputs, baseline_c=baseline_c, curve=curve)
