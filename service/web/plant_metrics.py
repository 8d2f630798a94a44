"""Prometheus metrics of the circuits and the sources."""

from collections.abc import Callable, Iterator

from prometheus_client import CollectorRegistry, Counter
from prometheus_client.core import Metric

from service.core.timegrid import STEP_S, STEPS_PER_HOUR
from service.records import CircuitRecord, CycleRecord, SourceRecord
from service.site.schema import Site
from service.storage.history import is_charging
from service.web.gauges import gauge, gauges

_CIRCUIT_GAUGES: dict[str, tuple[str, Callable[[CircuitRecord], float | None]]] = {
    "supply_temperature_celsius": ("Measured supply temperature.", lambda c: c.supply_c),
    "supply_setpoint_celsius": ("In force; under the BMS's own curve, as expected.", lambda c: c.supply_setpoint_c),
    "supply_offset_celsius": ("Offset to the BMS's own curve that is in force.", lambda c: c.offset_k),
    "return_temperature_celsius": ("Measured return temperature.", lambda c: c.return_c),
    "flow_cubic_meters_per_second": ("Measured flow.", lambda c: c.flow_m3_h and c.flow_m3_h / 3600),
}

_SOURCE_GAUGES: dict[str, tuple[str, Callable[[SourceRecord], float | None]]] = {
    "price_per_kwh": ("Price of what it buys, in the tariff's currency.", lambda s: s.price_per_kwh),
    "price_known": ("0 while that price is guessed or assumed.", lambda s: s.price_is_known),
    # No counter, since a price may be negative.
    "estimated_cost_per_hour": ("By the model, without peak and return charges.", lambda s: s.cost_per_h),
}


class PlantTotals:
    def __init__(self, registry: CollectorRegistry) -> None:
        def counter(label: str, name: str, meaning: str) -> Counter:
            return Counter(f"hydronic_{label}_estimated_{name}", meaning, [label], registry=registry)

        self._circuit_heat = counter("circuit", "heat_joules", "Heat that it took, by the model.")
        self._source_heat = counter("source", "heat_joules", "Heat that it gave for space heating, by the model.")
        self._bought = counter("source", "bought_joules", "Energy that it bought for that, by the model.")
        self._co2 = counter("source", "co2_grams", "CO2 emitted for that energy.")

    def count(self, record: CycleRecord) -> None:
        """Once for each quarter hour."""
        for circuit in record.circuits:
            self._circuit_heat.labels(circuit.name).inc(max(0, circuit.heat_w or 0) * STEP_S)
        for source in record.sources:
            self._source_heat.labels(source.name).inc(max(0, source.heat_w or 0) * STEP_S)
            self._bought.labels(source.name).inc(max(0, source.bought_w or 0) * STEP_S)
            self._co2.labels(source.name).inc(max(0, source.co2_kg_per_h or 0) * 1000 / STEPS_PER_HOUR)


def plant_metrics(site: Site, record: CycleRecord) -> Iterator[Metric]:
    circuits, sources, zones = record.circuits, record.sources, list(site.zones)
    steering = ((each.name, each.steering, 1) for each in circuits)
    yield gauges("circuit_info", "How it is steered.", ["circuit", "steering"], steering)
    heated = ((each.name, zones[index], 1) for each in site.plant_room.circuits for index in each.zones)
    yield gauges("circuit_zone_info", "The zones that it heats.", ["circuit", "zone"], heated)
    for name, (meaning, of_circuit) in _CIRCUIT_GAUGES.items():
        yield gauges(f"circuit_{name}", meaning, ["circuit"], ((each.name, of_circuit(each)) for each in circuits))
    kinds = ((each.name, each.kind, each.tariff, 1) for each in sources)
    yield gauges("source_info", "Its kind, and the tariff at which it buys.", ["source", "kind", "tariff"], kinds)
    for name, (meaning, of_source) in _SOURCE_GAUGES.items():
        yield gauges(f"source_{name}", meaning, ["source"], ((each.name, of_source(each)) for each in sources))
    yield gauge("hot_water_charging", "1 while a hot-water tank is being charged.", is_charging(record))
