"""Gauges that are made afresh for each scrape."""

from collections.abc import Iterable

from prometheus_client.core import GaugeMetricFamily, Metric


def gauge(name: str, meaning: str, value: float | None) -> Metric:
    return gauges(name, meaning, [], [(value,)])


def gauges(name: str, meaning: str, labels: list[str], rows: Iterable[tuple]) -> Metric:
    """A row is the labels' values and then the number. An unknown number has no series."""
    family = GaugeMetricFamily(f"hydronic_{name}", meaning, labels=labels)
    for *values, number in rows:
        if number is not None:
            family.add_metric(values, float(number))
    return family
