"""A circuit's measured return and flow, through the real cycle."""

from datetime import UTC, datetime

import numpy as np
import pytest

from service.ports import Reading
from service.records import AlarmKind
from tests.plant_rooms import CURVE, METERED, rig_with

START = datetime(2026, 1, 12, 0, tzinfo=UTC)
NO_FEEDBACK = [f"zones.{zone}.valve.position_feedback=false" for zone in "abc"]
OPEN_VALVES = "control.curve={slope=0, offset_c=38}"


@pytest.mark.slow
def test_they_bring_the_filter_to_the_true_water_sooner():
    def miss_k(*settings):
        rig = rig_with(CURVE, *NO_FEEDBACK, *settings, start=START)
        rig.wait(12)
        building = rig.plant._building
        rig.step()
        true_c = building.memory["state"].copy()
        return np.abs(rig.step().state - true_c)[building.model.layout.water].mean()

    assert miss_k(*METERED) < 0.8 * miss_k()


@pytest.mark.parametrize(
    ("point", "shown", "named"),
    [
        ("flow_m3_h", lambda true: 0.0, {(AlarmKind.READING, "flow_m3_h")}),
        pytest.param("flow_m3_h", lambda true: 1.5 * true, set(), marks=pytest.mark.slow),
        pytest.param("return_c", lambda true: 20.0, set(), marks=pytest.mark.slow),
        pytest.param("return_c", lambda true: true + 5, set(), marks=pytest.mark.slow),
    ],
    ids=["no flow", "too much flow", "a stuck return", "a warm return"],
)
def test_a_faulty_one_misleads_neither_the_filter_nor_the_alarms(point, shown, named):
    rig = rig_with(CURVE, *METERED, OPEN_VALVES, start=START)
    for _ in range(16):
        rig.bms.readings[point] = Reading(shown(rig.plant.read([point])[point].value))
        record = rig.step()
    assert rig.named() == named
    assert max(abs(zone.gain_w) for zone in record.zones.values()) < 20
    assert min(zone.opening for zone in record.zones.values()) > 0.5
