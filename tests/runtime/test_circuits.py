"""Each rule and alarm acts on the circuit that it concerns, and on no other."""

from dataclasses import replace

import numpy as np
import pytest

from service.ports import Reading
from service.records import AlarmKind
from tests.plant_rooms import CURVE, METERED, TWO_CIRCUITS, rig_with

NORTH, SOUTH = (f"circuits.{name}.supply_setpoint_c" for name in ("north", "south"))
COOL = "control.curve={slope=0, offset_c=40}"


def stop_the_pump_of(rig, circuit):
    """Its supply stays hot. The function that is returned starts it again."""
    building = rig.plant._building
    run, runs = building._run, np.arange(building.model.layout.circuits) != circuit
    rig.bms.readings[rig.site.plant_room.circuits[circuit].point("flow_m3_h")] = Reading(0.0)
    building._run = lambda actuation, *rest: run(replace(actuation, supply_c=actuation.supply_c * runs), *rest)

    def start():
        building._run, rig.bms.readings = run, {}

    return start


def test_a_boiler_and_a_pump_get_the_same_plan_as_a_source_and_a_circuit():
    pump, limits, switching = (
        "{shutoff_head_m=2, curvature=90}",
        "supply_max_c=55, max_rise_k_per_h=20",
        "min_off_s=900",
    )
    on_main = [f"zones.{zone}.circuit=main" for zone in "abc"]
    short = rig_with("circuits={}", *on_main, f"pump={pump}", f"boiler={{{limits}, {switching}}}")
    spelt = rig_with(f"circuits.north={{pump={pump}, {limits}}}", f"sources.gas={{kind='boiler', {switching}}}")
    one, other = short.run(2)[-1], spelt.run(2)[-1]
    assert (one.plan.supply_c, one.plan.zones, one.written) == (other.plan.supply_c, other.plan.zones, other.written)


def test_frost_raises_one_supply_at_its_own_rate_and_a_release_leaves_each_its_own_safe_value():
    south = "circuits.south={frost_supply_c=47, safe_supply_c=52, max_rise_k_per_h=20}"
    rig = rig_with(CURVE, *TWO_CIRCUITS, COOL, south, priorities=False)
    rig.bms.readings["c.temperature_c"] = Reading(6.0)
    records = rig.run(3)
    assert [[each.supply_setpoint_c for each in record.circuits] for record in records] == [
        [40, 45],
        [40, 47],
        [40, 47],
    ]
    assert NORTH not in records[0].limited and records[-1].limited[SOUTH] == "frost protection"
    rig.runtime.stop()
    assert (rig.bms.held[NORTH], rig.bms.held[SOUTH]) == (70, 52)


def test_a_rate_limit_holds_back_only_its_own_circuit():
    rig = rig_with(CURVE, *TWO_CIRCUITS, "circuits.south.max_fall_k_per_h=8", COOL, truly=["control.curve.offset_c=60"])
    assert [[each.supply_setpoint_c for each in record.circuits] for record in rig.run(2)] == [[40, 58], [40, 56]]


def test_a_cold_room_gets_the_curves_supply_on_its_own_circuit_whatever_the_plan_says():
    rig = rig_with(*TWO_CIRCUITS, COOL)
    plan = rig.cycle.controller.plan
    rig.cycle.controller.plan = lambda situation: replace(good := plan(situation), supply_c=0 * good.supply_c + 28)
    rig.bms.readings["c.temperature_c"] = Reading(18.0)
    record = rig.step()
    assert (rig.bms.held[NORTH], rig.bms.held[SOUTH], record.limited[SOUTH]) == (28, 40, "cold room")


@pytest.mark.slow
def test_a_supply_that_falls_short_is_named_and_caps_only_its_own_plan():
    rig = rig_with(*TWO_CIRCUITS)
    rig.bms.supply_cap_c = np.array([np.inf, 26])
    north, south = rig.run(10)[-1].plan.circuits
    assert [alarm.subject for alarm in rig.alarms(AlarmKind.BOILER)] == ["circuits.south.supply_c"]
    assert max(south.supply_c) <= 26.01 and max(north.supply_c) > 35


@pytest.mark.parametrize("settings", [pytest.param((), marks=pytest.mark.slow), METERED], ids=["rooms", "meter"])
def test_a_stopped_pump_is_named_for_its_own_circuit_until_it_runs_again(settings):
    rig = rig_with(CURVE, *TWO_CIRCUITS, COOL, *settings)
    rig.run(6)
    start_it = stop_the_pump_of(rig, 0)
    record = rig.run(6)[-1]
    assert [alarm.subject for alarm in rig.alarms(AlarmKind.FLOW)] == ["circuits.north.pump"]
    assert record.circuits[0].heat_w == 0 and record.circuits[1].heat_w > 300
    start_it()
    rig.run(5)
    assert rig.alarms(AlarmKind.FLOW) == []


@pytest.mark.slow
def test_with_a_meter_a_stopped_pump_is_told_from_a_window_in_a_circuit_of_one_room():
    rig = rig_with(CURVE, *TWO_CIRCUITS, "circuits.south={points.flow_m3_h={}, curve={slope=0, offset_c=36}}")
    rig.run(8)
    stop_the_pump_of(rig, 1)
    rig.run(6)
    assert [alarm.subject for alarm in rig.alarms(AlarmKind.FLOW)] == ["circuits.south.pump"]


def test_a_watched_circuit_is_never_written_and_is_planned_with_the_supply_that_it_gets():
    own_curve = "circuits.south.curve={slope=0, offset_c=33}"
    rig = rig_with(*TWO_CIRCUITS, "circuits.south.access=read", truly=[own_curve], priorities=False)
    assert rig.run(6)[-1].plan.circuits[1].supply_c[0] == pytest.approx(33, abs=1)
    rig.bms.readings["c.temperature_c"] = Reading(6.0)
    assert rig.run(2)[-1].zones["c"].temperature_c == 6
    rig.runtime.stop()
    assert {point for point in rig.bms.attempts if point.startswith("circuits.")} == {NORTH}
