"""Finds a thermostat that people set, and that stands far from where the filter has it.

The filter follows a setting only while its valve throttles. At a stop it sees no slope, and the error goes into the
room's unexplained gain instead.
"""

import numpy as np

from service.core.types import Array
from service.estimation.estimate import Estimate
from service.model.model import Model
from service.model.signals import USUAL_W

_SHUT = 0.2
_MISSING_SHARE = 0.5  # of the modelled output, which is more than a site file is wrong by
_NOTABLE_SHARE = 0.15  # of the nominal output
_TELLING_SHARE = 1 / 3  # of the nominal output; half of less may be missing for many reasons, as after a sunny day


def moved_settings_c(model: Model, estimate: Estimate, opening: Array) -> dict[int, float]:
    """By zone, a setting at which its valve throttles, so that the filter can go on from there."""
    stated_c, setting_c = model.settings_c(0 * estimate.trim, {}), model.settings_c(estimate.trim, {})
    nominal_w = np.bincount(model.layout.radiator_zone, model.parameters["radiator_nominal_w"], len(opening))
    moved = {}
    for index, zone in enumerate(model.site.zones.values()):
        if zone.valve is None or zone.shows_setpoint or not np.isfinite(estimate.surprise_k[index]):
            continue
        gain_w, output_w = estimate.gain_w[index], estimate.trim[USUAL_W, index]
        notable_w = _NOTABLE_SHARE * nominal_w[index]
        throttling_c = estimate.temperature_c[index] + zone.valve.droop_k / 4
        if output_w > _TELLING_SHARE * nominal_w[index] and gain_w < -_MISSING_SHARE * output_w:
            moved[index] = float(min(setting_c[index], throttling_c))
        elif opening[index] < _SHUT and gain_w > notable_w and setting_c[index] < stated_c[index] - 1:
            moved[index] = float(min(stated_c[index], throttling_c))  # it may only be the sun
    return moved
