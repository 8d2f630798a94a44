"""Whether a plan really moves heat to cheap hours.

Buildings want most heat at night, when it is cheap anyway, so a low mean price alone proves nothing. The plan must also
cut its heat just as the price rises, at a time when the bands give it no other reason to.
"""

from dataclasses import dataclass

import numpy as np

from service.core.timegrid import STEPS_PER_HOUR
from service.core.types import Array
from service.records import PlanRecord, SourcePlan
from service.site.schema import Site

_CHEAPER = 0.97  # the price paid, over the mean price
_DEARER = 1.1  # the hour after the cut, over the hour before
_CUT = 0.6  # the heat, likewise
_COASTING_STEPS = 3 * STEPS_PER_HOUR  # any plan lets go of the rooms before their band falls


@dataclass(frozen=True)
class Shift:
    tariff: str
    row: int  # at which the price rises and the heat is cut


def price_shift(site: Site, plan: PlanRecord, row: int) -> Shift | None:
    """The first from `row` on. Only prices that are known count."""
    lows_c = [plan.zones[name].low_c for name in site.protected_zones if name in plan.zones]
    if site.control.minimise != "money" or not lows_c:
        return None
    names, heat_w, change_k = list(site.plant_room.sources), np.array(plan.heat_w), np.diff(lows_c, prepend=np.nan)
    shifts = [
        Shift(site.plant_room.purchase_of(names.index(source.name)).name, cut)
        for source in plan.sources
        if source.name in names and _buys_cheaply(source, row)
        for cut in range(row + STEPS_PER_HOUR, source.known_steps - STEPS_PER_HOUR + 1)
        if _is_cut_for_the_price(np.array(source.price_per_kwh), heat_w, cut) and not _bands_explain(change_k, cut)
    ]
    return min(shifts, key=lambda shift: shift.row, default=None)


def _buys_cheaply(source: SourcePlan, row: int) -> bool:
    price, bought_w = (np.array(each[row : source.known_steps]) for each in (source.price_per_kwh, source.bought_w))
    if bought_w.sum() <= 0:
        return False
    return bool(price.mean() - price @ bought_w / bought_w.sum() > (1 - _CHEAPER) * np.abs(price).mean())


def _is_cut_for_the_price(price: Array, heat_w: Array, cut: int) -> bool:
    before, after = slice(cut - STEPS_PER_HOUR, cut), slice(cut, cut + STEPS_PER_HOUR)
    is_dearer = price[after].mean() - price[before].mean() > (_DEARER - 1) * np.abs(price[before]).mean()
    is_cut = heat_w[before].mean() > heat_w.mean() and heat_w[after].mean() < _CUT * heat_w[before].mean()
    return bool(price[cut] > price[cut - 1] and heat_w[cut] < _CUT * heat_w[cut - 1] and is_dearer and is_cut)


def _bands_explain(change_k: Array, cut: int) -> bool:
    """Preheating ends when a band rises, and heating when one is about to fall."""
    rises = change_k[:, cut - STEPS_PER_HOUR + 1 : cut + STEPS_PER_HOUR // 2 + 1] > 0
    falls = change_k[:, cut - STEPS_PER_HOUR + 1 : cut + _COASTING_STEPS] < 0
    return bool(rises.any() or falls.any())
