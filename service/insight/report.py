"""The report on a week or a month."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from service.core.timegrid import STEPS_PER_HOUR, floor_to_step, steps_between
from service.core.types import Array
from service.insight.best_curve import BestCurve
from service.insight.comfort import TOLERANCE_K
from service.insight.meters import Metered, energy_kwh, metered
from service.insight.period_data import PeriodData
from service.insight.saving_figures import Saving
from service.insight.savings import Replay
from service.model.signals import NO_HEAT_C
from service.records import Mode
from service.site.circuits import Circuit
from service.site.sources import SourceKind
from service.trial.meters import most_metered_w
from service.trial.summary import TrialSummary

ReportPeriod = Literal["week", "month"]


@dataclass(frozen=True)
class ZoneReport:
    zone: str
    watched: bool
    represented: bool  # it has no sensor, and is protected through measured rooms like it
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
class CircuitReport:
    name: str
    heat_kwh: float  # the model's estimate
    mean_supply_c: float | None  # weighted by that heat


@dataclass(frozen=True)
class SourceReport:
    """The model's estimates for space heating. The cost leaves out peak and return charges."""

    name: str
    kind: SourceKind
    heat_kwh: float
    bought_kwh: float
    cost: float
    co2_kg: float
    prices_known: bool  # or else some were guessed, or assumed for want of a tariff
    co2_known: bool  # or else a typical emission factor is assumed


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
    fuel_kwh: float  # all that was bought, of whatever kind
    circuits: list[CircuitReport]
    sources: list[SourceReport]
    heat_meter: Metered | None
    gas_meter: Metered | None
    electricity_meter: Metered | None
    replay_done: bool  # until then the two below are None
    saving: Saving | None  # in control mode
    shadow_saving: Saving | None  # what control would have done in shadow mode
    best_curve: BestCurve | None = None  # a second rival for `saving` or, without one, for `shadow_saving`
    best_curve_done: bool = True  # or else a search is under way, and the above is missing or covers fewer hours
    trial: TrialSummary | None = None  # the latest that ran in this period, as it stands now. The only measurement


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
    return Report(
        first_day=period.start.astimezone(local).date(),
        last_day=period.time(period.steps - 1).astimezone(local).date(),
        until=period.time(rows),
        hours=_hours(period, rows),
        zones=[_zone_report(period, rows, column, name) for column, name in heated],
        rmse_1h_k=_rms(period.error_1h_k[:rows]),
        rmse_4h_k=_rms(period.error_4h_k[:rows]),
        heat_kwh=energy_kwh(period.heat_w),
        fuel_kwh=energy_kwh(period.fuel_w),
        circuits=[_circuit_report(period, circuit) for circuit in period.site.plant_room.circuits],
        sources=[_source_report(period, index, name) for index, name in enumerate(period.site.plant_room.sources)],
        heat_meter=_meter(period, "heat_meter_kwh", period.heat_w),
        gas_meter=_meter(period, "gas_meter_kwh", period.plant.bought_by_kind_w("boiler")),
        electricity_meter=_meter(period, "electricity_meter_kwh", period.plant.bought_by_kind_w("heat-pump")),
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
        watched=zone.is_watched,
        represented=name in period.site.represented_zones,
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


def _meter(period: PeriodData, name: str, model_w: Array) -> Metered | None:
    return metered(period.meters_kwh[name], model_w, period.plant.hot_water, most_metered_w(period.site))


def _circuit_report(period: PeriodData, circuit: Circuit) -> CircuitReport:
    supply_c, heat_w = period.plant.supply_c[:, circuit.index], period.plant.circuit_heat_w[:, circuit.index]
    heating = (supply_c > NO_HEAT_C) & (heat_w > 0)
    mean_c = float(np.average(supply_c[heating], weights=heat_w[heating])) if heating.any() else None
    return CircuitReport(circuit.name, energy_kwh(heat_w), mean_c)


def _source_report(period: PeriodData, index: int, name: str) -> SourceReport:
    plant, bought_w = period.plant, period.plant.bought_w[:, index]
    return SourceReport(
        name=name,
        kind=period.site.plant_room.source(index).kind,
        heat_kwh=energy_kwh(plant.source_heat_w[:, index]),
        bought_kwh=energy_kwh(bought_w),
        cost=energy_kwh(bought_w * plant.price_per_kwh[:, index]),
        co2_kg=energy_kwh(bought_w * plant.co2_kg_per_kwh[index]),
        prices_known=bool(plant.price_is_known[~np.isnan(bought_w), index].all()),
        co2_known=period.site.plant_room.purchase_of(index).tariff.co2_kg_per_kwh is not None,
    )
