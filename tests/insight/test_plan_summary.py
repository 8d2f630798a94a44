from dataclasses import replace

import pytest

from service.insight.plan_summary import explain
from service.records import Actor, Mode, PlanRecord, ZonePlan
from tests.storage.samples import at, cycle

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
    assert (found.preheat, found.leading_zone) == (None, None)


def test_a_miss_that_the_plan_foresees_is_told(office):
    text = explain(office, record_with({"room-2": zone([16 + step / 2 for step in range(9)])}, mode=Mode.SHADOW)).text
    assert text.startswith("If in control") and "is under way" in text
    assert "room-2 is expected to be 1.0 °C too cold at 00:45 tomorrow" in text


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"actor": Actor.CURVE, "wanted_supply_c": 48.2}, "heating curve sets the supply to 48 °C"),
        ({"actor": Actor.BMS, "mode": Mode.OFF, "plan": None}, "BMS runs the heating"),
        ({"actor": Actor.LAST_PLAN, "plan": None, "wanted_supply_c": 41.0}, "last good plan"),
        ({"overridden": ["supply_setpoint_c"]}, "fixed the supply temperature at the BMS"),
    ],
)
def test_it_does_not_speak_of_a_plan_that_is_not_followed(office, changes, words):
    assert words in explain(office, replace(record_with({"room-2": zone([21] * 9, pull=1)}), **changes)).text
