"""What acts on the building in a replay. Whatever is not the controller's doing must strike both sides alike."""

import numpy as np
from numpy.typing import NDArray

from service.control.curve import curve_supplies_c
from service.control.heat_switch import SUMMER_C
from service.core.types import Array
from service.diagnostics.detectors import SHORT_K
from service.insight.period_data import PeriodData
from service.model import sun
from service.model.model import Model
from service.model.signals import NO_HEAT_C, OFFSET_K, TRIMS, Actuation

Rows = NDArray[np.int64]  # of a period

_ROOM_C = 20.0


def usual_supplies_c(period: PeriodData, rows: Rows | int) -> Array:
    """By circuit, without us: the heating curve, or the BMS's own as it was recorded."""
    recorded_c = period.plant.baseline_c[rows]
    stated_c = curve_supplies_c(period.site, np.atleast_1d(period.weather[0, rows])).reshape(recorded_c.shape)
    return np.where(np.isnan(recorded_c), stated_c, recorded_c)


def recorded(period: PeriodData, row: int) -> Actuation:
    controlled = [zone.controlled for zone in period.site.zones.values()]
    return Actuation(period.plant.supply_c[row], np.where(controlled, period.setpoint_c[row], np.nan))


def delivered(period: PeriodData, rows: Rows | int, supply_c: Array, setpoint_c: Array) -> Actuation:
    """What the building would have got of moves that were never made."""
    plant, circuits = period.plant, period.site.plant_room.circuits
    real_c, asked_c = plant.supply_c[rows], plant.asked_c[rows]
    is_resting, is_charging = plant.is_resting[rows, None], plant.hot_water[rows, None]
    range_c = [each.supply_min_c for each in circuits], [each.supply_max_c for each in circuits]
    is_off, supply_c = supply_c <= NO_HEAT_C, np.clip(supply_c, *range_c)
    # A tank takes its share of all.
    set_c = np.where(np.isnan(asked_c), usual_supplies_c(period, rows), asked_c)
    share = np.clip(np.nan_to_num((real_c - _ROOM_C) / np.maximum(set_c - _ROOM_C, 1), nan=1), 0, 1)
    supply_c = np.where(is_charging, np.where(share > 0, _ROOM_C + share * (supply_c - _ROOM_C), NO_HEAT_C), supply_c)
    # A plant that failed the controller would have failed a curve too, and in summer a curve lets it rest as well.
    fell_short = (real_c < asked_c - SHORT_K) & ~is_resting & ~is_charging
    supply_c = np.fmin(np.where(fell_short, np.minimum(supply_c, real_c), supply_c), plant.ceiling_c[rows])
    supply_c = np.where(is_off | is_resting & (period.weather[0, rows, None] >= SUMMER_C), NO_HEAT_C, supply_c)
    is_watched = np.array([each.steering == "watched" for each in circuits])
    return Actuation(
        np.where(is_watched & (real_c > NO_HEAT_C), real_c, supply_c),
        np.where(period.is_foreign[rows], period.setpoint_c[rows], setpoint_c),
    )


def trim_at(model: Model, period: PeriodData, row: int) -> Array:
    """Puts the thermostats that we cannot write where they stood."""
    trim = np.zeros((len(TRIMS), len(period.site.zones)))
    trim[OFFSET_K] = np.nan_to_num(model.settings_c(trim, {}) - period.setting_c[row])
    return trim


def recorded_inputs(model: Model, period: PeriodData, row: int) -> Array:
    """The model's one row of inputs."""
    conditions = sun.conditions(model.site, period.weather_at(row), period.bands(row, 1).occupied)
    return model.inputs(
        recorded(period, row), conditions, period.gain_w[row].astype(float), trim_at(model, period, row)
    )


def with_moves(model: Model, inputs: Array, moves: Actuation) -> Array:
    inputs, columns = inputs.copy(), model.equations.input_slices
    inputs[:, columns["supply_c"]] = moves.supply_c
    inputs[:, columns["setpoint_c"]] = model.setpoints_c(moves.setpoint_c)
    return inputs
