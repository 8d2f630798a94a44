"""What energy costs the plan: money or CO₂, in units of a usual watt of heat.

Only the differences between hours and sources reach the plan, and never the level of prices. So no price can move the
balance between comfort and energy far.
"""

import numpy as np

from service.control.plan import Situation
from service.core.types import Array
from service.model.model import Rollout
from service.site.schema import Site

_LEAST_SHARE = 0.1  # of the mean price: a negative one must not reward wasted heat
_LEAST_PER_KWH = 0.001
_DEAREST = 3.0  # times the usual watt


class EnergyCost:
    """Weights have a column for each source."""

    def __init__(self, site: Site, situation: Situation) -> None:
        plant, steps = site.plant_room, len(situation.conditions)
        purchases = [plant.purchase_of(index) for index in range(len(plant.sources))]
        self.counts_charges = site.control.minimise == "money"
        price = np.empty((steps, len(purchases)))
        for column, each in enumerate(purchases):
            known = situation.price_per_kwh.get(each.name, np.full(steps, each.assumed_per_kwh))
            price[:, column] = known[:steps] if self.counts_charges else each.co2_kg_per_kwh
        price = np.maximum(price, np.maximum(_LEAST_SHARE * np.abs(price).mean(axis=0), _LEAST_PER_KWH))
        usual_cop = [np.mean([r.cop for r in source.ratings] or [1]) for source in plant.sources.values()]
        per_heat = price / usual_cop
        self.usual_per_kwh = max(float(per_heat[:, plant.leading_sources].mean()), float(per_heat.max()) / _DEAREST)
        self.bought_weight: Array = price / self.usual_per_kwh  # by step
        per_k = [each.tariff.return_per_kwh_k * self.counts_charges for each in purchases]
        self.warm_return_weight: Array = np.array(per_k) / self.usual_per_kwh

    def total(self, run: Rollout) -> float:
        """Watts, summed over the steps."""
        bought = np.sum(self.bought_weight[: len(run.bought_w)] * run.bought_w)
        return float(bought + np.sum(run.warm_return_w_k @ self.warm_return_weight))
