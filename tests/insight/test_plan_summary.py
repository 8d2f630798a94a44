from dataclasses import replace
from datetime import UTC, datetime

import pytest

from service.insight.plan_summary import explain
from service.records import Actor, CircuitPlan, CircuitRecord, Mode, PlanRecord, SourcePlan, ZonePlan, ZoneRecord
from tests.storage.samples import at, cycle
from tests.web.buildings import cycles_of, example

NIGHT = 87  # 22:45 local time
LOW_C = [16] * 8 + [21]


def zone(temperature_c, opening=1.0, pull=0.0):
    return ZonePlan(temperature_c, LOW_C, [24] * 9, [opening] * 8, [0.01] * 8, None, pull)


def record_with(zones, **changes):
    plan = PlanRecord(at(NIGHT), [30, 30, 40, 50, 60, 55, 50, 45], [0] * 8, [0] * 8, zones)
    return cycle(NIGHT, plan=plan, **changes)


def test_it_names_the_leading_zone_and_the_first_preheating(office):
    early, late = zone([17, 16.6, 16.3, 17, 18, 19, 20, 20.5, 21], pull=0.2), zone([17] * 7 + [19, 21], pull=0.8)
    assert explain(office, record_with({"room-2": early, "room-5": late})).text == (
        "Supply water at 30 °C, rising to 60 °C at 23:45. "
        "The supply is set by room-5, whose valve can open no further. "
        "Preheating starts at 23:15 in room-2, for 21 °C at 00:45 tomorrow."
    )


def test_warming_by_the_sun_is_no_preheating(office):
    found = explain(office, record_with({"room-2": zone([18, 18, 18, 19, 19, 20, 20, 21, 21], opening=0)}))
    assert (found.preheat, found.leading_zones) == (None, {})


def test_a_miss_that_the_plan_foresees_is_told(office):
    text = explain(office, record_with({"room-2": zone([16 + step / 2 for step in range(9)])}, mode=Mode.SHADOW)).text
    assert text.startswith("If in control") and "is under way" in text
    assert "room-2 is expected to be 1.0 °C too cold at 00:45 tomorrow" in text


@pytest.mark.parametrize(("rows", "is_told"), [(range(61, 72), False), (range(61, 73), True), ([3], True)])
def test_a_dip_within_one_long_interval_far_ahead_is_no_miss(office, rows, is_told):
    temperature_c = [20 if row in rows else 21 for row in range(97)]
    room = ZonePlan(temperature_c, [21] * 97, [24] * 97, [0.1] * 96, [0.01] * 96, None, 0)
    plan = PlanRecord(at(0), [40] * 96, [0] * 96, [0] * 96, {"room-2": room})
    assert ("1.0 °C too cold" in explain(office, cycle(0, plan=plan)).text) == is_told


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"actor": Actor.CURVE, "wanted_supply_c": 48.2, "circuits": []}, "heating curve sets the supply to 48 °C"),
        ({"actor": Actor.BMS, "mode": Mode.OFF, "plan": None}, "BMS runs the heating"),
        ({"actor": Actor.LAST_PLAN, "plan": None, "wanted_supply_c": 41.0}, "last good plan"),
        ({"overridden": ["supply_setpoint_c"]}, "fixed the supply temperature at the BMS"),
    ],
)
def test_it_does_not_speak_of_a_plan_that_is_not_followed(office, changes, words):
    assert words in explain(office, replace(record_with({"room-2": zone([21] * 9, pull=1)}), **changes)).text


def school_record(**changes):
    zones = {"class-2": zone([21] * 9, pull=0.4), "class-9": zone([21] * 9, pull=1), "gym": zone([21] * 9, pull=1)}
    supplies = {"north": [40] * 4 + [55] * 4, "south": [35] * 8, "gym": [60] * 8}
    record = record_with(zones, circuits=[CircuitRecord(name, wanted_supply_c=c[0]) for name, c in supplies.items()])
    plans = [CircuitPlan(name, supply_c, [0] * 8) for name, supply_c in supplies.items()]
    return replace(record, plan=replace(record.plan, circuits=plans), **changes)


def test_each_circuit_has_its_own_supply_and_leader():
    found = explain(example("school"), school_record())
    assert found.text.startswith(
        "Circuit north: 40 °C, rising to 55 °C at 23:45, set by class-2. Circuit south: 35 °C, set by class-9. "
        "Circuit gym: 60 °C. No preheating"
    )
    assert found.leading_zones == {"north": "class-2", "south": "class-9", "gym": "gym"}


@pytest.mark.parametrize(
    ("settings", "changes", "words"),
    [
        (["circuits.south.access=read"], {}, "Circuit south: 35 °C, set by the BMS."),
        ([], {"overridden": ["circuits.gym.supply_setpoint_c"]}, "Circuit gym: 60 °C, fixed by someone at the BMS."),
        ([], {"heat_on": False}, "The boilers rest. Circuit north: rising to 55 °C at 23:45, set by class-2. No"),
        ([], {"actor": Actor.CURVE}, "to 40 °C (north), 35 °C (south) and 60 °C (gym) from the outdoor"),
    ],
)
def test_it_says_who_sets_each_circuit(settings, changes, words):
    assert words in explain(example("school", *settings), school_record(**changes)).text


def test_district_heat_under_an_offset_is_no_boiler_and_a_low_head_is_named():
    offset = CircuitRecord("main", "offset", wanted_supply_c=30, wanted_offset_k=-6.2)
    record = record_with({"flat-1": zone([19] * 9)}, circuits=[offset])
    record.zones["flat-1"] = ZoneRecord(16, 24, False, 19, setting_c=20)
    text = explain(example("flats"), record).text
    assert text.startswith("Supply water at 30 °C (6 °C under the BMS's curve), rising to 60 °C")
    assert text.endswith("2.0 °C too cold at 00:45 tomorrow, unless someone turns its thermostat up.")
    assert explain(example("flats"), replace(record, heat_on=False)).text.startswith("The heating rests")
    assert "BMS's own heating curve" in explain(example("flats"), replace(record, actor=Actor.CURVE)).text


CUT, DEAR = [900] * 8 + [100] * 8, [0.1] * 8 + [0.3] * 8


@pytest.mark.parametrize(
    ("heat_w", "prices", "known", "low_c", "is_told"),
    [
        (CUT, DEAR, 16, [20] * 17, True),
        (CUT, [0.2] * 16, 16, [20] * 17, False),
        ([500] * 16, DEAR, 16, [20] * 17, False),
        (list(range(900, 100, -50)), DEAR, 16, [20] * 17, False),
        (CUT, DEAR, 8, [20] * 17, False),
        (CUT, DEAR, 16, [20] * 12 + [16] * 5, False),
        (CUT, DEAR, 16, [16] * 8 + [20] * 9, False),
    ],
    ids=["shifted", "one-price", "even-heat", "warming-weather", "guessed", "closing-time", "end-of-preheating"],
)
def test_a_shift_to_cheap_hours_is_claimed_only_if_the_price_explains_it(heat_w, prices, known, low_c, is_told):
    zones = {"flat-1": ZonePlan([22] * 17, low_c, [24] * 17, [0.5] * 16, [0] * 16, None, 0)}
    plan = PlanRecord(at(0), [40] * 16, heat_w, heat_w, zones, sources=[SourcePlan("district", heat_w, prices, known)])
    text = explain(example("flats"), cycle(0, plan=plan)).text
    assert ("shifted" in text, "cut back at 03:00, when the price of district-heat rises" in text) == (is_told,) * 2


@pytest.mark.slow
def test_a_real_plan_is_said_to_shift_heat_and_one_that_is_blind_to_prices_is_not():
    options, start = ("heat-pump-office", 1, "control.horizon_h=24"), datetime(2026, 1, 13, 20, tzinfo=UTC)
    site, (record,) = cycles_of(*options, start=start)
    (blind,) = cycles_of(*options, "tariffs.electricity.periods=[]", start=start)[1]
    assert "cut back at 07:00 tomorrow, when the price of electricity rises" in explain(site, record).text
    blind.plan.sources[0].price_per_kwh[:] = record.plan.sources[0].price_per_kwh
    assert "shifted" not in explain(site, blind).text
