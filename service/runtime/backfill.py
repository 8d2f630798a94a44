"""The recent past, to warm the filter: from our own records, or else from the BMS's logs."""

import logging
from bisect import bisect_right
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from service.bms.client import BmsClient
from service.control.curve import preheat_steps
from service.core.timegrid import STEP
from service.core.timeouts import TimeoutRunner
from service.model.signals import Conditions
from service.model.sun import conditions
from service.ports import WeatherError, WeatherSeries
from service.records import CycleRecord, Journal
from service.runtime.forecast import Forecaster
from service.site.bands import Bands, Calendar
from service.site.mapping import zone_point
from service.site.schema import Site

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Past:
    """A row for each quarter hour from `start`."""

    start: datetime
    values: list[dict[str, float]]  # readings then, and setpoints from then on; empty where nothing is known
    conditions: Conditions
    bands: Bands


class Backfill:
    def __init__(
        self, site: Site, client: BmsClient, forecaster: Forecaster, journal: Journal | None, runner: TimeoutRunner
    ) -> None:
        self._site, self._client, self._forecaster, self._journal, self._runner = (
            site,
            client,
            forecaster,
            journal,
            runner,
        )
        self._calendar = Calendar(site)

    def before(self, time: datetime, steps: int, outdoor_c: float) -> Past:
        """`outdoor_c` stands in where neither the sensor nor the weather source knows better."""
        times = [time - (steps - row) * STEP for row in range(steps)]
        stored = {record.time: record for record in self._stored(times[0], time)}
        values = [_values(self._site, stored[moment]) if moment in stored else {} for moment in times]
        if not all(values):
            values = [own or logged for own, logged in zip(values, self._logged(times), strict=True)]
        bands = self._calendar.bands(times[0], steps + preheat_steps(self._site) + 1)
        weather = self._weather(times, values, outdoor_c) if any(values) else _still(times[0], steps, outdoor_c)
        return Past(times[0], values, conditions(self._site, weather, bands.occupied), bands)

    def _stored(self, start: datetime, end: datetime) -> Sequence[CycleRecord]:
        journal = self._journal
        try:
            return self._runner.call(lambda: journal.records(start, end)) if journal else []
        except Exception as error:
            log.warning("The stored history cannot be read: %s", error)
            return []

    def _logged(self, times: list[datetime]) -> list[dict[str, float]]:
        logs, _ = self._client.history(times[0] - STEP, times[-1], self._runner.timeout_s or 1)
        rows: list[dict[str, float]] = [{} for _ in times]
        for name, samples in logs.items():
            stamps = [stamp for stamp, _ in samples]
            for row, moment in zip(rows, times, strict=True):
                newest = bisect_right(stamps, moment) - 1
                if newest >= 0 and (moment - stamps[newest]).total_seconds() <= self._client.specs[name].max_age_s:
                    row[name] = samples[newest][1]
        return rows

    def _weather(self, times: list[datetime], values: list[dict[str, float]], outdoor_c: float) -> WeatherSeries:
        series = _still(times[0], len(times), outdoor_c)
        with suppress(WeatherError):
            series = WeatherSeries(times[0], *self._forecaster.fetch(times[0], len(times)))
        series.outdoor_c[:] = [row.get("outdoor_c", c) for row, c in zip(values, series.outdoor_c, strict=True)]
        return series


def _still(start: datetime, steps: int, outdoor_c: float) -> WeatherSeries:
    return WeatherSeries(start, np.full(steps, outdoor_c), *np.zeros((3, steps)))


def _values(site: Site, record: CycleRecord) -> dict[str, float]:
    in_force = {zone_point(name, "setpoint_c"): zone.setpoint_c for name, zone in record.zones.items()}
    in_force |= record.steering_values(site) | {"heat_enable": float(record.heat_on)}
    known = {name: value for name, value in in_force.items() if value is not None}
    return record.readings | known if record.readings else {}
