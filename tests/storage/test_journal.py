import socket
import threading

import pytest
from sqlalchemy import event

from service.core.errors import InputError
from service.core.resources import OFFICE
from service.records import AuditEntry, JournalHealth
from service.site.load import load_site
from service.storage import StorageError, hold_site, site_folder
from tests.servers import wait_until
from tests.storage.samples import START, alarm, at, cycle, stored_steps
from tests.storage.test_spool import refuse


def save(journal, steps):
    for step in steps:
        journal.save_cycle(cycle(step))


def caught_up(journal, lost=0):
    wait_until(lambda: journal.health() == JournalHealth(lost=lost))
    return stored_steps(journal.store)


def test_all_that_is_saved_is_there_after_a_restart(site, start_journal):
    journal = start_journal(site)
    journal.save_cycle(cycle(0))
    journal.save_alarms([alarm("x", 0)])
    journal.save_alarms([alarm("x", 0, acknowledged=at(1))])
    journal.save_audit(AuditEntry(START, "operator", "acknowledge"))
    journal.save_document("controls", "é")
    journal.close()
    journal = start_journal(site)
    assert caught_up(journal) == [0]
    assert journal.store.alarms(9) == [alarm("x", 0, acknowledged=at(1))]
    assert journal.store.audit(9)[1].action == "acknowledge"
    assert (journal.load_document("controls"), journal.load_document("state")) == ("é", None)


def test_records_wait_while_the_database_is_locked(site, store, start_journal):
    with store.writing() as rows:
        if store.database.is_postgres:
            rows.connection.exec_driver_sql("LOCK TABLE cycles IN EXCLUSIVE MODE")
        journal = start_journal(site)
        save(journal, range(3))
        assert "lock" in wait_until(lambda: journal.health().problem)
        assert journal.health().spooled == 3
        assert [record.time for record in journal.records(at(1), at(9))] == [at(1), at(2)]
    assert caught_up(journal) == [0, 1, 2]


def test_records_wait_while_the_database_is_full(office, start_journal):
    journal, limit = start_journal(office), {"pages": 1}

    @event.listens_for(journal.store.database.engine, "checkout")
    def apply_limit(connection, *_):
        connection.execute(f"PRAGMA max_page_count={limit['pages']}")

    save(journal, range(20))
    assert "full" in wait_until(lambda: journal.health().problem)
    limit["pages"] = 1_000_000
    assert caught_up(journal) == list(range(20))


def test_a_server_that_is_down_at_the_start_and_again_later_loses_nothing(postgres, start_journal, caplog):
    site = load_site(OFFICE, postgres.new_database())
    for steps in (range(3), range(3, 6)):
        postgres.stop()
        try:
            if 0 in steps:
                first = start_journal(site)
                save(first, [-1])
                first.close()
                journal = start_journal(site)
                caplog.clear()
            save(journal, steps)
            wait_until(lambda: journal.health().problem)  # noqa: B023
            assert journal.claim() and len(journal.records(at(0), at(9))) == 3
        finally:
            postgres.start()
        assert caught_up(journal) == list(range(-1, steps.stop))
    assert caplog.text.count("Records wait in the spool") == 1


def test_a_server_that_never_answers_does_not_stop_the_start(start_journal, monkeypatch):
    monkeypatch.setattr("service.storage.journal.WAIT_S", 0.1)
    with socket.create_server(("127.0.0.1", 0)) as mute:
        journal = start_journal(load_site(OFFICE, [f"storage.url=postgresql://127.0.0.1:{mute.getsockname()[1]}/db"]))
        save(journal, range(2))
        assert len(journal.records(at(0), at(9))) == journal.health().spooled == 2


def test_a_hung_database_holds_up_no_caller(office, start_journal, monkeypatch):
    monkeypatch.setattr("service.storage.journal.SILENCE_S", 0.1)
    journal, answer = start_journal(office), threading.Event()
    event.listen(journal.store.database.engine, "before_cursor_execute", lambda *_: answer.wait())
    try:
        save(journal, range(3))
        journal.prune(at(3))
        assert "no answer" in wait_until(lambda: journal.health().problem)
        assert journal.claim() and len(journal.records(at(0), at(9))) == 3
        with pytest.raises(StorageError, match="no answer"):
            journal.store.cycles(1)
    finally:
        answer.set()
        monkeypatch.setattr("service.storage.journal.SILENCE_S", 60)
    assert caught_up(journal) == [0, 1, 2]


def test_a_full_disk_does_not_keep_records_from_a_healthy_database(site, start_journal, monkeypatch):
    journal = start_journal(site)
    journal.save_document("state", "old")
    monkeypatch.setattr("os.fsync", refuse)
    save(journal, range(2))
    with pytest.raises(OSError, match="No space"):
        journal.save_document("state", "new")
    assert (caught_up(journal), journal.load_document("state")) == ([0, 1], "old")


def test_a_record_that_cannot_be_read_or_written_is_counted_and_blocks_no_other(office, start_journal, tmp_path):
    spool = site_folder(office, tmp_path) / "spool"
    spool.mkdir(parents=True)
    (spool / "000000000007.change").write_bytes(b"damaged")
    journal = start_journal(office)
    journal.save_cycle(cycle(0, reason="\ud800"))
    save(journal, [1])
    assert caught_up(journal, lost=2) == [1]


def test_a_second_daemon_on_another_machine_stands_by_until_the_first_ends(postgres, start_journal, tmp_path):
    database = postgres.new_database()
    first, second = (start_journal(load_site(OFFICE, database), tmp_path / box) for box in "ab")
    neighbour = start_journal(load_site(OFFICE, [*database, "site.id=neighbour"]))
    assert (first.claim(), second.claim(), neighbour.claim()) == (True, False, True)
    save(second, [0])
    assert caught_up(second) == []
    first.close()
    wait_until(second.claim)


def test_a_second_daemon_in_the_same_data_directory_is_refused(office, tmp_path):
    with hold_site(office, tmp_path), hold_site(load_site(OFFICE, ["site.id=../other"]), tmp_path):
        with pytest.raises(InputError, match="another daemon"), hold_site(office, tmp_path):
            pass
        assert len(list(tmp_path.glob("*/lock"))) == 2
    with hold_site(office, tmp_path):
        pass
