"""Prometheus metrics. They come from memory, so a scrape works while the database is down."""

import time
from collections.abc import Callable, Iterator
from importlib.metadata import version

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector
from prometheus_client.core import CounterMetricFamily, Metric

from service.core.timegrid import STEP_S
from service.records import Actor, CycleRecord, Journal, Mode, Severity, ZoneRecord
from service.runtime.runtime import Runtime
from service.storage.history import series_of
from service.web.gauges import gauge, gauges
from service.web.plant_metrics import PlantTotals, plant_metrics

_VERSION = version("hydronic")
_DURATIONS_S = (0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 120, 300)

_SITE_GAUGES: dict[str, tuple[str, Callable[[CycleRecord], float | None]]] = {
    "fallback": ("1 if a plan was due and there is no fresh one.", lambda r: r.fallback),
    "outdoor_temperature_celsius": ("From the sensor, or else the weather.", lambda r: series_of(r).get("outdoor_c")),
    "supply_temperature_celsius": ("Measured supply of the first circuit.", lambda r: r.circuits[0].supply_c),
    "supply_setpoint_celsius": ("Supply setpoint in force in the first circuit.", lambda r: r.supply_setpoint_c),
    "dropped_readings": ("Points whose reading the last cycle dropped.", lambda r: len(r.dropped)),
}

_ZONE_GAUGES: dict[str, tuple[str, Callable[[ZoneRecord], float | None]]] = {
    "temperature_celsius": ("Measured air temperature.", lambda z: z.temperature_c),
    "estimated_temperature_celsius": ("The filter's air temperature.", lambda z: z.estimate_c),
    "band_low_celsius": ("Lower edge of the comfort band.", lambda z: z.low_c),
    "band_high_celsius": ("Upper edge of the comfort band.", lambda z: z.high_c),
    "setpoint_celsius": ("Setpoint in force.", lambda z: z.setpoint_c),
    "estimated_setting_celsius": ("Where a thermostat that we cannot write seems to be set.", lambda z: z.setting_c),
    "occupied": ("1 while the zone is in use.", lambda z: z.occupied),
    "valve_opening_ratio": ("Measured or else estimated opening.", lambda z: z.opening if z.valve is None else z.valve),
    "flow_grams_per_second": ("Estimated water flow.", lambda z: z.flow_kg_s and z.flow_kg_s * 1000),
}


def metrics_registry(runtime: Runtime, journal: Journal) -> CollectorRegistry:
    own = CollectorRegistry()
    ProcessCollector(registry=own)
    totals = _Totals(own)
    runtime.status.subscribe(totals.count)
    registry = CollectorRegistry()
    registry.register(_SiteCollector(runtime, journal, own, totals))
    return registry


class _Totals:
    """What adds up from cycle to cycle."""

    def __init__(self, registry: CollectorRegistry) -> None:
        def counter(name: str, meaning: str) -> Counter:
            return Counter(f"hydronic_{name}", meaning, registry=registry)

        self._cycles = counter("cycles", "Cycles run.")
        self._fallbacks = counter("fallback_cycles", "Cycles in which a plan was due and there was no fresh one.")
        self._missed = counter("missed_cycles", "Quarter hours without a cycle.")
        self._writes = counter("writes", "Setpoints that the BMS took, without the heartbeat.")
        self._failed_writes = counter("failed_writes", "Setpoints that the BMS did not take.")
        self._heat = counter("estimated_heat_joules", "Heat given to the building, by the model.")
        self._fuel = counter("estimated_fuel_joules", "Energy bought, of whatever kind, by the model.")
        self._plant = PlantTotals(registry)
        self._duration = Histogram(
            "hydronic_cycle_duration_seconds", "Time that a cycle took.", buckets=_DURATIONS_S, registry=registry
        )
        self._last: CycleRecord | None = None
        self.last_cycle_s: float | None = None  # by the wall clock, which Prometheus shares and the demo's does not

    def count(self, record: CycleRecord) -> None:
        self._cycles.inc()
        self._fallbacks.inc(record.fallback)
        self._writes.inc(len(record.written))
        self._failed_writes.inc(len(record.failed_writes))
        if "total" in record.timings_ms:
            self._duration.observe(record.timings_ms["total"] / 1000)
        if self._last is None or self._last.time != record.time:  # a repeated quarter hour counts once
            self._missed.inc(record.missed_cycles)
            self._plant.count(record)
            if record.elapsed:
                self._heat.inc(max(0, record.elapsed.heat_w) * STEP_S)
                self._fuel.inc(max(0, record.elapsed.fuel_w) * STEP_S)
        self._last, self.last_cycle_s = record, time.time()


class _SiteCollector:
    """Everything, with the site's label."""

    def __init__(self, runtime: Runtime, journal: Journal, own: CollectorRegistry, totals: _Totals) -> None:
        self._runtime, self._journal, self._own, self._totals = runtime, journal, own, totals

    def collect(self) -> Iterator[Metric]:
        record = self._runtime.status.record
        cycle = (*_cycle_metrics(record), *plant_metrics(self._runtime.site, record)) if record else ()
        for metric in (*self._own.collect(), *self._daemon_metrics(), *self._storage_metrics(), *cycle):
            metric.samples = [
                sample._replace(labels={"site": self._runtime.site.site.key, **sample.labels})
                for sample in metric.samples
                if not sample.name.endswith("_created")
            ]
            yield metric

    def _daemon_metrics(self) -> Iterator[Metric]:
        mode, severities = self._runtime.settings.mode, [alarm.severity for alarm in self._runtime.alarms.active]
        yield gauges("build_info", "The release that runs.", ["version"], [(_VERSION, 1)])
        yield gauge("ready", "1 while /readyz answers 200.", self._runtime.status.why_not_ready() is None)
        yield gauges("mode", "1 for the mode that is set.", ["mode"], ((m.value, m == mode) for m in Mode))
        yield gauges("alarms", "Open alarms.", ["severity"], ((s.value, severities.count(s)) for s in Severity))
        failing = sum(each.problem is not None for each in self._runtime.notifier.states())
        yield gauge("failing_destinations", "Recipients and webhooks to which alarms cannot be sent.", failing)
        yield gauge("last_cycle_timestamp_seconds", "When the last cycle ended.", self._totals.last_cycle_s)

    def _storage_metrics(self) -> Iterator[Metric]:
        health = self._journal.health()
        yield gauge("database_up", "1 while the database takes records.", health.problem is None)
        yield gauge("spooled_records", "Records that wait for the database.", health.spooled)
        yield CounterMetricFamily("hydronic_lost_records", "Records that never reached the database.", health.lost)


def _cycle_metrics(record: CycleRecord) -> Iterator[Metric]:
    zones = record.zones.items()
    yield gauges("actor", "1 for whose setpoints are sent.", ["actor"], ((a.value, a == record.actor) for a in Actor))
    stages = ((stage, ms / 1000) for stage, ms in record.timings_ms.items() if stage != "total")
    yield gauges("stage_duration_seconds", "Time that each stage of the last cycle took.", ["stage"], stages)
    for name, (meaning, of_record) in _SITE_GAUGES.items():
        yield gauge(name, meaning, of_record(record))
    for name, (meaning, of_zone) in _ZONE_GAUGES.items():
        yield gauges(f"zone_{name}", meaning, ["zone"], ((key, of_zone(zone)) for key, zone in zones))
    errors = (row for key, zone in zones for row in ((key, "1h", zone.error_1h_k), (key, "4h", zone.error_4h_k)))
    yield gauges("zone_prediction_error_celsius", "Measured less predicted temperature.", ["zone", "lead"], errors)
