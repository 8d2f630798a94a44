"""A tank's charge, and faults that look like one, through the real cycle."""

from datetime import UTC, datetime

import numpy as np
import pytest

from service.ports import Reading
from service.records import AlarmKind
from tests.plant_rooms import CURVE, TWO_CIRCUITS, rig_with

START = datetime(2026, 1, 12, 2, tzinfo=UTC)
TANK = "hot_water={charge_at=['04:00'], charge_s=4200}"  # long enough for a shortfall's alarm
DECLARED = (*TWO_CIRCUITS, "hot_water.charge_at=[]")
REPORTED = (*TWO_CIRCUITS, "points.hot_water={}")
ROOM_HEAT_W = 650
slow = pytest.mark.slow


def charges(records):
    return [record.elapsed.hot_water for record in records]


def warmed_up(*settings, **options):
    rig = rig_with(CURVE, *settings, start=START, **options)
    rig.run(6)
    return rig


@pytest.mark.parametrize(
    ("settings", "truly"),
    [
        ((), [TANK]),
        pytest.param(REPORTED, [TANK], marks=slow),
        pytest.param((*TWO_CIRCUITS, TANK), [], marks=slow),
        pytest.param((*TWO_CIRCUITS, TANK, "hot_water.priority=shifting"), [], marks=slow),
    ],
    ids=["recognised on a common supply", "reported", "declared", "declared with shifting priority"],
)
def test_a_charge_is_marked_raises_no_alarm_and_leaves_the_gains_alone(settings, truly):
    rig = warmed_up(*settings, truly=truly)
    records = rig.run(12)
    assert all(charges(records)[3:8]) and not any(charges(records)[:2] + charges(records)[8:])
    assert {kind for kind, _ in rig.named()} <= {AlarmKind.COLD}
    assert max(abs(zone.gain_w) for record in records for zone in record.zones.values()) < 0.15 * ROOM_HEAT_W


@slow
@pytest.mark.parametrize("settings", [DECLARED, REPORTED], ids=["declared", "the report sticks"])
def test_a_boiler_that_fails_looks_like_a_charge_but_is_alarmed_within_four_hours(settings):
    rig = warmed_up(*settings)
    rig.bms.supply_cap_c, rig.bms.readings["hot_water"] = 28, Reading(1.0)
    assert charges(rig.run(18))[1]
    assert len(rig.alarms(AlarmKind.BOILER)) == 2


@slow
def test_a_common_supply_that_stays_as_hot_as_a_tank_is_alarmed():
    rig = warmed_up()
    building = rig.plant._building
    building.advance = lambda step, _, *rest, advance=building.advance: advance(step, np.array([75.0]), *rest)
    assert charges(rig.run(22))[1]
    assert [alarm.message for alarm in rig.alarms(AlarmKind.BOILER)] == ["The supply stays far above its setpoint."]


def test_one_circuit_that_drops_while_another_holds_is_a_fault_at_once():
    rig = warmed_up(*DECLARED)
    rig.bms.supply_cap_c = np.array([np.inf, 28])
    assert not any(charges(rig.run(5)))
    assert [alarm.subject for alarm in rig.alarms(AlarmKind.BOILER)] == ["circuits.south.supply_c"]


def test_water_that_cools_while_the_heat_is_off_is_no_charge():
    rig = warmed_up(*DECLARED)
    rig.bms.override("heat_enable", 0)
    assert not any(charges(rig.run(3)))
