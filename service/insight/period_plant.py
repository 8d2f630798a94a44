"""The plant room's part of a period's records."""

from datetime import datetime

import numpy as np

from service.core.clocks import ManualClock
from service.core.timegrid import STEP, STEPS_PER_DAY
from service.core.types import Array
from service.prices.book import open_price_book
from service.prices.steps import published_end, step_at
from service.records import CircuitRecord, CycleRecord, Elapsed, SourceRecord
from service.site.plant_room import Purchase
from service.site.schema import Site


class PeriodPlant:
    """Row i is the quarter hour from start + i steps, with a column for each circuit or source. NaN is unknown."""

    def __init__(self, site: Site, start: datetime, count: int) -> None:
        self._site, self._start, plant = site, start, site.plant_room
        self.supply_c, self.asked_c, self.baseline_c, self.circuit_heat_w, self.ceiling_c = np.full(
            (5, count, len(plant.circuits)), np.nan
        )
        self.source_heat_w, self.bought_w, self._recorded_per_kwh = np.full((3, count, len(plant.sources)), np.nan)
        self.price_is_known = np.zeros((count, len(plant.sources)), dtype=bool)
        self.hot_water, self.is_resting = np.zeros((2, count), dtype=bool)
        self._purchases = [plant.purchase_of(index) for index in range(len(plant.sources))]
        self.co2_kg_per_kwh = np.array([each.co2_kg_per_kwh for each in self._purchases])
        # What the site file states stands in until a record gives the price.
        self.price_per_kwh = np.column_stack([self._stated_per_kwh(each, 0, count) for each in self._purchases])

    def add(self, row: int, record: CycleRecord) -> None:
        past, self.is_resting[row] = record.elapsed if row else None, not record.heat_on
        for index in range(len(self._site.plant_room.circuits)):
            if circuit := record.circuit(self._site, index):
                self.asked_c[row, index], self.baseline_c[row, index] = circuit.supply_setpoint_c, _baseline_c(circuit)
                self.ceiling_c[row, index] = circuit.ceiling_c
                if past:
                    self.supply_c[row - 1, index] = circuit.mean_supply_c
                    self.circuit_heat_w[row - 1, index] = circuit.heat_w
        for index, source in enumerate(self._sources_of(record)):
            if source:
                self.price_per_kwh[row, index] = self._recorded_per_kwh[row, index] = source.price_per_kwh
                self.price_is_known[row, index] = source.price_is_known
                if past:
                    self.source_heat_w[row - 1, index], self.bought_w[row - 1, index] = source.heat_w, source.bought_w
        if past:
            self.hot_water[row - 1] = past.hot_water
            if not past.bought_w:
                self._add_only_boiler(row - 1, past)

    def bought_by_kind_w(self, kind: str) -> Array:
        """NaN throughout if no source is of that kind."""
        own = np.array([source.kind == kind for source in self._site.plant_room.sources.values()])
        return self.bought_w[:, own].sum(axis=1) if own.any() else np.full(len(self.bought_w), np.nan)

    def prices_ahead(self, row: int, count: int) -> dict[str, Array]:
        """By tariff, as far as they were published then. Beyond that, the last published day over again."""
        rows, prices = row + np.arange(count), {}
        for purchase in self._site.plant_room.purchases:
            recorded = np.append(self._recorded_per_kwh[:, purchase.sources[0]], np.full(count, np.nan))
            if _is_day_ahead(purchase):
                hidden_from = published_end(self._start + row * STEP) - step_at(self._start)
                recorded[hidden_from:] = np.nan
                for ahead in rows[np.isnan(recorded[rows]) & (rows >= STEPS_PER_DAY)]:
                    recorded[ahead] = recorded[ahead - STEPS_PER_DAY]
                otherwise = np.full(count, self.price_per_kwh[row, purchase.sources[0]])
            else:
                otherwise = self._stated_per_kwh(purchase, row, count)
            prices[purchase.name] = np.where(np.isnan(recorded[rows]), otherwise, recorded[rows])
        return prices

    def _stated_per_kwh(self, purchase: Purchase, row: int, count: int) -> Array:
        tariff, start = purchase.tariff, self._start + row * STEP
        if _is_day_ahead(purchase):
            return np.full(count, purchase.assumed_per_kwh if tariff.price_per_kwh is None else tariff.price_per_kwh)
        book = open_price_book(purchase.name, tariff, purchase.assumed_per_kwh, self._site.site.tz, ManualClock(start))
        return book.cached(start, count).per_kwh

    def _sources_of(self, record: CycleRecord) -> list[SourceRecord | None]:
        """In the site's order. An only source is the same one whatever it was called, if it is of the same kind."""
        sources = self._site.plant_room.sources
        if len(sources) == len(record.sources) == 1 and record.sources[0].kind == self._site.plant_room.source(0).kind:
            return [record.sources[0]]
        by_name = {source.name: source for source in record.sources}
        return [by_name.get(name) for name in sources]

    def _add_only_boiler(self, row: int, past: Elapsed) -> None:
        """As stored by a release that knew no other source."""
        kinds = [source.kind for source in self._site.plant_room.sources.values()]
        if "boiler" in kinds:
            own = np.arange(len(kinds)) == kinds.index("boiler")
            self.source_heat_w[row], self.bought_w[row] = own * past.heat_w, own * past.fuel_w


def _is_day_ahead(purchase: Purchase) -> bool:
    return purchase.tariff.file is not None or purchase.tariff.source is not None


def _baseline_c(circuit: CircuitRecord) -> float | None:
    """What the BMS's own curve gave, where that is in charge."""
    if circuit.steering == "watched":
        return circuit.supply_setpoint_c
    pairs = (circuit.supply_setpoint_c, circuit.offset_k), (circuit.wanted_supply_c, circuit.wanted_offset_k)
    return next(
        (supply_c - offset_k for supply_c, offset_k in pairs if supply_c is not None and offset_k is not None), None
    )
