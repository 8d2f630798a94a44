"""A circuit that is steered by an offset to the BMS's own curve."""

from datetime import UTC, datetime

import numpy as np
import pytest

from service.control.plan import PlanningError
from service.ports import Reading
from service.records import Actor, AlarmKind, Mode
from tests.plant_rooms import CURVE, HEADS, OFFSET, bms_curve_c, rig_with

POINT = "supply_offset_k"
FLATS = (*OFFSET, *HEADS)
NIGHT = datetime(2026, 1, 12, 0, tzinfo=UTC)


def offsets_k(rig):
    return [value for point, value in rig.bms.writes if point == POINT]


def _fails(_):
    raise PlanningError("the solver ran out of time")


def test_only_the_offset_is_written_within_its_range_and_it_is_0_in_fallback_and_on_release():
    rig = rig_with(*FLATS, "circuits.north.offset_k=[-6, 3]", "operation.last_plan_s=0", priorities=False)
    (circuit,) = rig.run(4)[-1].circuits
    assert set(rig.bms.attempts) == {POINT, "heat_enable", "heartbeat"}
    assert min(offsets_k(rig)) == pytest.approx(-6, abs=0.01) and all(-6 <= each <= 3 for each in offsets_k(rig))
    assert circuit.supply_setpoint_c == pytest.approx(rig.step().circuits[0].supply_c, abs=0.1)
    plan, rig.cycle.controller.plan = rig.cycle.controller.plan, _fails
    assert (rig.step().actor, rig.bms.held[POINT]) == (Actor.CURVE, 0)
    rig.cycle.controller.plan = plan
    assert rig.run(3)[-1].circuits[0].offset_k < -1
    rig.runtime.stop()
    assert rig.bms.held[POINT] == 0


def test_in_curve_mode_it_is_0_however_wrong_the_stated_curve_and_in_frost_it_is_the_highest():
    rig = rig_with(CURVE, *FLATS, truly=["circuits.north.bms_curve.1.supply_c=60"])
    rig.run(4)
    assert set(offsets_k(rig)) == {0} and rig.named() == set()
    rig.bms.readings["a.temperature_c"] = Reading(6.0)
    assert rig.run(2)[-1].circuits[0].offset_k == 10


@pytest.mark.parametrize("held_c", [35.0, 62.0])
def test_a_register_that_holds_a_setpoint_is_not_taken_for_the_offset(held_c):
    rig = rig_with(CURVE, *FLATS, priorities=False)
    rig.bms.readings[POINT] = Reading(held_c)
    rig.run(2)
    rig.runtime.stop()
    assert POINT not in rig.bms.attempts
    assert any("may be a setpoint" in alarm.message for alarm in rig.events)


@pytest.mark.parametrize(("limit", "offset_k", "supply_c"), [("min_c=45", -25, 45), ("max_c=55", 10, 55)])
def test_a_supply_that_the_bms_holds_at_its_limit_is_no_fault_and_teaches_no_curve(limit, offset_k, supply_c):
    rig = rig_with(CURVE, *FLATS, f"circuits.north.supply_{limit}", start=NIGHT)
    rig.step()
    rig.bms.override(POINT, offset_k)
    (circuit,) = rig.run(14)[-1].circuits
    assert circuit.supply_c == circuit.supply_setpoint_c == supply_c
    assert rig.named() == {(AlarmKind.OVERRIDE, POINT)}
    assert rig.cycle.state.observer.curves[0].difference_k == pytest.approx(0, abs=0.5)


@pytest.mark.slow
def test_a_supply_far_under_the_curve_is_an_alarm_and_is_not_learnt_away():
    rig = rig_with(CURVE, *FLATS, start=NIGHT)
    rig.bms.supply_cap_c = 30
    rig.run(12)
    (alarm,) = rig.alarms(AlarmKind.BOILER)
    assert "check bms_curve too" in alarm.message


@pytest.mark.slow
def test_it_learns_a_curve_that_lies_higher_and_acts_on_a_damped_outdoor_temperature():
    higher = [f"circuits.north.bms_curve.{number}.supply_c={c}" for number, c in ((1, 72), (2, 42))]
    rig = rig_with(CURVE, *FLATS, truly=higher, quick=False, start=NIGHT)
    rig.plant._building.curve_damping_s = 6 * 3600
    rig.run(96)
    rig.runtime.settings.set_mode(Mode.CONTROL)
    inputs, decide = [], rig.cycle._decide
    rig.cycle._decide = lambda mode, found, *rest: inputs.append(found) or decide(mode, found, *rest)
    rig.step()
    rig.bms.override(POINT, 0)
    true_c = []
    for _ in range(40):
        rig.wait()
        true_c.append(rig.plant.read(["supply_c"])["supply_c"].value)
    expected_c, stated_c = inputs[0].baseline_c[1:41, 0], bms_curve_c(inputs[0].horizon.outdoor_c[1:41])
    assert np.abs(expected_c - true_c).max() < 0.5 < 1.5 < np.abs(stated_c + 4 - true_c).max()
    assert rig.named() == set()
