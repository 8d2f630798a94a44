from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from service.control.mpc import Mpc
from service.control.plan import PlanningError
from service.insight.period_data import PeriodData
from service.insight.saving_figures import Side, Totals, saving_from
from service.insight.savings import estimate_saving
from service.model.parameters import nominal_parameters
from service.records import Actor, Mode, SourceRecord
from tests.rig import Rig
from tests.storage.samples import at, cycle
from tests.web.buildings import MIXED, cycles_of, example, mixed_day, released
from tests.web.serving import day_in_control


@cache
def day_on_the_curve():
    rig = Rig()
    rig.runtime.settings.set_mode(Mode.CURVE)
    return rig.run(105)


def as_mode(records, mode):
    actor = {Mode.CONTROL: Actor.CONTROLLER, Mode.CURVE: Actor.CURVE}.get(mode, Actor.BMS)
    return [replace(record, mode=mode, actor=actor) for record in records]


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
    records[-9:] = [replace(each, heat_on=False) for each in records[-9:]]
    records[-8:] = [replace(each, circuits=[replace(each.circuits[0], mean_supply_c=0)]) for each in records[-8:]]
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


def test_records_of_the_first_release_give_the_same_saving():
    site, records, _ = day_in_control()
    old, new = (estimate_saving(site, None, each) for each in ([*map(released, records)], records))
    assert (old.fuel_kwh, old.cost) == pytest.approx((new.fuel_kwh, new.cost), rel=0.005)
    assert new.cost == pytest.approx(0.11 * new.fuel_kwh, rel=0.05) and not new.prices_known


def test_neither_a_tank_nor_a_misstated_curve_passes_for_a_saving():
    hotter = "circuits.radiators.bms_curve=[{outdoor_c=-10, supply_c=55}, {outdoor_c=18, supply_c=50}]"
    records = as_mode(mixed_day()[1], Mode.CONTROL)
    saving = estimate_saving(example("heat-pump-office", *MIXED, hotter), None, records)
    assert abs(saving.cost_share) < 0.005 and abs(saving.co2_share) < 0.005
    assert saving.fuel_share is None and saving.prices_known
    recorded = sum(source.cost_per_h for record in records[1:] for source in record.sources) / 4
    assert saving.controller.cost == pytest.approx(recorded, rel=0.03)
    assert sum(saving.curve.circuit_heat_kwh.values()) == pytest.approx(saving.curve.heat_kwh)


def test_a_room_with_a_head_counts_at_its_recorded_setting():
    stated_warm = example("heat-pump-office", *MIXED, "zones.up-2.valve.setpoint_c=23")
    records = as_mode(mixed_day()[1], Mode.CONTROL)
    side = estimate_saving(stated_warm, None, records).controller
    real_kh = sum(max(r.zones["up-2"].low_c - r.zones["up-2"].temperature_c, 0) for r in records[:-1]) / 4
    assert side.others_too_cold_kh == pytest.approx(real_kh, rel=0.05) and real_kh > 3
    assert side.protected_too_cold_kh == pytest.approx(side.too_cold_kh + side.others_too_cold_kh)


def test_burning_gas_in_place_of_electricity_and_raising_the_peak_both_count():
    curve = Side(heat_kwh=300, fuel_kwh=300, cost=30, co2_kg=60, peak_cost=10)
    ours = Side(heat_kwh=300, fuel_kwh=100, cost=36, co2_kg=30, peak_cost=12)
    saving = saving_from(example("heat-pump-office"), Totals(96, ours, curve))
    assert (saving.fuel_share, saving.cost, saving.cost_share, saving.co2_share) == (None, -8, -0.2, 0.5)
    lower_peak = saving_from(example("flats"), Totals(96, replace(ours, peak_cost=5), curve, stored_kwh=10))
    assert (lower_peak.cost, lower_peak.co2_kg) == pytest.approx((-6 - 1.2, 30 - 2))


def test_the_replayed_controller_gets_prices_only_once_they_are_published():
    site = example("office", "tariffs.gas={source='energy-charts', bidding_zone='NL'}")  # only read from the records
    period = PeriodData(site, at(0), at(400))
    for step in range(400):
        period.add(cycle(step, horizon=0, sources=[SourceRecord("boiler", "boiler", "gas", float(step), True)]))
    before, after = (period.plant.prices_ahead(row, 96)["gas"].tolist() for row in (143, 144))  # 13:00 is row 144
    assert before == [*range(143, 188), *range(92, 143)]
    assert after == list(range(144, 240))


def test_shadow_plans_get_the_prices_and_the_recorded_baseline(monkeypatch):
    seen = []

    def plan(self, situation):
        seen.append(situation)
        raise PlanningError("none")

    monkeypatch.setattr(Mpc, "plan", plan)
    hotter = "circuits.radiators.bms_curve=[{outdoor_c=-10, supply_c=55}, {outdoor_c=18, supply_c=50}]"
    records = as_mode(mixed_day()[1][:6], Mode.SHADOW)
    estimate_saving(example("heat-pump-office", *MIXED, hotter), None, records)
    assert seen[0].baseline_c[0] == pytest.approx([0, records[0].circuits[1].supply_setpoint_c])
    assert seen[0].price_per_kwh["electricity"][[0, 3, 4, 32]].tolist() == [0.26, 0.26, 0.16, 0.28]


@pytest.mark.slow
def test_the_saving_of_a_plant_room_is_the_true_one_in_control_and_in_shadow():
    (site, ours), (_, theirs) = cycles_of("heat-pump-office", 98, *MIXED), mixed_day()

    def cost(records):
        return sum(source.cost_per_h for record in records[1:] for source in record.sources) / 4

    real = estimate_saving(site, None, ours)
    assert (real.controller.cost, real.curve.cost) == pytest.approx((cost(ours), cost(theirs)), rel=0.05)
    would = estimate_saving(site, None, as_mode(theirs, Mode.SHADOW))
    assert would.cost_share == pytest.approx(real.cost_share, abs=0.06)
