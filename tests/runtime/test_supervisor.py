"""Falling back and recovering, through the real cycle."""

from dataclasses import replace

import numpy as np
import pytest

from service.control.plan import PlanningError
from service.records import Actor, AlarmKind
from tests.rig import ListJournal, Rig


def _fails(_):
    raise PlanningError("the solver ran out of time")


@pytest.mark.parametrize(
    "fault", ["fails", *(pytest.param(kind, marks=pytest.mark.slow) for kind in ("crashes", "nan"))]
)
def test_a_failing_solver_gives_the_last_plan_then_the_curve_and_recovers_alone(fault):
    rig = Rig()
    good = rig.run(2)[-1]
    controller, plan = rig.cycle.controller, rig.cycle.controller.plan
    controller.plan = {
        "fails": _fails,
        "crashes": lambda _: [][0],
        "nan": lambda situation: replace(plan(situation), supply_c=np.full((12, 1), np.nan)),
    }[fault]
    records = rig.run(6)
    assert [record.actor for record in records] == [Actor.LAST_PLAN] * 4 + [Actor.CURVE] * 2
    assert all(record.fallback and record.solver_status in record.reason for record in records)
    assert records[3].supply_setpoint_c >= good.plan.supply_c[4] - 0.01
    assert records[-1].supply_setpoint_c == pytest.approx(30 + 1.2 * (20 - records[-1].readings["outdoor_c"]))
    assert rig.runtime.status.why_not_ready() == records[-1].reason

    controller.plan = plan
    assert [record.actor for record in rig.run(5)] == [Actor.CURVE] * 2 + [Actor.CONTROLLER] * 3
    assert rig.runtime.status.why_not_ready() is None
    assert [alarm.end is None for alarm in rig.events if alarm.kind == AlarmKind.FALLBACK] == [True, False]


def test_a_solver_that_fails_every_other_cycle_does_not_make_the_mode_flap():
    rig = Rig("operation.last_plan_s=0")
    rig.step()
    controller, plan, actors = rig.cycle.controller, rig.cycle.controller.plan, []
    for cycle in range(8):
        controller.plan = plan if cycle % 2 else _fails
        actors.append(rig.step().actor)
    assert actors == [Actor.CURVE] * 8


def test_the_saved_plan_is_followed_after_a_restart():
    rig = Rig(journal=ListJournal())
    good = rig.run(6)[-1]
    rig.restart()
    rig.cycle.controller.plan = _fails
    record = rig.step()
    assert record.actor == Actor.LAST_PLAN
    assert record.zones["room-3"].setpoint_c == pytest.approx(good.plan.zones["room-3"].setpoint_c[1], abs=0.01)


def test_with_no_room_temperature_for_an_hour_the_curve_takes_over():
    rig = Rig()
    rig.run(2)
    rig.bms.readings = {f"{zone}.temperature_c": None for zone in rig.site.controlled_zones}
    records = rig.run(5)
    assert [record.actor for record in records] == [Actor.CONTROLLER] * 3 + [Actor.CURVE] * 2
    assert "no room temperature" in records[-1].reason


def test_a_cold_start_with_the_bms_down_survives_and_takes_over_later():
    rig = Rig()
    rig.bms.down = True
    record = rig.run(2)[-1]
    assert (record.readings, record.written, record.state, record.actor) == ({}, {}, None, Actor.BMS)
    assert [alarm.kind for alarm in rig.runtime.alarms.active if alarm.severity == "critical"] == [AlarmKind.BMS]
    rig.bms.down = False
    assert rig.run(3)[-1].actor == Actor.CONTROLLER
