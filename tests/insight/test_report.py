from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from service.insight.meters import metered
from service.insight.period_data import PeriodData
from service.insight.report import days_of, summarise
from service.records import Mode, ZoneRecord
from tests.storage.samples import at, cycle
from tests.web.buildings import mixed_day, released


def report_on(site, records):
    period = PeriodData(site, at(0), at(672))
    for record in records:
        period.add(record)
    return summarise(period, None, at(8))


def test_cold_and_warm_are_kept_apart_and_gaps_count_for_neither(office):
    seen = [(19.0, True), (19.7, True), (21.0, True), (25.0, True), (None, True), (18.0, False)]
    records = [cycle(step) for step in range(len(seen))]
    for record, (air_c, occupied) in zip(records, seen, strict=True):
        record.zones["room-2"] = ZoneRecord(20, 23, occupied, air_c, estimate_c=21, error_4h_k=air_c and -0.5)
    zone = report_on(office, records).zones[1]
    assert (zone.hours, zone.occupied_in_band_share, zone.too_cold_h, zone.too_warm_h) == (1.25, 0.5, 0.5, 0.25)
    assert (zone.too_cold_kh, zone.too_warm_kh, zone.worst_cold_k, zone.rmse_4h_k) == pytest.approx(
        (0.825, 0.5, 2, 0.5)
    )


def test_hours_add_up_and_a_fallback_is_not_control(office):
    records = [cycle(0), cycle(1, fallback=True), cycle(2, mode=Mode.SHADOW, fallback=True), cycle(5, mode=Mode.OFF)]
    expected = {"control": 0.25, "fallback": 0.25, "shadow": 0.25, "off": 0.25, "curve": 0, "unrecorded": 1}
    assert report_on(office, records).hours == expected


@pytest.mark.parametrize(
    ("totals", "used"),
    [
        ([9000, 9001, None, None, 9005], 5),
        ([9000, 9001, 0, 0, 9005], 5),
        ([0, 9000, 9001, 9005], 5),
        ([9000, 9001, 50_000, 9003, 9005], 5),
        ([9000, 9003, 0, 1, 2], 5),
    ],
    ids=["gap", "dropout", "dropout-first", "spike", "replaced"],
)
def test_meters_as_they_misbehave(office, totals, used):
    records = [cycle(step, readings={"gas_meter_kwh": total}) for step, total in enumerate(totals) if total is not None]
    report = report_on(office, records)
    assert (report.gas_meter.kwh, report.heat_meter) == (used, None)


def test_periods():
    assert days_of("week", date(2026, 1, 4)) == (date(2025, 12, 29), date(2026, 1, 4))
    assert days_of("month", date(2024, 2, 10)) == (date(2024, 2, 1), date(2024, 2, 29))


def report_over(site, records):
    period = PeriodData(site, records[0].time, records[-1].time)
    for record in records:
        period.add(record)
    return summarise(period, None, records[-1].time)


def test_sources_circuits_and_meters_agree_with_the_plant():
    site, records = mixed_day()
    report = report_over(site, records)
    pump, boiler = report.sources
    assert sum(circuit.heat_kwh for circuit in report.circuits) == pytest.approx(report.heat_kwh, rel=1e-4)
    assert pump.bought_kwh + boiler.bought_kwh == pytest.approx(report.fuel_kwh, rel=1e-4)
    assert pump.cost == pytest.approx(sum(record.sources[0].cost_per_h for record in records[1:]) / 4, rel=1e-4)
    assert (pump.co2_kg, pump.prices_known) == (pytest.approx(0.27 * pump.bought_kwh), True)
    assert (report.electricity_meter.model_kwh, report.gas_meter.model_kwh) == (pump.bought_kwh, boiler.bought_kwh)
    # A charge takes 4 kWh. During the morning's preheating, the model claims some of that for the rooms.
    assert report_over(site, records[:30]).heat_meter.hot_water_kwh == pytest.approx(4, rel=0.03)
    assert 5 < report.heat_meter.hot_water_kwh <= 8
    assert report.heat_meter.kwh - report.heat_meter.hot_water_kwh == pytest.approx(report.heat_kwh, rel=0.05)
    assert 28 < report.circuits[0].mean_supply_c < 35 < report.circuits[1].mean_supply_c


@pytest.mark.parametrize(("every", "hot_water_kwh"), [(1, 10), (4, 10), (48, None)])
def test_hot_water_is_what_the_meter_shows_over_the_model_unless_it_reports_too_seldom(every, hot_water_kwh):
    charging = np.isin(np.arange(97), [21, 22])
    model_w = np.where(charging, 2000.0, 8000.0)
    totals_kwh = np.append(0, np.cumsum(model_w / 4000 + 5 * charging))[np.arange(97) // every * every]
    found = metered(totals_kwh, model_w, charging, 50_000)
    assert (found.kwh, found.model_kwh, found.hot_water_kwh) == (199, 189, hot_water_kwh)


def test_records_of_the_first_release_count_as_the_boilers_at_an_assumed_price(office):
    elapsed = replace(cycle(0).elapsed, heat_w=3600, fuel_w=4000)
    report = report_over(office, [released(cycle(step, elapsed=elapsed)) for step in range(5)])
    (boiler,), (circuit,) = report.sources, report.circuits
    assert (boiler.bought_kwh, boiler.cost, boiler.prices_known) == (4, pytest.approx(0.44), False)
    assert (circuit.heat_kwh, report.electricity_meter) == (3.6, None)
