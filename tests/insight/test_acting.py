"""Time in which the controller did not run the building earns it nothing."""

from dataclasses import replace

import pytest

from service.insight.savings import estimate_saving, replay_of
from service.records import Actor, Mode
from tests.rig import Rig
from tests.runtime.test_trial import OFFICE_HOURS, THREE_ROOMS
from tests.web.serving import day_in_control


def outage(bms):
    bms.down = True


def refused_supply(bms):
    bms.refuses = bms.refuses_release = lambda point: point.endswith("supply_setpoint_c")


def supply_held_down(bms):
    bms.override(next(point for point in bms.held if point.endswith("supply_setpoint_c")), 28)


def room_held_down(bms):
    bms.override("a.setpoint_c", 10)


def failed_boiler(bms):
    bms.supply_cap_c = 25


@pytest.mark.slow
@pytest.mark.parametrize("fault", [outage, refused_supply, supply_held_down, room_held_down, failed_boiler])
def test_a_fault_that_leaves_the_building_cold_is_no_saving(fault):
    """The controller is the curve itself, so any saving is false. The fault strikes in the night's setback."""
    rig = Rig(OFFICE_HOURS, "control.controller=curve", file=THREE_ROOMS, watchdog=False)
    records = rig.run(96 + 44)
    fault(rig.bms)
    records += rig.run(36 * 4 - 20)
    assert rig.true_c("a") < 18.5
    assert abs(estimate_saving(rig.site, None, records).fuel_share) < 0.01


@pytest.mark.parametrize(
    "changes",
    [
        {"actor": Actor.BMS},
        {"actor": Actor.CURVE},
        {"actor": Actor.LAST_PLAN},
        {"failed_writes": {"heat_enable": "refused"}},
        {"overridden": ["supply_setpoint_c"]},
        {"overridden": [f"room-{number}.setpoint_c" for number in (2, 3, 4)]},
    ],
)
def test_such_hours_are_counted_apart(changes):
    site, records, _ = day_in_control()
    records = [*records[:8], *(replace(each, **changes) for each in records[8:24]), *records[24:29]]
    totals = replay_of(site, None, records).replayed(Mode.CONTROL).totals
    assert (totals.steps, totals.skipped_steps) == (12, 16)


@pytest.mark.parametrize("mode", [Mode.CONTROL, Mode.SHADOW])
def test_nothing_is_replayed_while_no_room_can_be_read(mode):
    site, records, _ = day_in_control()
    blind = [
        replace(each, mode=mode, zones={name: replace(zone, temperature_c=None) for name, zone in each.zones.items()})
        for each in records[:9]
    ]
    assert replay_of(site, None, blind).steps(mode) == 0
