"""A cycle that crashes."""

import pytest

from service.ports import Reading
from service.records import AlarmKind, Severity
from tests.rig import ListJournal, Rig


def test_crashes_raise_one_alarm_that_is_sent_and_stored_and_they_end_no_other():
    rig = Rig("operation.mode=curve", journal=ListJournal())
    rig.bms.readings["room-2.valve"] = Reading(7)
    rig.step()
    rig.cycle.run = lambda *_: [][0]
    for _ in range(4):
        with pytest.raises(IndexError):
            rig.step()
    _, crash = rig.events
    assert (crash.kind, crash.severity, rig.journal.alarms[crash.id]) == (AlarmKind.CYCLE, Severity.CRITICAL, crash)
    assert rig.bms.held == {} and "The BMS is in charge" in rig.runtime.status.why_not_ready()
    del rig.cycle.run
    rig.run(3)
    assert not rig.alarms(AlarmKind.CYCLE) and rig.bms.held
