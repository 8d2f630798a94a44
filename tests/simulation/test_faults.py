"""Faults from the field, each through the real cycle from Monday noon to Tuesday evening."""

import math
from datetime import UTC, datetime

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from service.core.errors import InputError
from service.model.signals import LOG_GAIN, RADIATOR_SHARE
from service.simulation.faults import FAULT_NAMES, Fault, parse_fault
from tests.simulation.rehearsal import rehearse

ROOMS = [f"room-{number}" for number in range(2, 6)]
SUPPLY, SENSOR = "supply_setpoint_c", "room-4.temperature_c"
OFF = ["operation.mode=off"]


@pytest.fixture(scope="module")
def healthy():
    return rehearse()


@pytest.mark.slow
def test_a_healthy_building_is_warm_and_raises_no_alarm(healthy):
    assert healthy.cold_kh < 0.5 and healthy.named == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("faults", "named"),
    [
        (["night-timer"], [("reading", f"{room}.setpoint_c") for room in ROOMS]),
        (["supply-lapses"], [("override", SUPPLY), ("reading", SUPPLY)]),
        (["late-echo"], []),
        (["late-echo", "rounded-setpoints"], []),
        (["frozen-sensor:room-4@1"], [("reading", SENSOR)]),
        (["frozen-sensor:room-4@11"], [("reading", SENSOR)]),
        (["bad-sample:room-4@1"], [("reading", SENSOR)]),
        (["outdoor-fahrenheit"], [("reading", "outdoor_c")]),
    ],
    ids=lambda value: "+".join(each for each in value if isinstance(each, str)),
)
def test_a_fault_costs_no_comfort_and_little_fuel_and_only_its_cause_is_named(healthy, faults, named):
    result = rehearse(*faults)
    assert result.named == named
    assert result.cold_kh + result.warm_kh < 3 and result.fuel_kwh < 1.11 * healthy.fuel_kwh


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["valve-scale", "valve-open-or-shut"])
def test_false_valve_feedback_is_named_and_not_used(healthy, fault):
    result = rehearse(fault)
    assert {kind for kind, _ in result.named} == {"valve"} and len(set(result.named)) == len(result.named)
    assert result.cold_kh + result.warm_kh < 3 and result.fuel_kwh < 1.05 * healthy.fuel_kwh


@pytest.mark.slow
@pytest.mark.parametrize(
    ("faults", "named"),
    [
        (["writes-ignored@10"], ("write", SUPPLY)),
        (["sensor-reads-warm:room-5"], ("reading", "room-5.temperature_c")),
        (["sensor-reads-warm@5", "valve-missing"], ("reading", "room-5.temperature_c")),
    ],
)
def test_a_fault_that_hides_the_cold_from_the_plan_is_named_and_costs_little(faults, named):
    result = rehearse(*faults)
    assert named in result.named and result.cold_kh < 12


@pytest.mark.slow
def test_the_supply_is_not_driven_up_against_a_stopped_pump():
    result, bms = rehearse("pump-off-at-night"), rehearse("pump-off-at-night", settings=OFF)
    assert ("flow", "pump") in result.named
    assert result.cold_kh < bms.cold_kh + 3 and result.hot_cycles <= 12


@pytest.mark.slow
def test_a_sensor_that_feels_its_radiator_is_named():
    named = rehearse(devices=["sensor-on-head"], hours=48).named
    assert named and all(kind == "reading" and subject.endswith(".temperature_c") for kind, subject in named)


@pytest.mark.slow
def test_the_filter_learns_radio_heads():
    result = rehearse(devices=["radio-heads"], hours=72)
    observer = result.state.observer
    assert observer.estimate.trim[RADIATOR_SHARE, 1:5] == pytest.approx([0.06] * 4, abs=0.025)
    assert set(observer.delay.parts().values()) == {2}
    assert result.cold_kh < 6


@pytest.mark.slow
@pytest.mark.parametrize("factor", [0.4, 2.4])
def test_the_filter_learns_a_thermostats_gain(factor):
    result = rehearse(devices=[f"gain={factor}"], hours=48)
    assert result.state.observer.estimate.trim[LOG_GAIN, 1:5].mean() == pytest.approx(math.log(factor), abs=0.4)
    assert result.cold_kh < 1.5 and result.named == []


@st.composite
def fault_texts(draw):
    # Refused writes on a BMS without a watchdog cannot be made good by anything that the daemon does.
    name = draw(st.sampled_from([name for name in FAULT_NAMES if name != "no-watchdog"]))
    whole_building = name in ("supply-lapses", "outdoor-fahrenheit", "pump-off-at-night")
    zone = "" if whole_building else draw(st.sampled_from(["", *(f":{room}" for room in ROOMS)]))
    return f"{name}{zone}@{draw(st.integers(0, 10))}"


@pytest.mark.slow
@settings(max_examples=6, phases=[Phase.generate])
@given(st.lists(fault_texts(), min_size=2, max_size=5))
def test_whatever_mix_of_faults_comes_the_rooms_are_hardly_colder_than_under_the_bms(faults):
    """Through a night and the morning's preheat. The bound is what the watchdog's delay can cost a preheat."""
    night = {"start": datetime(2026, 1, 12, 17, tzinfo=UTC), "hours": 17, "seed": None}
    ours, bms = rehearse(*faults, settings=["control.horizon_h=4"], **night), rehearse(*faults, settings=OFF, **night)
    assert ours.cold_kh < bms.cold_kh + 12


def test_a_fault_is_given_by_name_zone_and_hour(office):
    assert parse_fault("frozen-sensor:room-4@16.5", office) == Fault("frozen-sensor", "room-4", 16.5)
    assert parse_fault("late-echo", office) == Fault("late-echo", None, 0)


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        ("frozen", "did you mean 'frozen-sensor'"),
        ("frozen-sensor:room-1", "no zone named 'room-1' has such a device"),
        ("supply-lapses:room-2", "leave out the zone"),
        ("late-echo@noon", "give the hours"),
    ],
)
def test_a_bad_fault_names_its_cure(office, text, cure):
    with pytest.raises(InputError, match=cure):
        parse_fault(text, office)
