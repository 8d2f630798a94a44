import math
from datetime import timedelta
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from service.bms.factory import client_over
from service.bms.validation import validate
from service.core.resources import OFFICE
from service.ports import Reading
from service.site.load import load_site
from service.site.points.specs import plant_specs
from tests.adapters.bench import NOW

ROOM = "room-2.temperature_c"


def ago(**span):
    return NOW - timedelta(**span)


@pytest.mark.parametrize(
    "reading, problem",
    [
        (None, "gave no reading"),
        (21.0, "gave no reading"),
        (Reading(None), "no value"),
        (Reading(math.nan), "nan is not a number"),
        (Reading(10**400), "is not a number"),
        (Reading("offline"), "'offline' is not a number"),
        (Reading(160.0), "160 °C is implausible (above 60 °C)"),
        (Reading(0.0, ago(days=3)), "3 days old; the limit is 60 min"),
        (Reading(21.0, ago(hours=-3)), "3 h ahead"),
        (Reading(21.0, NOW.replace(tzinfo=None)), "no time with a zone"),
        (Reading(21.0, problem="bad\n\x1b[31mwire"), "bad [31mwire"),
    ],
)
def test_a_bad_reading_is_dropped_with_its_reason_and_the_others_go_on(points, bms, reading, problem):
    bms.readings[ROOM] = reading
    checked = points.read()
    assert [name for name, each in checked.items() if each.value is None] == [ROOM]
    assert problem in checked[ROOM].problem and not points.outages


@pytest.mark.parametrize("value", [21, np.float32(21), np.int64(21), Decimal(21)])
def test_any_kind_of_number_will_do(points, bms, value):
    bms.readings[ROOM] = Reading(value)
    assert points.read()[ROOM].value == 21


def test_a_sensor_that_reports_on_change_is_not_dead_unless_it_rests_at_zero(bms, clock):
    points = client_over(load_site(OFFICE, ["zones.room-2.points.temperature_c.max_age_s=172800"]), bms, clock)
    stamps = {ROOM: Reading(21.0, ago(hours=30)), "room-3.temperature_c": Reading(21.0, ago(hours=30))}
    bms.readings |= stamps | {"room-2.setpoint_c": Reading(20.0, ago(days=30))}
    assert [name for name, each in points.read().items() if each.problem] == ["room-3.temperature_c"]
    bms.readings[ROOM] = Reading(0.0, ago(hours=30))
    assert "like a dead sensor" in points.read()[ROOM].problem


def test_a_valve_just_past_its_stop_is_kept_and_one_in_percent_is_explained(points, bms):
    bms.values |= {"room-2.valve": -0.004, "room-3.valve": 45}
    checked = points.read()
    assert checked["room-2.valve"].value == 0 and 'unit = "%"' in checked["room-3.valve"].problem


_ANYTHING = (
    st.none() | st.floats() | st.integers() | st.just("a\n") | st.sampled_from([ago(days=9), NOW.replace(tzinfo=None)])
)


@given(reading=st.builds(Reading, _ANYTHING, _ANYTHING, st.none() | _ANYTHING, _ANYTHING))
def test_junk_yields_a_plausible_value_or_a_reason(office, reading):
    checked = validate(plant_specs(office)[ROOM], reading, NOW)
    assert checked.problem.isprintable() if checked.value is None else -10 <= checked.value <= 60


def test_history_is_checked_and_sorted(points, bms):
    log = [Reading(21.0, ago(days=1)), Reading(160.0, ago(days=2)), Reading(20.0, ago(days=3)), Reading(19.0), "junk"]
    bms.history = lambda *_: {ROOM: log, "outdoor_c": [], "not asked": log}
    assert points.history(ago(days=4), NOW) == ({ROOM: [(ago(days=3), 20), (ago(days=1), 21)]}, {})


def test_a_setpoint_from_before_the_period_still_holds_at_its_start_but_a_temperature_does_not(points, bms):
    log = [Reading(18.0, ago(days=9)), Reading(19.0, ago(days=8)), Reading(20.0, ago(days=1)), Reading(21.0, NOW)]
    bms.history = lambda *_: {ROOM: log, "room-2.setpoint_c": log}
    samples, _ = points.history(ago(days=4), ago(hours=1))
    assert samples == {ROOM: [(ago(days=1), 20)], "room-2.setpoint_c": [(ago(days=4), 19), (ago(days=1), 20)]}
