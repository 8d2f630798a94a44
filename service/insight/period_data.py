"""A period's records as arrays on the quarter-hour grid."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np

from service.core.timegrid import STEP, STEPS_PER_DAY, steps_between
from service.core.types import Array
from service.insight.comfort import setting_of, temperature_of
from service.insight.period_plant import PeriodPlant
from service.ports import WeatherSeries
from service.records import CycleRecord, Mode
from service.site.bands import Bands, Calendar, Departure
from service.site.mapping import zone_point
from service.site.schema import Site

METERS = ("heat_meter_kwh", "gas_meter_kwh", "electricity_meter_kwh")


class PeriodData:
    """Row i holds the instant start + i steps, and the quarter hour that follows it. NaN stands for unknown.

    Records are added oldest first. The one at the period's end completes its last quarter hour.
    """

    def __init__(self, site: Site, start: datetime, end: datetime) -> None:
        self.site, self.start, self.steps = site, start, steps_between(start, end)
        self.rows = 0  # up to the last record
        self.departures: Sequence[Departure] = ()  # those in force, for bands beyond the last record
        self._calendar = Calendar(site)
        count, zones = self.steps + 1, len(site.zones)
        self.mode: list[Mode | None] = [None] * count
        self.fallback = np.zeros(count, dtype=bool)
        self.acted = np.zeros(count, dtype=bool)  # the controller ran the building or, in shadow mode, could have
        self.is_foreign = np.zeros((count, zones), dtype=bool)  # the room's setpoint was not ours to set
        self.states: dict[int, Array] = {}
        self.low_c, self.high_c, self.occupied, self.temperature_c, self.setpoint_c, self.gain_w = np.full(
            (6, count, zones), np.nan, np.float32
        )
        self.error_1h_k, self.error_4h_k, self.setting_c = np.full((3, count, zones), np.nan, np.float32)
        self.heat_w, self.fuel_w = np.full((2, count), np.nan)
        self.plant = PeriodPlant(site, start, count)
        self.weather = np.full((4, count), np.nan)  # in the order of WeatherSeries
        self.meters_kwh = {name: np.full(count, np.nan) for name in METERS}

    def time(self, row: int) -> datetime:
        return self.start + row * STEP

    def add(self, record: CycleRecord) -> None:
        row = steps_between(self.start, record.time)
        if not 0 <= row <= self.steps:
            return
        self.rows = max(self.rows, row + 1)
        self.mode[row], self.fallback[row] = record.mode, record.fallback
        self.acted[row] = (
            _could_act(self.site, record) if record.mode == Mode.SHADOW else record.is_controlled(self.site)
        )
        foreign = record.foreign_points
        self.is_foreign[row] = [zone_point(name, "setpoint_c") in foreign for name in self.site.zones]
        if record.state is not None and record.time.minute == 0 and record.mode in (Mode.CONTROL, Mode.SHADOW):
            self.states[row] = np.array(record.state)
        for name, totals in self.meters_kwh.items():
            totals[row] = record.readings.get(name, np.nan)
        self._add_zones(row, record)
        self.plant.add(row, record)
        if (past := record.elapsed) and row:
            self.heat_w[row - 1], self.fuel_w[row - 1] = past.heat_w, past.fuel_w
            if past.outdoor_source != "assumed":
                self.weather[:, row - 1] = past.outdoor_c, past.ghi_w_m2, past.dni_w_m2, past.dhi_w_m2

    def _add_zones(self, row: int, record: CycleRecord) -> None:
        for column, (name, zone) in enumerate(self.site.zones.items()):
            if seen := record.zones.get(name):
                at = row, column
                self.low_c[at], self.high_c[at], self.occupied[at] = seen.low_c, seen.high_c, seen.occupied
                self.temperature_c[at], self.gain_w[at] = temperature_of(zone, seen), seen.gain_w
                # An unknown setpoint must not read as a shut valve, which would pass for a saving.
                self.setpoint_c[at] = seen.estimate_c if seen.setpoint_c is None else seen.setpoint_c
                self.error_1h_k[at], self.error_4h_k[at] = seen.error_1h_k, seen.error_4h_k
                self.setting_c[at] = setting_of(zone, seen)

    def bands(self, row: int, count: int) -> Bands:
        """As they were recorded, and as the schedule has them where there is no record."""
        recorded = [table[row : row + count] for table in (self.low_c, self.high_c, self.occupied)]
        if len(recorded[0]) == count and not np.isnan(recorded[0]).any():
            return Bands(recorded[0].astype(float), recorded[1].astype(float), recorded[2] > 0)
        bands = self._calendar.bands(self.time(row), count, self.departures)
        known = ~np.isnan(recorded[0])
        for scheduled, table in zip((bands.low_c, bands.high_c, bands.occupied), recorded, strict=True):
            scheduled[: len(table)][known] = table[known]
        return bands

    def weather_at(self, row: int) -> WeatherSeries:
        return WeatherSeries(self.time(row), *self.weather[:, row : row + 1])

    def naive_forecast(self, row: int, count: int) -> WeatherSeries:
        """The last day over again, joined to the present: a replayed controller must not know the real future."""
        ahead = np.arange(count)
        past = row + (ahead - 1) % STEPS_PER_DAY + 1 - STEPS_PER_DAY
        series = np.where(past >= 0, self.weather[:, np.maximum(past, 0)], np.nan)
        series = np.where(np.isnan(series), np.array([self.weather[0, row], 0, 0, 0])[:, None], series)
        if row >= STEPS_PER_DAY and not np.isnan(
            change_k := self.weather[0, row] - self.weather[0, row - STEPS_PER_DAY]
        ):
            series[0, 1:] += change_k * (1 - np.minimum(ahead[1:], STEPS_PER_DAY) / STEPS_PER_DAY)
        return WeatherSeries(self.time(row), *series)


def _could_act(site: Site, record: CycleRecord) -> bool:
    return not (record.fallback or record.is_blind) and record.is_obeyed(site)
