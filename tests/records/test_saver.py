"""A database or a disk that fails, through the real cycle and the real journal."""

import errno
import sqlite3
from contextlib import closing
from datetime import timedelta

from service.records import Actor, AlarmKind
from service.storage import database, journal, open_journal
from tests.rig import MONDAY_MORNING, Rig
from tests.servers import wait_until


def test_control_goes_on_while_the_database_is_locked_and_the_records_arrive_later(office, tmp_path, monkeypatch):
    monkeypatch.setattr(database, "WAIT_S", 0.2)
    monkeypatch.setattr(journal, "RETRY_S", 0.1)
    with closing(open_journal(office, tmp_path)) as records:
        rig = Rig(journal=records)
        rig.step()
        with closing(sqlite3.connect(tmp_path / database.SQLITE_NAME, isolation_level=None)) as rival:
            rival.execute("BEGIN EXCLUSIVE")
            rig.step()
            wait_until(lambda: records.health().problem)
            assert [record.actor for record in rig.run(2)] == [Actor.CONTROLLER] * 2
            assert [alarm.subject for alarm in rig.alarms(AlarmKind.STORAGE)] == ["database"]
        wait_until(lambda: not records.health().spooled)
        assert len(list(records.store.records(MONDAY_MORNING, MONDAY_MORNING + timedelta(days=1)))) == 4


def test_control_goes_on_with_a_full_disk_and_says_so(office, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with closing(open_journal(office, tmp_path)) as records:
        rig = Rig(journal=records)
        rig.step()
        monkeypatch.setattr("os.fsync", full)
        assert rig.run(3)[-1].actor == Actor.CONTROLLER
        messages = " ".join(alarm.message for alarm in rig.alarms(AlarmKind.STORAGE))
        assert "No space left" in messages
