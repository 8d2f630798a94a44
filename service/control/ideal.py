"""Rooms with an ideal thermostat on light emitters, which hold a setpoint better than any plan can.

That needs only water that is hot enough. So they are sent their lower bound, and the margin that the plan aims for
remains as a reserve in the supply. Behind a heavy radiator even an ideal thermostat lags, and is steered like the rest.
"""

import numpy as np

from service.core.types import Array
from service.model.model import Model, Rollout
from service.site.bands import Bands

_MARGIN_K = 0.01
_PREHEATING_OPENING = 0.5


def ideal_setpoints(model: Model, run: Rollout, bands: Bands) -> Array:
    """By step and ideal zone: the lower bound, or the plan's way up to a higher one."""
    control, ideal = model.site.control, model.layout.ideal
    low_c = bands.low_c[: len(run.states), ideal] + _MARGIN_K * control.comfort / 5
    floor_c = np.maximum(low_c[:-1], low_c[1:])
    coming_c = np.maximum.accumulate(floor_c[::-1])[::-1]
    planned_c = np.clip(run.states[1:, model.layout.air][:, ideal], floor_c, coming_c)
    wanted_c = np.where(run.opening[:, ideal] > _PREHEATING_OPENING, planned_c, floor_c)
    return np.clip(wanted_c, control.setpoint_min_c, control.setpoint_max_c)
