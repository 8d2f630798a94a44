import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from service.control.ration import Ration
from service.control.rationed_rooms import RationedRoom, rationed_setpoints
from service.records import Mode
from tests.rig import Rig

HOUR_S = 3600.0


def room(ages_h=(), least_c=16.0):
    return RationedRoom(Ration(1800, 12, tuple(HOUR_S * age for age in ages_h)), 0.5, 30.0, np.full(96, least_c))


@pytest.mark.parametrize(
    "used, allowed", [(7, (True, True, True)), (8, (False, True, True)), (12, (False, False, True)), (24, (False,) * 3)]
)
def test_lowering_stops_first_and_a_rescue_last(used, allowed):
    ration = Ration(1800, 12, (HOUR_S,) * used)
    purposes = [{"is_raise": False}, {"is_raise": True}, {"is_raise": True, "is_rescue": True}]
    assert tuple(ration.allows(**each) for each in purposes) == allowed


def test_a_raise_comes_early_and_a_short_dip_is_not_worth_two_writes():
    needed_c = np.repeat([18.0, 21.2, 18.0, 21.2, 18.0], [20, 12, 8, 12, 44])
    setpoint_c = rationed_setpoints(room(), needed_c, 18.0)
    assert (setpoint_c >= needed_c).all()
    assert np.flatnonzero(np.diff(setpoint_c)).tolist() == [16, 51] and setpoint_c.max() == 21.5


def test_the_plan_foresees_when_a_spent_budget_comes_back():
    setpoint_c = rationed_setpoints(room(ages_h=range(11, 23)), np.full(96, 22.0), 21.0)
    assert setpoint_c[:8].tolist() == [21] * 8 and setpoint_c[8] == 22.0
    assert rationed_setpoints(room(ages_h=range(11, 23), least_c=21.5), np.full(96, 22.0), 21.0)[0] == 22.0


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.lists(st.floats(16, 35), min_size=96, max_size=96))
def test_no_need_breaks_the_ration(needed_c):
    setpoint_c = rationed_setpoints(room(), np.array(needed_c), 16.0)
    writes = np.flatnonzero(np.diff(setpoint_c, prepend=16.0))
    assert len(writes) <= 12 and np.diff(writes).min(initial=2) >= 2
    assert (setpoint_c % 0.5 == 0).all() and setpoint_c.max() <= 30


def test_the_plan_holds_the_setpoint_that_the_writer_sends():
    keys = "{step = 0.5, writes_per_day = 6, min_interval_s = 3600}"
    rig = Rig(*(f"zones.room-{number}.points.setpoint_c={keys}" for number in range(2, 6)))
    rig.runtime.settings.set_mode(Mode.CONTROL)
    rig.step()
    for _ in range(48):
        rig.step()
        assert rig.cycle.state.supervisor.plan.setpoint_c[0, 1] == rig.bms.held["room-2.setpoint_c"]
    assert 2 <= [point for point, _ in rig.bms.writes].count("room-2.setpoint_c") <= 6
