"""Who may write or release, through the real cycle and on every kind of BMS."""

import errno
import shutil
from contextlib import closing
from datetime import UTC, datetime

import pytest

from service.core.resources import OFFICE
from service.ports import Reading
from service.records import Actor, AlarmKind, Mode, Severity
from service.site.load import load_site
from service.storage import open_journal
from service.storage.backup import back_up, restore_from
from tests.rig import QUICK, ListJournal, Rig

NIGHT = datetime(2026, 1, 12, 2, tzinfo=UTC)
ROOM, SUPPLY = "room-2.setpoint_c", "supply_setpoint_c"
CURVE, EVERYDAY = "operation.mode=curve", "comfort.default=everyday"
any_bms = pytest.mark.parametrize("priorities", [True, False])


def beats(rig):
    return rig.bms.attempts.count("heartbeat")


def is_released(rig):
    safe = {SUPPLY: 70, ROOM: rig.site.schedule_of("room-2").occupied_c[0]}
    return not rig.bms.held if rig.bms.priorities else safe.items() <= rig.bms.held.items()


@any_bms
def test_when_only_the_heartbeat_can_be_written_it_stops_and_the_bms_warms_the_rooms(priorities):
    rig = Rig(EVERYDAY, start=NIGHT, priorities=priorities)
    rig.run(2)
    rig.bms.refuses = rig.bms.refuses_release = lambda point: point != "heartbeat"
    rig.run(16)
    rig.bms.attempts.clear()
    record = rig.run(12)[-1]
    assert (beats(rig), record.actor) == (0, Actor.BMS)
    assert "heartbeat is stopped" in record.reason and SUPPLY in rig.alarms(AlarmKind.WRITE)[0].message
    assert min(map(rig.true_c, rig.site.controlled_zones)) > 20.7
    rig.bms.refuses = rig.bms.refuses_release = lambda _: False
    assert [record.actor for record in rig.run(5)][-2:] == [Actor.CONTROLLER] * 2
    assert beats(rig) == 5


@pytest.mark.parametrize(("band_c", "beats_on"), [((24, 26), False), ((18, 26), True)])
def test_one_room_that_is_out_of_reach_stops_the_heartbeat_only_if_it_is_left_too_cold(band_c, beats_on):
    rig = Rig(CURVE, priorities=False)
    rig.step()
    rig.bms.refuses = ROOM.__eq__
    rig.runtime.settings.add_override(rig.clock.now(), datetime(2026, 1, 13, tzinfo=UTC), None, band_c)
    rig.run(2)
    rig.bms.attempts.clear()
    record = rig.run(4)[-1]
    assert (beats(rig), record.actor) == ((4, Actor.CURVE) if beats_on else (0, Actor.BMS))
    assert record.zones["room-3"].setpoint_c == band_c[0] + 0.3


def test_the_release_of_a_point_that_takes_no_writes_is_tried_until_it_succeeds():
    rig = Rig(CURVE, watchdog=False)
    rig.step()
    rig.bms.refuses = rig.bms.refuses_release = ROOM.__eq__
    rig.runtime.settings.add_override(rig.clock.now(), datetime(2026, 1, 13, tzinfo=UTC), None, (24, 26))
    rig.run(4)
    assert ROOM in rig.bms.held
    rig.bms.refuses_release = lambda _: False
    record = rig.step()
    assert (ROOM in rig.bms.held, record.released, record.actor) == (False, [ROOM], Actor.CURVE)


def test_each_point_is_released_on_its_own_and_only_once():
    rig = Rig(CURVE, priorities=False, watchdog=False)
    rig.step()
    rig.bms.refuses = ROOM.__eq__
    rig.runtime.settings.set_mode(Mode.OFF)
    record = rig.step()
    assert record.written[SUPPLY] == 70 and "may still be in force" in record.reason
    rig.bms.refuses, rig.bms.attempts = lambda _: False, []
    assert [record.released for record in rig.run(2)] == [[ROOM], []]
    assert rig.bms.attempts == [ROOM]


def _unsaved(journal):
    del journal.documents["state"]
    journal.cycles.clear()


LOSSES = {
    "state damaged": lambda journal: journal.documents.update(state="{"),
    "state unsaved": _unsaved,
    "all damaged": lambda journal: journal.documents.update(dict.fromkeys(journal.documents, "{")),
    "all gone": lambda journal: journal.documents.clear(),
}


@any_bms
@pytest.mark.parametrize("loss", LOSSES)
def test_off_releases_after_a_kill_whatever_is_left_of_the_state(priorities, loss):
    rig = Rig(CURVE, start=NIGHT, journal=ListJournal(), priorities=priorities, watchdog=False)
    rig.step()
    assert not is_released(rig)
    LOSSES[loss](rig.journal)
    rig.restart(load_site(OFFICE, [QUICK, "operation.mode=off"]))
    assert ROOM in rig.step().released and is_released(rig)


def test_a_site_that_never_wrote_releases_nothing_when_its_state_is_damaged():
    rig = Rig("operation.mode=off", journal=ListJournal(), priorities=False)
    rig.step()
    LOSSES["all damaged"](rig.journal)
    rig.restart()
    rig.step()
    assert rig.bms.attempts == []


def test_what_cannot_be_remembered_is_not_written():
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    rig = Rig(CURVE, journal=ListJournal())
    rig.journal.save_document = full
    record = rig.step()
    assert (rig.bms.attempts, record.actor) == ([], Actor.BMS) and "No space left" in record.reason
    del rig.journal.save_document
    write, on_disk = rig.bms.write, []
    rig.bms.write = lambda *call: on_disk.append(call[0] in rig.journal.documents["held-points"]) or write(*call)
    assert rig.step().actor == Actor.CURVE and on_disk and all(on_disk)


@pytest.mark.parametrize("heartbeat", ["max=65535", "max=1"])
@pytest.mark.parametrize("how", ["restored", "copied"])
def test_a_copy_of_the_data_in_shadow_mode_writes_nothing_beside_the_live_daemon(how, heartbeat, office, tmp_path):
    settings = f"points.heartbeat={{{heartbeat}}}"
    with closing(open_journal(office, tmp_path / "live")) as live:
        rig = Rig(CURVE, settings, journal=live, priorities=False)
        rig.run(2)
        if how == "restored":
            back_up(office, tmp_path / "live", tmp_path / "backup")
            restore_from(office, tmp_path / "backup", tmp_path / "second")
        else:
            shutil.copytree(tmp_path / "live", tmp_path / "second")
        with closing(open_journal(office, tmp_path / "second")) as copy:
            second = rig.another_runtime(copy, load_site(OFFICE, [QUICK, settings, "operation.mode=shadow"]))
            for _ in range(2):
                rig.bms.attempts.clear()
                assert (second.run_cycle().released, second.stop(), rig.bms.attempts) == ([], {}, [])
                assert rig.step().overridden == []


def test_a_copy_whose_original_has_died_says_so_and_releases_when_it_is_set_to_off():
    rig = Rig(CURVE, journal=ListJournal(), priorities=False, watchdog=False)
    rig.step()
    rig.wait(3)
    rig.journal.folder_id = "elsewhere"
    rig.restart(load_site(OFFICE, [QUICK, "operation.mode=shadow"]))
    assert rig.step().released == [] and "set the mode to off" in rig.alarms(AlarmKind.RELEASE)[0].message
    rig.runtime.settings.set_mode(Mode.OFF)
    rig.step()
    assert is_released(rig)


@pytest.mark.parametrize("folder_id", ["elsewhere", "here"], ids=["another folder", "a clone of the disk"])
def test_a_second_daemon_sees_the_heartbeat_and_writes_nothing_until_the_first_is_gone(folder_id):
    rig, copy = Rig(CURVE, journal=ListJournal()), ListJournal(folder_id)
    rig.step()
    copy.documents = dict(rig.journal.documents)
    rig.run(2)
    second = rig.another_runtime(copy)
    for _ in range(3):
        written = len(rig.bms.attempts)
        assert (second.run_cycle().actor, len(rig.bms.attempts)) == (Actor.BMS, written)
        assert rig.step().actor == Actor.CURVE
    assert "Another daemon" in second.status.why_not_ready()
    rig.wait(2)
    assert second.run_cycle().actor == Actor.CURVE


def test_a_daemon_that_loses_the_lock_neither_writes_nor_releases():
    rig = Rig(journal=ListJournal())
    rig.step()
    rig.journal.claimed, written = False, len(rig.bms.attempts)
    rig.runtime.run_cycle()
    rig.runtime.stop()
    assert (len(rig.bms.attempts), bool(rig.bms.held)) == (written, True)
    assert rig.alarms(AlarmKind.SECOND_DAEMON)


def test_a_site_without_a_heartbeat_is_controlled_under_a_standing_warning():
    rig = Rig(CURVE)
    rig.bms.readings["heartbeat"] = Reading(None, problem="no such point")
    rig.bms.why_not_writable = lambda point: "no such point" if point == "heartbeat" else None
    rig.restart()
    assert {record.actor for record in rig.run(5)} == {Actor.CURVE}
    assert [(alarm.kind, alarm.severity) for alarm in rig.events] == [(AlarmKind.HEARTBEAT, Severity.WARNING)]
    assert rig.runtime.status.why_not_ready() is None


@pytest.mark.parametrize("offset_k", [0.0, 8.0, -5.0])
def test_a_supply_setpoint_that_is_really_an_offset_is_never_written(offset_k):
    rig = Rig(CURVE, priorities=False)
    rig.bms.readings[SUPPLY] = Reading(offset_k)
    record = rig.run(2)[-1]
    rig.runtime.stop()
    assert (rig.bms.attempts, record.actor) == ([], Actor.BMS)
    assert "may be an offset" in rig.alarms(AlarmKind.WRITE)[0].message


def test_a_room_that_is_mapped_to_an_offset_is_left_out_and_a_cleared_register_is_not():
    rig = Rig(CURVE, priorities=False, journal=ListJournal())
    rig.bms.readings[ROOM] = Reading(0.0)
    record = rig.step()
    assert (list(record.failed_writes), record.actor) == ([ROOM], Actor.CURVE)
    rig.bms.readings[SUPPLY] = Reading(0.0)
    rig.restart()
    assert SUPPLY in rig.step().written
    rig.runtime.stop()
    assert ROOM not in rig.bms.attempts


def test_nothing_is_sent_again_once_a_release_has_been_tried():
    rig = Rig(CURVE, "points.supply_setpoint_c.resend_s=30", priorities=False)
    rig.step()
    rig.runtime.settings.set_mode(Mode.SHADOW)
    rig.bms.down = True
    rig.step()
    rig.bms.down, rig.bms.attempts = False, []
    rig.runtime.writer.resend()
    assert rig.bms.attempts == []


def test_stopping_leaves_a_value_that_an_operator_has_set_since_the_last_cycle():
    rig = Rig(CURVE, priorities=False)
    rig.runtime.run_cycle()
    rig.bms.override(ROOM, 25)
    rig.bms.attempts.clear()
    assert rig.runtime.stop() == {}
    assert ROOM not in rig.bms.attempts and "room-3.setpoint_c" in rig.bms.attempts


def test_a_supply_that_is_held_under_the_curve_by_a_limit_stops_the_heartbeat():
    rig = Rig(CURVE, priorities=False, watchdog=False)
    write = rig.plant.write
    write(SUPPLY, 26)
    rig.plant.write = lambda point, value: write(point, min(value, 32) if point == SUPPLY else value)
    assert "heartbeat is stopped" in rig.run(8)[-1].reason
