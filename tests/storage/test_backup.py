import threading
from itertools import count

import numpy as np
import pytest
from typer.testing import CliRunner

from service.cli.main import build_app
from service.core.errors import InputError
from service.core.resources import OFFICE
from service.records import AuditEntry
from service.site.load import load_site
from service.storage import hold_site, open_store
from service.storage.backup import back_up, restore_from
from tests.storage.samples import START, alarm, at, cycle, stored_steps, write_cycles
from tests.storage.test_journal import caught_up, save


def hydronic(*arguments):
    arguments = [str(argument) for argument in arguments]
    return CliRunner().invoke(build_app(arguments), arguments, catch_exceptions=False).output


def test_a_backup_restores_to_either_database(office, site, database, start_journal, tmp_path):
    journal = start_journal(office, tmp_path / "old")
    journal.save_cycle(cycle(0))
    journal.save_alarms([alarm("x", 0)])
    journal.save_audit(AuditEntry(START, "operator", "mode"))
    journal.save_document("controls", "curve")
    shelf = journal.store.calibrations
    shelf.adopt(shelf.add({"n": 1}, START, "test"), START, "operator", "better")
    caught_up(journal)
    with journal.store.writing():  # so the next one stays in the spool
        save(journal, [1])
        assert "Backed up 2 cycles" in hydronic("backup", OFFICE, tmp_path / "copy", "--data-dir", tmp_path / "old")
    settings = [f"--set={assignment}" for assignment in database]
    assert "Restored 2" in hydronic("restore", OFFICE, tmp_path / "copy", "--data-dir", tmp_path / "new", *settings)
    restored = start_journal(site, tmp_path / "new")
    assert caught_up(restored) == [0, 1]
    assert restored.store.cycle(1) == cycle(0)
    assert (restored.store.alarms(9), restored.store.audit(9)) == (journal.store.alarms(9), journal.store.audit(9))
    assert restored.store.calibrations.active() == shelf.active()
    assert restored.load_document("controls") == "curve"


def test_a_backup_beside_a_busy_writer_is_one_snapshot_of_one_site(office, site, store, database, tmp_path):
    with open_store(load_site(OFFICE, [*database, "site.id=other"]), tmp_path) as other:
        write_cycles(other, [-5])
    write_cycles(store, range(50))
    done = threading.Event()

    def keep_writing():
        for step in count(50):
            write_cycles(store, [step])
            if done.is_set():
                return

    writer = threading.Thread(target=keep_writing)
    writer.start()
    try:
        cycles = back_up(site, tmp_path, tmp_path / "copy")
    finally:
        done.set()
        writer.join()
    with open_store(office, tmp_path / "copy") as copy:
        assert stored_steps(copy) == list(range(cycles)) and cycles >= 50
        assert np.isfinite(copy.history(["outdoor_c"], at(-9), at(9999), 900).series["outdoor_c"]).sum() == cycles
        assert copy.cycle(cycles).plan and copy.cycle(cycles + 1) is None


def test_what_outlived_a_lost_database_stays(office, start_journal, tmp_path):
    journal = start_journal(office)
    save(journal, [0])
    journal.save_document("controls", "control")
    back_up(office, tmp_path, tmp_path / "copy")
    journal.save_document("controls", "off")
    journal.close()
    (tmp_path / "hydronic.db").write_text("damaged" * 999)
    journal = start_journal(office)
    save(journal, [1])
    assert "not a database" in journal.health().problem
    journal.close()
    (tmp_path / "hydronic.db").unlink()
    restore_from(office, tmp_path / "copy", tmp_path)
    journal = start_journal(office)
    assert (caught_up(journal), journal.load_document("controls")) == ([0, 1], "off")


def test_nothing_is_overwritten(site, store, tmp_path):
    write_cycles(store, [0])
    back_up(site, tmp_path, tmp_path / "copy")
    with pytest.raises(InputError, match="name a new folder"):
        back_up(site, tmp_path, tmp_path / "copy")
    with pytest.raises(InputError, match="restore overwrites nothing"):
        restore_from(site, tmp_path / "copy", tmp_path)
    with hold_site(site, tmp_path / "new"), pytest.raises(InputError, match="another daemon"):
        restore_from(site, tmp_path / "copy", tmp_path / "new")


def test_the_wrong_site_or_folder_is_named(office, tmp_path):
    other = load_site(OFFICE, ["site.id=other"])
    with open_store(office, tmp_path) as store:
        write_cycles(store, [0])
    with pytest.raises(InputError, match="no records of 'other'"):
        back_up(other, tmp_path, tmp_path / "copy")
    with pytest.raises(InputError, match="holds no hydronic"):
        restore_from(office, tmp_path / "copy", tmp_path / "new")
    back_up(office, tmp_path, tmp_path / "copy")
    with pytest.raises(InputError, match="no records of 'other'"):
        restore_from(other, tmp_path / "copy", tmp_path / "new")
    (tmp_path / "copy" / "hydronic.db").write_text("cut short" * 100)
    with pytest.raises(InputError, match="use another backup"):
        restore_from(office, tmp_path / "copy", tmp_path / "new")
