"""The report on a week or a month."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from service.core.timegrid import STEPS_PER_DAY, STEPS_PER_HOUR, floor_to_step, steps_between
from service.core.types import Array
from service.insight.comfort import TOLERANCE_K, is_watched
from service.insight.period_data import PeriodData
from service.insight.savings import Replay, Saving
from service.records import Mode

ReportPeriod = Literal["week", "month"]

_METER_HEADROOM = 3  # over the radiators' rated output; a meter may serve hot water too


@dataclass(frozen=True)
class ZoneReport:
    zone: str
    watched: bool
    measured: bool  # otherwise the figures rest on the model's estimate
    hours: float  # with a temperature
    occupied_in_band_share: float | None  # of the occupied time, within the tolerance
    too_cold_h: float  # by more than the tolerance, as the next
    too_warm_h: float
    too_cold_kh: float  # with no tolerance, as the rest
    too_warm_kh: float
    worst_cold_k: float
    rmse_1h_k: float | None
    rmse_4h_k: float | None


@dataclass(frozen=True)
class Metered:
    kwh: float
    hours: float  # that its readings span
    model_kwh: float | None  # the model's figure for those hours; None if it lacks many of them


@dataclass(frozen=True)
class Report:
    first_day: date
    last_day: date
    until: datetime  # how far into the period it reaches
    hours: dict[str, float]  # so far: in each mode, in `fallback` (taken out of control), and `unrecorded`
    zones: list[ZoneReport]  # those with radiators
    rmse_1h_k: float | None
    rmse_4h_k: float | None
    heat_kwh: float  # the model's estimate of what was used, in every mode, as the fuel
    fuel_kwh: float
    heat_meter: Metered | None
    gas_meter: Metered | None
    replay_done: bool  # until then the two below are None
    saving: Saving | None  # in control mode
    shadow_saving: Saving | None  # what control would have done in shadow mode


def days_of(period: ReportPeriod, day: date) -> tuple[date, date]:
    """The first and the last day of the week (from Monday) or month that holds `day`."""
    if period == "week":
        monday = day - timedelta(day.weekday())
        return monday, monday + timedelta(6)
    return day.replace(day=1), (day.replace(day=28) + timedelta(4)).replace(day=1) - timedelta(1)


def summarise(period: PeriodData, replay: Replay | None, now: datetime) -> Report:
    """`replay` is None while it has not caught up."""
    local = period.site.site.tz
    rows = int(np.clip(steps_between(period.start, floor_to_step(now)), 0, period.steps))
    heated = [(column, name) for column, (name, zone) in enumerate(period.site.zones.items()) if zone.radiators]
    most_w = _METER_HEADROOM * sum(one.nominal_w for zone in period.site.zones.values() for one in zone.radiators)
    return Report(
        first_day=period.start.astimezone(local).date(),
        last_day=period.time(period.steps - 1).astimezone(local).date(),
        until=period.time(rows),
        hours=_hours(period, rows),
        zones=[_zone_report(period, rows, column, name) for column, name in heated],
        rmse_1h_k=_rms(period.error_1h_k[:rows]),
        rmse_4h_k=_rms(period.error_4h_k[:rows]),
        heat_kwh=_kwh(period.heat_w),
        fuel_kwh=_kwh(period.fuel_w),
        heat_meter=_metered(period.meters_kwh["heat_meter_kwh"], period.heat_w, most_w),
        gas_meter=_metered(period.meters_kwh["gas_meter_kwh"], period.fuel_w, most_w),
        replay_done=replay is not None,
        saving=replay.saving(Mode.CONTROL) if replay else None,
        shadow_saving=replay.saving(Mode.SHADOW) if replay else None,
    )


def _hours(period: PeriodData, rows: int) -> dict[str, float]:
    hours = dict.fromkeys([*(mode.value for mode in Mode), "fallback", "unrecorded"], 0.0)
    for mode, fallback in zip(period.mode[:rows], period.fallback, strict=False):
        name = "unrecorded" if mode is None else "fallback" if fallback and mode == Mode.CONTROL else mode.value
        hours[name] += 1 / STEPS_PER_HOUR
    return hours


def _zone_report(period: PeriodData, rows: int, column: int, name: str) -> ZoneReport:
    zone = period.site.zones[name]
    known = np.flatnonzero(~np.isnan(period.temperature_c[:rows, column]))
    air_c, low_c, high_c = (
        table[known, column].astype(float) for table in (period.temperature_c, period.low_c, period.high_c)
    )
    cold_k, warm_k = np.maximum([low_c - air_c, air_c - high_c], 0).round(4)
    in_band = (np.maximum(cold_k, warm_k) <= TOLERANCE_K)[period.occupied[known, column] > 0]
    return ZoneReport(
        zone=name,
        watched=is_watched(zone),
        measured=zone.has_sensor,
        hours=len(known) / STEPS_PER_HOUR,
        occupied_in_band_share=float(in_band.mean()) if len(in_band) else None,
        too_cold_h=int((cold_k > TOLERANCE_K).sum()) / STEPS_PER_HOUR,
        too_warm_h=int((warm_k > TOLERANCE_K).sum()) / STEPS_PER_HOUR,
        too_cold_kh=float(cold_k.sum()) / STEPS_PER_HOUR,
        too_warm_kh=float(warm_k.sum()) / STEPS_PER_HOUR,
        worst_cold_k=float(cold_k.max(initial=0)),
        rmse_1h_k=_rms(period.error_1h_k[:rows, column]),
        rmse_4h_k=_rms(period.error_4h_k[:rows, column]),
    )


def _rms(errors_k: NDArray[np.floating]) -> float | None:
    known = errors_k[~np.isnan(errors_k)].astype(float)
    return float(np.sqrt(np.mean(known**2))) if known.size else None


def _kwh(power_w: Array) -> float:
    return float(np.nansum(power_w)) / STEPS_PER_HOUR / 1000


def _metered(totals_kwh: Array, model_w: Array, most_w: float) -> Metered | None:
    rows = np.flatnonzero(~np.isnan(totals_kwh))
    if len(rows) < 2:
        return None
    used_kwh = _used_kwh(list(zip(rows.tolist(), totals_kwh[rows].tolist(), strict=True)), most_w)
    spanned_w = model_w[rows[0] : rows[-1]]
    model_kwh = _kwh(spanned_w) if np.isnan(spanned_w).mean() < 0.02 else None
    return Metered(used_kwh, len(spanned_w) / STEPS_PER_HOUR, model_kwh)


def _used_kwh(readings: list[tuple[int, float]], most_w: float) -> float:
    """Sums a running total's rises, by row. It may drop to zero and come back, spike, roll over or be replaced.

    Each reading continues the run of readings whose last one lies closest below it, if the rise is possible.
    """
    ends: list[tuple[int, float]] = []
    used_kwh = 0.0
    for row, total_kwh in readings:
        # A meter may report once a day.
        fits = [
            end
            for end in ends
            if 0 <= total_kwh - end[1] <= most_w / 1000 * (row - end[0] + STEPS_PER_DAY) / STEPS_PER_HOUR
        ]
        if last := max(fits, key=lambda end: end[1], default=None):
            ends.remove(last)
            used_kwh += total_kwh - last[1]
        ends = [*ends[-3:], (row, total_kwh)]
    return used_kwh
