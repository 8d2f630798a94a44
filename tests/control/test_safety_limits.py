import math
from dataclasses import replace

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from service.control.plan import Setpoints
from service.control.safety_limits import SafetyLimiter
from service.core.resources import OFFICE
from service.site.actuators import Actuators, actuator_table
from service.site.load import load_site
from service.site.points.specs import plant_specs

SITE = load_site(
    OFFICE,
    [
        "boiler.max_rise_k_per_h=12",
        "boiler.max_fall_k_per_h=20",
        "operation.max_setpoint_move_k=3",
        "control.setpoint_min_c=5",
        "zones.room-2.points.setpoint_c={step=0.5, min=9, max=28}",
    ],
)
TABLE = actuator_table(SITE)
ROOMS = {"room-2.setpoint_c": (1, 9, 28), "room-3.setpoint_c": (2, 8, 30), "room-5.setpoint_c": (4, 8, 30)}
WARM = np.full(6, 21.0)

anything = st.one_of(st.floats(), st.floats(-5, 90))


def asking(supply_c, setpoint_c, heat_on=True):
    return Setpoints(np.array([supply_c]), setpoint_c, heat_on)


moves = st.builds(asking, anything, st.lists(anything, min_size=6, max_size=6).map(np.array), st.booleans())
temperatures = st.lists(st.one_of(st.floats(-10, 40), st.just(math.nan)), min_size=6, max_size=6).map(np.array)
in_force = st.dictionaries(st.sampled_from([*ROOMS, "supply_setpoint_c"]), st.floats(0, 120))


def limit(move, curve, before, measured_c, table=TABLE, least=None, steps=None):
    return SafetyLimiter(table, 8).limit(
        move.by_point(table, np.zeros(1)),
        curve.by_point(table, np.zeros(1)),
        before,
        measured_c,
        least or {},
        steps or {},
    )


def test_a_second_supply_is_one_more_row_with_its_own_limits_and_rooms():
    radiators = replace(TABLE["supply_setpoint_c"], zones=(0, 1, 2))
    floor = replace(radiators, point="floor", index=1, zones=(3, 4), high=40, frost=30, rise=math.inf, spec=None)
    limiter, cold_c = SafetyLimiter(Actuators([radiators, floor]), 8), np.array([21, 21, 21, 5, 21, 21])
    hot, cool = ({"supply_setpoint_c": value, "floor": value} for value in (60, 26))
    assert limiter.limit(hot, hot, {}, WARM, {}, {}).values == {"supply_setpoint_c": 60, "floor": 40}
    assert limiter.limit(cool, cool, {}, cold_c, {}, {}).values == {"supply_setpoint_c": 26, "floor": 30}


@settings(max_examples=200)
@given(moves, moves, in_force, temperatures)
def test_whatever_comes_in_goes_out_finite_in_range_and_on_the_devices_steps(move, safe, before, measured_c):
    values = limit(move, safe, before, measured_c).values
    assert 25 <= values["supply_setpoint_c"] <= 70
    assert all(low <= values[point] <= high for point, (_, low, high) in ROOMS.items())
    assert values["room-2.setpoint_c"] % 0.5 == 0
    assert values["heat_enable"] in (0, 1)


@settings(max_examples=200)
@given(moves, moves, st.floats(25, 70), st.floats(9, 28))
def test_no_value_moves_faster_than_its_limit(move, safe, supply_c, room_c):
    values = limit(move, safe, {"supply_setpoint_c": supply_c, **dict.fromkeys(ROOMS, room_c)}, WARM).values
    assert -5 - 1e-6 <= values["supply_setpoint_c"] - supply_c <= 3 + 1e-6
    assert all(abs(values[point] - room_c) <= 3 + 1e-6 for point in ROOMS)


@settings(max_examples=200)
@given(moves, moves, in_force, temperatures, st.sampled_from(list(ROOMS)))
def test_a_freezing_room_is_heated_whatever_was_asked(move, safe, before, measured_c, point):
    measured_c[ROOMS[point][0]] = 7.9
    values = limit(move, safe, before, measured_c).values
    assert values["heat_enable"] == 1
    assert values[point] >= 12
    assert values["supply_setpoint_c"] >= min(50, before.get("supply_setpoint_c", 50) + 3) - 1e-6


def test_by_default_the_sharpest_move_of_a_plan_passes_untouched(office):
    before = {"supply_setpoint_c": 25, **dict.fromkeys(ROOMS, 10)}
    passed = limit(asking(70, np.full(6, 29.987)), asking(40, WARM), before, WARM, actuator_table(office))
    assert (passed.values["supply_setpoint_c"], passed.values["room-2.setpoint_c"], passed.limited) == (70, 29.987, {})


def test_what_is_not_a_number_gives_way_to_the_curve_and_says_so():
    passed = limit(asking(math.nan, WARM), asking(48, WARM), {}, WARM)
    assert (passed.values["supply_setpoint_c"], passed.limited) == (48, {"supply_setpoint_c": "not a number"})


def test_without_a_switch_no_heat_is_the_lowest_supply():
    specs = {name: spec for name, spec in plant_specs(SITE).items() if name != "heat_enable"}
    assert (
        limit(asking(40, WARM, False), asking(48, WARM), {}, WARM, actuator_table(SITE, specs)).values[
            "supply_setpoint_c"
        ]
        == 25
    )


@settings(max_examples=200)
@given(moves, moves, in_force, temperatures, st.floats(9, 27.4), st.sampled_from([None, 1.0]))
def test_neither_a_rate_limit_nor_rounding_leaves_a_room_under_its_least_setpoint(
    move, safe, before, measured_c, low_c, step
):
    least, steps = dict.fromkeys(ROOMS, (low_c, "under the band")), dict.fromkeys(ROOMS if step else (), step)
    values = limit(move, safe, before, measured_c, least=least, steps=steps).values
    assert all(values[point] >= low_c - 1e-6 for point in ROOMS)
    assert not step or values["room-3.setpoint_c"] % step == 0
