"""Series for charts. A row holds every series, and coarser rows are kept up to date, so a year reads quickly."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import select

from service.core.timegrid import DAY_S, STEP_S
from service.core.types import Array
from service.records import CycleRecord
from service.storage import tables
from service.storage.rows import SiteRows

RESOLUTIONS_S = (STEP_S, 3600, 21_600, DAY_S)
_DOUBLE = np.dtype("<f8")
ZONE_SERIES = (
    "temperature_c",
    "valve",
    "setpoint_c",
    "low_c",
    "high_c",
    "estimate_c",
    "opening",
    "flow_kg_s",
    "setting_c",
)
SOURCE_SERIES = ("price_per_kwh", "heat_w", "bought_w", "cost_per_h", "co2_kg_per_h")
_history, _series = tables.history, tables.series


@dataclass(frozen=True)
class History:
    """Means over consecutive UTC periods; NaN where there is no value."""

    time_s: NDArray[np.int64]  # when each begins, in Unix seconds
    series: dict[str, Array]


def series_of(record: CycleRecord) -> dict[str, float]:
    derived = _of_circuits(record) | _of_sources(record)
    if past := record.elapsed:
        derived |= {"heat_w": past.heat_w, "fuel_w": past.fuel_w, "hot_water": float(is_charging(record))}
        if past.outdoor_source == "weather" and "outdoor_c" not in record.readings:
            derived["outdoor_c"] = past.outdoor_c
    for name, zone in record.zones.items():
        derived |= {f"{name}.{quantity}": getattr(zone, quantity) for quantity in ZONE_SERIES}
    return record.readings | {name: value for name, value in derived.items() if value is not None}


def is_charging(record: CycleRecord) -> bool:
    """As the BMS shows it, or else as the supplies did in the quarter hour that has ended."""
    return record.readings.get("hot_water", bool(record.elapsed and record.elapsed.hot_water)) >= 0.5


def source_series(source: str, quantity: str) -> str:
    """Where there are several sources."""
    return f"sources.{source}.{quantity}"


def _of_circuits(record: CycleRecord) -> dict[str, float | None]:
    """Named like the points, whose readings give the rest."""
    series: dict[str, float | None] = {}
    for circuit in record.circuits:
        prefix = f"circuits.{circuit.name}." if len(record.circuits) > 1 else ""
        # What the BMS shows of its own setpoint outranks what we expect of it.
        shown_c = None if circuit.steering == "setpoint" else record.readings.get(f"{prefix}supply_setpoint_c")
        series[f"{prefix}supply_setpoint_c"] = circuit.supply_setpoint_c if shown_c is None else shown_c
        series |= {f"{prefix}supply_offset_k": circuit.offset_k, f"{prefix}heat_w": circuit.heat_w}
    return series


def _of_sources(record: CycleRecord) -> dict[str, float | None]:
    """An only source's figures are the building's. A price that was guessed is a gap."""
    series: dict[str, float | None] = {}
    for source in record.sources:
        own = {quantity: getattr(source, quantity) for quantity in SOURCE_SERIES}
        own["price_per_kwh"] = source.price_per_kwh if source.price_is_known else None
        if len(record.sources) > 1:
            series |= {source_series(source.name, quantity): value for quantity, value in own.items()}
        else:
            series["price_per_kwh"] = own["price_per_kwh"]
    for quantity in ("cost_per_h", "co2_kg_per_h"):
        parts = [getattr(source, quantity) for source in record.sources]
        series[quantity] = sum(parts) if parts and None not in parts else None
    return series


def series_names(rows: SiteRows) -> list[str]:
    """By position."""
    return list(rows.read(_series, select(_series.c.name).order_by(_series.c.position)).scalars())


def rename(rows: SiteRows, new_name: Callable[[str], str]) -> None:
    rows.put(_series, [{"position": place, "name": new_name(name)} for place, name in enumerate(series_names(rows))])


def add(rows: SiteRows, records: Sequence[CycleRecord]) -> None:
    """A later record of a quarter hour replaces the earlier one."""
    by_time = {int(record.time.timestamp()): series_of(record) for record in records}
    known = series_names(rows)
    seen = set(known)
    names = [*known, *dict.fromkeys(name for values in by_time.values() for name in values if name not in seen)]
    rows.put(_series, [{"position": position, "name": names[position]} for position in range(len(known), len(names))])
    steps = [_row(STEP_S, time_s, [values.get(name, np.nan) for name in names]) for time_s, values in by_time.items()]
    rows.put(_history, steps)
    for day_s in {time_s // DAY_S * DAY_S for time_s in by_time}:
        _roll_up(rows, day_s, list(range(len(names))), [time_s for time_s in by_time if 0 <= time_s - day_s < DAY_S])


def read(rows: SiteRows, names: Sequence[str] | None, start_s: int, end_s: int, resolution_s: int) -> History:
    known = series_names(rows)
    time_s = np.arange(start_s // resolution_s * resolution_s, end_s, resolution_s, dtype=np.int64)
    series = {name: np.full(len(time_s), np.nan) for name in (known if names is None else names)}
    positions = [position for position, name in enumerate(known) if name in series]
    for position, means in zip(positions, _table(rows, resolution_s, time_s, positions).T, strict=True):
        np.copyto(series[known[position]], means, where=~np.isnan(means))
    return History(time_s, series)


def _roll_up(rows: SiteRows, day_s: int, positions: list[int], changed_s: list[int]) -> None:
    day = _table(rows, STEP_S, np.arange(day_s, day_s + DAY_S, STEP_S), positions)
    coarse = []
    for resolution_s in RESOLUTIONS_S[1:]:
        periods = day.reshape(DAY_S // resolution_s, resolution_s // STEP_S, len(positions))
        with np.errstate(invalid="ignore"):
            means = np.nansum(periods, axis=1) / np.isfinite(periods).sum(axis=1)
        changed = {(time_s - day_s) // resolution_s for time_s in changed_s}
        coarse += [_row(resolution_s, day_s + period * resolution_s, means[period]) for period in changed]
    rows.put(_history, coarse)


def _row(resolution_s: int, time_s: int, means: Sequence[float]) -> dict[str, object]:
    return {"resolution_s": resolution_s, "time_s": time_s, "means": np.asarray(means, _DOUBLE).tobytes()}


def _table(rows: SiteRows, resolution_s: int, time_s: NDArray[np.int64], positions: list[int]) -> Array:
    """A row for each time and a column for each position. Rows from before a series began are too short for it."""
    table = np.full((len(time_s), len(positions)), np.nan)
    if not table.size:
        return table
    first_s, columns, width = int(time_s[0]), np.array(positions), max(positions) + 1
    query = select(_history.c.time_s, _history.c.means).filter_by(resolution_s=resolution_s)
    query = query.where(_history.c.time_s.between(first_s, int(time_s[-1])))
    gap = np.full(width, np.nan, _DOUBLE).tobytes()
    for chunk in rows.read(_history, query).partitions(2000):
        padded = b"".join((means + gap[len(means) :])[: len(gap)] for _, means in chunk)
        places = [(row_s - first_s) // resolution_s for row_s, _ in chunk]
        table[places] = np.frombuffer(padded, _DOUBLE).reshape(-1, width)[:, columns]
    return table
