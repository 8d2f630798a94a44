import logging

from service.alarms.manager import AlarmManager
from service.core.clocks import ManualClock
from service.core.timeouts import TimeoutRunner
from service.ports import Reading
from service.records import AlarmCondition, AlarmKind, Severity
from service.records.saver import Saver
from tests.rig import MONDAY_MORNING, ListJournal, Rig


def test_an_acknowledgement_while_a_cycle_is_being_saved_neither_reopens_an_alarm_nor_gets_lost():
    rig = Rig("operation.mode=curve", journal=ListJournal())
    rig.bms.readings = {"room-2.valve": Reading(7), "room-3.valve": Reading(7)}
    rig.step()
    ending, lasting = (alarm.id for alarm in rig.events)
    del rig.bms.readings["room-2.valve"]
    rig.run(2)
    save = rig.journal.save_document
    rig.journal.save_document = lambda *call: (save(*call), *map(rig.runtime.alarms.acknowledge, (ending, lasting)))
    rig.run(2)
    assert rig.journal.alarms[ending].end is not None
    assert rig.journal.alarms[lasting].acknowledged == rig.runtime.alarms.active[0].acknowledged is not None


def test_text_from_outside_makes_no_new_lines_in_the_log(caplog):
    manager = AlarmManager(ManualClock(MONDAY_MORNING), Saver(None, TimeoutRunner("disk", None)), None)
    with caplog.at_level(logging.INFO):
        manager.update([AlarmCondition(AlarmKind.BOOKINGS, "", Severity.WARNING, "Bad\r\nERROR\u2028forged")])
    assert caplog.messages == ["Alarm raised: Bad  ERROR forged"]
