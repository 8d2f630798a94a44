"""The supplies of a replayed quarter hour. Whatever is not the controller's doing must strike both sides alike."""

import numpy as np

from service.control.curve import curve_supplies_c
from service.core.types import Array
from service.insight.period_data import PeriodData
from service.model.signals import NO_HEAT_C

_ROOM_C = 20.0


def usual_supplies_c(period: PeriodData, row: int) -> Array:
    """By circuit, without us: the heating curve, or the BMS's own as it was recorded."""
    stated_c, recorded_c = curve_supplies_c(period.site, period.weather[0, row : row + 1])[0], period.plant.baseline_c
    return np.where(np.isnan(recorded_c[row]), stated_c, recorded_c[row])


def delivered_c(period: PeriodData, row: int, asked_c: Array) -> Array:
    """What the circuits would have got. A watched one gets what it really got, and a tank takes its share of all."""
    plant, circuits = period.plant, period.site.plant_room.circuits
    real_c = plant.supply_c[row]
    supply_c = np.clip(asked_c, [each.supply_min_c for each in circuits], [each.supply_max_c for each in circuits])
    if plant.hot_water[row]:
        set_c = np.where(np.isnan(plant.asked_c[row]), usual_supplies_c(period, row), plant.asked_c[row])
        share = np.clip(np.nan_to_num((real_c - _ROOM_C) / np.maximum(set_c - _ROOM_C, 1), nan=1), 0, 1)
        supply_c = np.where(share > 0, _ROOM_C + share * (supply_c - _ROOM_C), NO_HEAT_C)
    is_watched = np.array([each.steering == "watched" for each in circuits])
    return np.where(is_watched & (real_c > NO_HEAT_C), real_c, supply_c)
