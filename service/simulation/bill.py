"""What a run's energy costs, at the prices that were really charged."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from service.control.peaks import period_steps, periods
from service.core.timegrid import STEPS_PER_DAY, STEPS_PER_HOUR
from service.core.types import Array
from service.simulation.plant import Account
from service.site.plant_room import Purchase
from service.site.schema import Site


@dataclass(frozen=True)
class Bill:
    cost: float
    co2_kg: float
    bought_kwh: dict[str, float]  # by tariff


def bill(site: Site, start: datetime, account: Account, price_per_kwh: Mapping[str, Array]) -> Bill | None:
    """None if the account does not tell the tariffs apart."""
    plant, cost, bought_kwh = site.plant_room, 0.0, {}
    if len(plant.purchases) > 1 and account.bought_kwh is None:
        return None
    for purchase in plant.purchases:
        own = list(purchase.sources)
        used_kwh = account.fuel_kwh if account.bought_kwh is None else account.bought_kwh[:, own].sum(axis=1)
        cost += float(price_per_kwh[purchase.name] @ used_kwh) + _peak_charge(site, purchase, start, used_kwh)
        cost += purchase.tariff.return_per_kwh_k * float(account.warm_return_kwh_k[own].sum())
        bought_kwh[purchase.name] = float(used_kwh.sum())
    return Bill(cost, sum(each.co2_kg_per_kwh * bought_kwh[each.name] for each in plant.purchases), bought_kwh)


def _peak_charge(site: Site, purchase: Purchase, start: datetime, used_kwh: Array) -> float:
    """For each billing period from the start; one that the run does not fill pays its share."""
    tariff, charge = purchase.tariff, 0.0
    if not tariff.peak_per_kw:
        return charge
    numbers, length = periods(tariff, site.site.tz, start, len(used_kwh)), tariff.peak_period_days * STEPS_PER_DAY
    for first in range(0, len(used_kwh), length):
        part = slice(first, first + length)
        peak_kw = (
            np.bincount(numbers[part] - numbers[first], used_kwh[part]).max() * STEPS_PER_HOUR / period_steps(tariff)
        )
        charge += tariff.peak_per_kw * max(peak_kw, tariff.peak_free_kw) * len(used_kwh[part]) / length
    return float(charge)
