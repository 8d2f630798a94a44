"""The meters that a trial reads: what they count, what that costs, and whether a reading can be believed."""

import math
from collections.abc import Sequence

import numpy as np

from service.core.timegrid import STEPS_PER_DAY, STEPS_PER_HOUR
from service.core.types import Array
from service.records import CycleRecord
from service.records.trial import Energy, MeterState
from service.site.schema import Site

HEAT_METER = "heat_meter_kwh"
LONGEST_GAP_STEPS = 2 * STEPS_PER_HOUR
_METER_OF = {"boiler": "gas_meter_kwh", "heat-pump": "electricity_meter_kwh", "district": HEAT_METER}
_HEADROOM = 3  # over the radiators' rated output; a meter may serve hot water too


def most_metered_w(site: Site) -> float:
    most_w = _HEADROOM * sum(one.nominal_w for zone in site.zones.values() for one in zone.radiators)
    return most_w + (site.hot_water.charge_w if site.hot_water else 0)


def bought_meters(site: Site) -> tuple[str, ...]:
    """Those that together count all that is bought. None do if district heat has other sources beside it."""
    meters = tuple(sorted({_METER_OF[source.kind] for source in site.plant_room.sources.values()}))
    return () if HEAT_METER in meters and len(meters) > 1 else meters


class Meters:
    def __init__(self, site: Site, points: Sequence[str]) -> None:
        plant, self.points = site.plant_room, points
        self.count_bought = tuple(points) == bought_meters(site)  # or else heat, whose price nobody knows
        self._sources = {
            point: [index for index, source in enumerate(plant.sources.values()) if _METER_OF[source.kind] == point]
            for point in points
            if self.count_bought
        }
        purchases = {point: [plant.purchase_of(each) for each in own] for point, own in self._sources.items()}
        self._co2_kg_per_kwh = {point: np.mean([one.co2_kg_per_kwh for one in own]) for point, own in purchases.items()}
        self.co2_known = all(one.tariff.co2_kg_per_kwh is not None for own in purchases.values() for one in own)
        self._most_step_kwh = most_metered_w(site) / 1000 / STEPS_PER_HOUR

    def prices_per_kwh(self, record: CycleRecord) -> dict[str, float | None]:
        """From the record's time on. None for a price that is guessed, or that differs among a meter's sources."""
        prices: dict[str, float | None] = dict.fromkeys(self.points)
        for point, own in self._sources.items():
            stated = {record.sources[each].price_per_kwh for each in own}
            if len(stated) == 1 and all(record.sources[each].price_is_known for each in own):
                prices[point] = stated.pop()
        return prices

    def modelled_kwh(self, heat_w: Array, bought_w: Array) -> dict[str, float]:
        """By meter, from a model's powers. They have a row for each step, and the bought a column for each source."""
        powers_w = {point: bought_w[:, own] for point, own in self._sources.items()} or {self.points[0]: heat_w}
        return {point: float(power_w.sum()) / 1000 / STEPS_PER_HOUR for point, power_w in powers_w.items()}

    def add(self, energy: Energy, kwh: dict[str, float], price_per_kwh: dict[str, float | None]) -> None:
        for point, amount in kwh.items():
            energy.kwh += amount
            energy.cost += amount * (price_per_kwh.get(point) or 0)
            energy.co2_kg += amount * float(self._co2_kg_per_kwh.get(point, 0))

    def rise_kwh(self, state: MeterState, total_kwh: float | None, steps: int) -> float | None:
        """Takes a reading that comes `steps` after the last. None if energy may have gone uncounted.

        An impossible reading counts as a missing one, since a total may spike or drop to zero and come back. If it
        stays away, the meter was reset or replaced, and counting goes on from its new total.
        """
        state.unread_steps += steps
        state.still_steps += steps
        is_late = state.unread_steps > LONGEST_GAP_STEPS
        if total_kwh is None:
            return None if is_late else 0.0
        rise_kwh = math.nan if state.total_kwh is None else total_kwh - state.total_kwh
        is_possible = 0 <= rise_kwh <= self._most_step_kwh * min(state.still_steps + STEPS_PER_HOUR, STEPS_PER_DAY)
        if not (is_possible or is_late or state.total_kwh is None):
            return 0.0
        state.total_kwh, state.unread_steps = total_kwh, 0
        if rise_kwh != 0:
            state.still_steps, state.owed_kwh = 0, 0.0
        return rise_kwh if is_possible and not is_late else None
