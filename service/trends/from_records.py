"""A trend log from the daemon's own records, or from the history that a BMS keeps."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime

import numpy as np

from service.core.errors import InputError
from service.core.timegrid import STEP_S
from service.records.cycle import CycleRecord
from service.site.mapping import zone_point
from service.site.schema import Site
from service.trends.log import GHI, Series, TrendLog
from service.trends.resample import to_grid

# Means over the step that follows the row, as the daemon had them from its weather source.
SOURCE_OUTDOOR = "source_outdoor_c"
DNI = "dni_w_m2"
DHI = "dhi_w_m2"


def log_from_history(site: Site, samples: Mapping[str, Sequence[tuple[datetime, float]]]) -> TrendLog:
    """`samples` are checked, and in our units."""
    timed = {point: [(time.timestamp(), value) for time, value in pairs] for point, pairs in samples.items()}
    return _resample(site, timed, "the BMS's history")


def log_from_cycles(site: Site, records: Iterable[CycleRecord]) -> TrendLog:
    """`records` come oldest first. It adds `<zone>.occupied` and `<zone>.window_open`, as 0 or 1."""
    values: dict[str, dict[float, float]] = defaultdict(dict)  # a repeated cycle replaces the one before
    for record in records:
        time_s = record.time.timestamp()
        for point, value in _at_start(site, record).items():
            if value is not None:
                values[point][time_s] = value
        for point, value in _elapsed(record).items():
            values[point][time_s - STEP_S] = value
    if not values:
        raise InputError("no cycles are stored for this site; run the daemon first, or give trend logs with --data")
    loggable = set(site.loggable_points()) - {GHI}
    readings = {point: list(timed.items()) for point, timed in values.items() if point in loggable}
    log = _resample(site, readings, "the stored cycles")
    grid_s = log.start.timestamp() + STEP_S * np.arange(len(log))
    # What the daemon set or worked out is known step by step, and not at all in a missed cycle.
    exact = [
        point for point in values if point not in loggable or point.endswith(("setpoint_c", "offset_k", "heat_enable"))
    ]
    columns = {point: np.array([values[point].get(time_s, np.nan) for time_s in grid_s], float) for point in exact}
    return replace(log, columns=log.columns | columns)


def _at_start(site: Site, record: CycleRecord) -> dict[str, float | None]:
    values = {point: record.readings.get(point) for point in ("outdoor_c", "heat_meter_kwh", "hot_water")}
    for circuit in site.plant_room.circuits:
        if seen := record.circuit(site, circuit.index):
            values |= {circuit.point(role): getattr(seen, role) for role in ("supply_c", "return_c", "flow_m3_h")}
    values |= record.steering_values(site) | {"heat_enable": record.heat_on}
    for name, zone in record.zones.items():
        for role in ("temperature_c", "valve", "setpoint_c", "occupied", "window_open"):
            values[zone_point(name, role)] = getattr(zone, role)
    return values


def _elapsed(record: CycleRecord) -> dict[str, float]:
    past, values = record.elapsed, {}
    if past and past.outdoor_source == "weather":
        values[SOURCE_OUTDOOR] = past.outdoor_c
    if past and past.sun_known:
        values |= {GHI: past.ghi_w_m2, DNI: past.dni_w_m2, DHI: past.dhi_w_m2}
    return values


def _resample(site: Site, samples: Mapping[str, Sequence[tuple[float, float]]], origin: str) -> TrendLog:
    points = [point for point in site.loggable_points() if samples.get(point)]
    if not any(point.endswith(".temperature_c") for point in points):
        raise InputError(f"no room temperature is in {origin} for this period; give trend logs with --data")
    series = [Series(point, origin, *np.array(samples[point], float).T) for point in points]
    return to_grid(site, series, [f"Read from {origin}."])
