from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from service.insight.period_data import PeriodData
from service.insight.savings import estimate_saving
from service.model.parameters import nominal_parameters
from service.records import Mode
from tests.rig import Rig
from tests.web.serving import day_in_control


@cache
def day_on_the_curve():
    rig = Rig()
    rig.runtime.settings.set_mode(Mode.CURVE)
    return rig.run(105)


def as_mode(records, mode):
    return [replace(record, mode=mode) for record in records]


def test_both_sides_match_what_the_plant_really_burns():
    site, records, truths = day_in_control()
    saving, curve_records = estimate_saving(site, None, records), day_on_the_curve()
    assert saving.hours == 26
    assert saving.controller.fuel_kwh == pytest.approx(truths[-1].fuel_kwh - truths[0].fuel_kwh, rel=0.02)
    burnt_kwh = curve_records[-1].readings["gas_meter_kwh"] - curve_records[0].readings["gas_meter_kwh"]
    assert saving.curve.fuel_kwh == pytest.approx(burnt_kwh, rel=0.02)


@pytest.mark.parametrize("leakiness", [1, 2])
def test_the_curve_saves_nothing_over_itself_however_wrong_the_model(office, leakiness):
    parameters = nominal_parameters(office).scaled(infiltration_w_k=leakiness)
    saving = estimate_saving(office, parameters, as_mode(day_on_the_curve(), Mode.CONTROL))
    assert abs(saving.fuel_share) < 0.003


def test_coasting_on_stored_heat_is_no_saving(office):
    records = as_mode(day_on_the_curve(), Mode.CONTROL)
    records[-8:] = [replace(record, elapsed=replace(record.elapsed, supply_c=0)) for record in records[-8:]]
    saving = estimate_saving(office, None, records)
    assert saving.fuel_kwh < 0.3 * (saving.curve.fuel_kwh - saving.controller.fuel_kwh)
    assert saving.controller.too_cold_kh > saving.curve.too_cold_kh + 3


def test_shadow_mode_is_replayed_in_closed_loop():
    site, records, _ = day_in_control()
    real = estimate_saving(site, None, records)
    would = estimate_saving(site, None, as_mode(day_on_the_curve(), Mode.SHADOW))
    assert would.fuel_share == pytest.approx(real.fuel_share, abs=0.02)
    assert would.controller.too_cold_kh < real.controller.too_cold_kh + 1


def test_nothing_is_claimed_without_a_day_of_sound_records():
    site, records, _ = day_in_control()
    guessed = [replace(r, elapsed=r.elapsed and replace(r.elapsed, outdoor_source="assumed")) for r in records]
    edited = [replace(record, state=record.state[:-1]) for record in records]
    for useless in ([], records[:90], as_mode(records, Mode.CURVE), guessed, edited):
        assert estimate_saving(site, None, useless) is None
    assert estimate_saving(site, None, records[:40] + records[42:]).hours == 26 - 0.75


def test_the_replayed_controller_cannot_see_the_future():
    site, records, _ = day_in_control()
    books = [PeriodData(site, records[0].time, records[-1].time) for _ in range(2)]
    for row in (10, 98):
        for period, known in zip(books, (records[: row + 2], records), strict=True):
            for record in known:
                period.add(record)
        blind, informed = (period.naive_forecast(row, 192) for period in books)
        np.testing.assert_array_equal([blind.outdoor_c, blind.ghi_w_m2], [informed.outdoor_c, informed.ghi_w_m2])
        assert np.isfinite(blind.outdoor_c).all()
