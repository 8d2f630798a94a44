"""A run as a CSV file, which `identify` reads as it is."""

import csv
from pathlib import Path

from service.core.errors import InputError
from service.records import CycleRecord
from service.simulation.closed_loop import Run
from service.site.mapping import zone_point


def write_trace(run: Run, path: Path) -> None:
    others = sorted({name for record in run.records for name in record.readings} - {"heartbeat"})
    rows = [_row(run, record, index >= run.warm_up, others) for index, record in enumerate(run.records)]
    try:
        with path.open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file)
            writer.writerow(map(_as_text, rows[0]))
            writer.writerows(row.values() for row in rows)
    except OSError as error:
        raise InputError(f"--trace {path}: {error.strerror}; name a file that this user can write") from None


def _row(run: Run, record: CycleRecord, scored: bool, others: list[str]) -> dict[str, str | float | None]:
    values = {"outdoor_c": record.readings.get("outdoor_c")}
    for circuit in run.site.plant_room.circuits:
        values[circuit.point("supply_c")] = record.readings.get(circuit.point("supply_c"))
    values |= record.steering_values(run.site)
    for name, zone in run.site.zones.items():
        seen = record.zones[name]
        if zone.controlled or zone.has_sensor:
            values[zone_point(name, "temperature_c")] = seen.temperature_c
        if zone.controlled:
            values[zone_point(name, "valve")] = seen.valve
            values[zone_point(name, "setpoint_c")] = seen.setpoint_c
    values["heat_enable"] = int(record.heat_on)
    values |= {name: record.readings.get(name) for name in ("heat_meter_kwh", "gas_meter_kwh")}
    values |= {name: record.readings.get(name) for name in others if name not in values}
    rounded = {name: None if value is None else round(value, 4) for name, value in values.items()}
    return {"time": record.time.astimezone(run.site.site.tz).isoformat(), "scored": int(scored), **rounded}


def _as_text(title: str) -> str:
    """A spreadsheet would run a zone's name that begins like a formula."""
    return f"'{title}" if title.startswith(("=", "+", "-", "@")) else title
