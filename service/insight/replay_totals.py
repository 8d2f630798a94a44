"""Adds replayed steps to one side's totals."""

from collections.abc import Iterable

import numpy as np

from service.control.peaks import Peak, add_to_peaks
from service.core.timegrid import J_PER_KWH, STEPS_PER_DAY, STEPS_PER_HOUR
from service.core.types import Array
from service.insight.period_data import PeriodData
from service.insight.replay_moves import Rows
from service.insight.saving_figures import Side
from service.model.model import Model, Rollout

_KWH_PER_W = 1 / STEPS_PER_HOUR / 1000


class Counter:
    def __init__(self, model: Model, period: PeriodData) -> None:
        self._site, self._period, self._air = model.site, period, model.layout.air
        zones, plant = model.site.zones.values(), model.site.plant_room
        self._controlled = np.array([zone.controlled for zone in zones])
        self._heated = np.array([bool(zone.radiators) for zone in zones])
        self._protected = np.isin(model.layout.zones, model.site.protected_zones)
        self._return_per_kwh_k = [plant.purchase_of(n).tariff.return_per_kwh_k for n in range(len(plant.sources))]
        self._capacity_kwh_k = model.capacities_j_k / J_PER_KWH

    def add(self, side: Side, peaks: dict[str, Peak], run: Rollout, rows: Rows, steps: int) -> None:
        """`run` went through those rows, after which the side has `steps` in all."""
        self._add_energy(side, run, rows)
        self._add_discomfort(side, run, rows)
        if billed := [each for each in self._site.plant_room.purchases if each.tariff.peak_per_kw]:
            for row, bought_w in zip(rows.tolist(), run.bought_w, strict=True):
                add_to_peaks(self._site, peaks, self._period.time(row), bought_w)
            paid = [(each.tariff, peaks[each.name].paid_w(each.tariff)) for each in billed]
            per_day = sum(tariff.peak_per_kw * paid_w / 1000 / tariff.peak_period_days for tariff, paid_w in paid)
            side.peak_cost = per_day * steps / STEPS_PER_DAY

    def under_k(self, run: Rollout, rows: Rows) -> Array:
        """By step and heated room, how far it was under its band."""
        return np.asarray((self._period.low_c[rows] - run.states[:-1, self._air])[:, self._heated])

    def stored_kwh(self, state: Array) -> float:
        """Over an arbitrary zero."""
        return float(self._capacity_kwh_k @ state)

    def _add_energy(self, side: Side, run: Rollout, rows: Rows) -> None:
        plant, recorded, bought_kwh = self._site.plant_room, self._period.plant, run.bought_w * _KWH_PER_W
        side.heat_kwh += float(run.heat_w.sum()) * _KWH_PER_W
        side.fuel_kwh += float(bought_kwh.sum())
        side.cost += float((recorded.price_per_kwh[rows] * bought_kwh).sum())
        side.cost += float((run.warm_return_w_k @ self._return_per_kwh_k).sum()) * _KWH_PER_W
        side.co2_kg += float((bought_kwh @ recorded.co2_kg_per_kwh).sum())
        _add(side.bought_kwh, plant.sources, bought_kwh)
        _add(side.circuit_heat_kwh, (each.name for each in plant.circuits), run.circuit_heat_w * _KWH_PER_W)

    def _add_discomfort(self, side: Side, run: Rollout, rows: Rows) -> None:
        period, air_c = self._period, run.states[:-1, self._air]
        misses_k = np.maximum([period.low_c[rows] - air_c, air_c - period.high_c[rows]], 0)
        cold_kh, warm_kh = misses_k.sum(axis=1) / STEPS_PER_HOUR
        side.too_cold_kh += float(cold_kh[self._controlled].sum())
        side.too_warm_kh += float(warm_kh[self._controlled].sum())
        side.others_too_cold_kh += float(cold_kh[self._heated & ~self._controlled].sum())
        side.protected_too_cold_kh += float(cold_kh[self._protected].sum())
        side.protected_too_warm_kh += float(warm_kh[self._protected].sum())
        side.heated_too_cold_kh += float(cold_kh[self._heated].sum())
        side.heated_too_warm_kh += float(warm_kh[self._heated].sum())


def _add(totals: dict[str, float], names: Iterable[str], amounts: Array) -> None:
    for name, amount in zip(names, amounts.sum(axis=0).tolist(), strict=True):
        totals[name] = totals.get(name, 0.0) + amount
