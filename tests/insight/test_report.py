from datetime import date

import pytest

from service.insight.period_data import PeriodData
from service.insight.report import days_of, summarise
from service.records import Mode, ZoneRecord
from tests.storage.samples import at, cycle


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
