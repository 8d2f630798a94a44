"""Doubts a heat meter that is far from what the radiators can have given."""

from dataclasses import replace

import numpy as np

from service.calibration.cost import METER_STEPS, metered_kwh, step_kwh
from service.calibration.dataset import Dataset, free_stretches
from service.core.timegrid import STEPS_PER_DAY, STEPS_PER_HOUR
from service.model.model import Model
from service.site.schema import Site

MAX_FACTOR = 3.0  # kBTU or MJ taken for kWh read further above the truth than this
# A first site file can ask for four times the true heat. Units that read low, from m³ of gas on, read ten times low.
MAX_FACTOR_UNDER = 8.0
LEAST_OUTPUT_SHARE = 0.02  # of the nominal: below it, pipes and hot water may be all that the meter counts


def without_doubtful_meter(site: Site, data: Dataset) -> Dataset:
    """A fit would follow a meter in the wrong unit, by scaling every loss, capacity and radiator alike."""
    if not (found := _mean_kw(site, data)):
        return data
    meter_kw, radiators_kw = found
    if radiators_kw / MAX_FACTOR <= meter_kw <= radiators_kw * MAX_FACTOR:
        return data
    is_kept = radiators_kw / MAX_FACTOR_UNDER <= meter_kw <= radiators_kw
    note = (
        f"Warning: the heat meter is {'fitted, but it is in doubt' if is_kept else 'left out of the fit'}. It averages "
        f"{_rounded(meter_kw)} kW, where the site file's radiators would have given {_rounded(radiators_kw)} kW. "
        "Check its unit and scale, and that it counts exactly these rooms. If it is right, look for a mistake in the "
        "site file's walls, air changes and gains."
    )
    meter_kwh = data.meter_kwh if is_kept else np.full(len(data.meter_kwh), np.nan)
    return replace(data, meter_kwh=meter_kwh, notes=(*data.notes, note))


def _rounded(value: float) -> str:
    return np.format_float_positional(value, 2, fractional=False, trim="-")


def _mean_kw(site: Site, data: Dataset) -> tuple[float, float] | None:
    """By the meter and by the uncalibrated model, over the periods that a fit would use. None if that tells nothing."""
    settings = site.calibration
    end = min(round((settings.warm_up_days + settings.fit_days) * STEPS_PER_DAY), len(data))
    if end < METER_STEPS or np.isnan(measured := metered_kwh(data.meter_kwh[: end + 1], data.hot_water[:end])).all():
        return None
    model, modelled = Model(site), np.full(end, np.nan)
    inputs = data.inputs(model)
    for stretch in free_stretches(data, min(round(settings.warm_up_days * STEPS_PER_DAY), end // 2), end):
        air_c = np.nan_to_num(data.temperature_c[stretch.first], nan=20.0)
        state = model.initial_state(air_c, data.conditions.outdoor_c[stretch.first])
        used_kwh = step_kwh(model.rollout(state, inputs[stretch.first : stretch.stop]).heat_w)
        modelled[stretch.free : stretch.stop] = used_kwh[stretch.free - stretch.first :]
    periods = np.column_stack([measured, np.convolve(modelled, np.ones(METER_STEPS))[:end]])
    periods = periods[np.isfinite(periods).all(axis=1)]
    if not len(periods):
        return None
    meter_kw, radiators_kw = periods.mean(axis=0) * STEPS_PER_HOUR / METER_STEPS
    is_heating = 1000 * max(meter_kw, radiators_kw) > LEAST_OUTPUT_SHARE * model.layout.nominal_w
    return (meter_kw, radiators_kw) if is_heating else None
