"""What a simulated plant room does besides heating: it charges a tank, and its sources reach their limits."""

from collections.abc import Callable
from datetime import datetime

import numpy as np

from service.core.types import Array
from service.model.heat_pump import Value
from service.model.model import Rollout
from service.model.signals import NO_HEAT_C
from service.model.sources import bought_w
from service.site.comfort import minute_of_day
from service.site.schema import Site
from service.site.sources import Source

_SIDE_LOAD_EFFICIENCY = 0.93  # of a boiler, for heat that the model does not know of
_KEPT_SHARE = {"none": 1.0, "shifting": 0.5, "absolute": 0.0}  # by the tank's priority
ROOM_C = 20.0
_HALVINGS = 8


def is_charging(site: Site, now_s: float) -> bool:
    if site.hot_water is None:
        return False
    local = datetime.fromtimestamp(now_s, site.site.tz)
    since_min = [(60 * local.hour + local.minute - minute_of_day(start)) % 1440 for start in site.hot_water.charge_at]
    return any(60 * minutes < site.hot_water.charge_s for minutes in since_min)


def kept_share(site: Site, now_s: float) -> float:
    """Of a circuit's supply over the rooms, the share that the tank leaves it."""
    return _KEPT_SHARE[site.hot_water.priority] if site.hot_water and is_charging(site, now_s) else 1.0


def kept_c(supply_c: Array, share: Array) -> Array:
    return np.where(share > 0, supply_c - (1 - share) * np.maximum(supply_c - ROOM_C, 0), NO_HEAT_C)


def bought_for(source: Source, heat: Value, supply_c: Value, outdoor_c: Value) -> Value:
    """For a tank, or for pipes that the site file does not know of. In the unit of `heat`."""
    if source.kind == "boiler":
        return heat / _SIDE_LOAD_EFFICIENCY
    return heat * bought_w(source, 1e9, supply_c, supply_c, outdoor_c) / 1e9


def within_capacity_c(site: Site, supply_c: Array, trial: Callable[[Array], Rollout]) -> Array:
    """The supplies, with the header of each overloaded source sunk to where it can just keep up."""
    for source in site.plant_room.limiting_sources:
        if trial(supply_c).overload_w[0, source] <= 0:
            continue
        fed = np.array([source in circuit.sources for circuit in site.plant_room.circuits])
        low_c, high_c = 0.0, float(supply_c[fed].max())
        for _ in range(_HALVINGS):
            middle_c = (low_c + high_c) / 2
            is_over = trial(np.where(fed, np.minimum(supply_c, middle_c), supply_c)).overload_w[0, source] > 0
            low_c, high_c = (low_c, middle_c) if is_over else (middle_c, high_c)
        supply_c = np.where(fed, np.minimum(supply_c, low_c), supply_c)
    return supply_c
