from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import timedelta

import pytest
from sqlalchemy import update

from service.core.errors import InputError
from service.core.resources import OFFICE
from service.records import AuditEntry
from service.site.load import load_site
from service.storage import Change, StorageError, open_store, tables
from tests.storage.samples import START, alarm, at, cycle, stored_steps, write_cycles

AWKWARD = 'R. 1\'; "<b>" %s :x \\ / = é'


def test_a_cycle_comes_back_whole(store):
    record = cycle(1, zones=[AWKWARD], reason="a NUL \0 too")
    store.write([Change(record)])
    assert store.cycle(1) == record
    assert store.cycles(5)[0].record == replace(record, plan=None, forecast=None, state=None)
    assert store.span() == (at(1), at(1))


def test_an_empty_database_answers_every_question(store):
    assert (store.cycles(5), store.alarms(5), store.audit(5), store.series_names()) == ([], [], {}, [])
    assert (store.cycle(1), store.span(), store.calibrations.active()) == (None, None, None)
    assert list(store.records(at(0), at(9))) == []


def test_cycles_page_newest_first(store):
    write_cycles(store, range(5))
    assert [stored.id for stored in store.cycles(2)] == [5, 4]
    assert [stored.id for stored in store.cycles(9, before_id=4)] == [3, 2, 1]
    assert len(store.cycles(9, before_id=10**30)) == 5
    assert store.cycle(-(10**30)) is None


def test_writing_twice_doubles_nothing(store):
    change = Change(cycle(0), (alarm("x", 0),), AuditEntry(START, "operator", "mode"))
    store.write([change, change])
    store.write([change])
    assert (len(store.cycles(9)), len(store.alarms(9)), len(store.audit(9))) == (1, 1, 1)


def test_a_failing_part_undoes_the_whole_transaction(store):
    with pytest.raises(StorageError):
        store.write([Change(cycle(0), (alarm(None, 0),))])
    assert (store.cycles(1), store.series_names()) == ([], [])


def test_a_repeated_quarter_hour_keeps_both_and_reads_as_the_last(store, monkeypatch):
    monkeypatch.setattr("service.storage.store._RECORDS_AT_ONCE", 2)
    write_cycles(store, [3, 0, 1, 2, 4])  # as after a jump of the clock
    store.write([Change(cycle(1, uid="again")), Change(cycle(1, uid="and again"))])
    assert stored_steps(store) == [3, 0, 1, 2, 4, 1, 1]
    records = list(store.records(at(0), at(4)))
    assert [record.uid for record in records] == ["cycle-0", "and again", "cycle-2", "cycle-3"]
    assert [record.state is not None for record in records] == [True, False, False, False]
    assert len(list(store.records(at(0) + timedelta(microseconds=1), at(4) + timedelta(microseconds=1)))) == 4


def test_alarms_are_updated_in_place_and_page(store):
    store.write([Change(alarms=(alarm("a", 0), alarm("b", 1), alarm("c", 1)))])
    store.write([Change(alarms=(alarm("a", 0, end=at(2)),))])
    assert [found.id for found in store.alarms(1)] == ["c"]
    assert store.alarms(9, before_id="c") == [alarm("b", 1), alarm("a", 0, end=at(2))]
    assert store.alarms(9, before_id="gone") == store.alarms(9, before_id="\0") == []


def test_concurrent_writers_take_turns(store):
    entries = [AuditEntry(START, "operator", "override", {"note": AWKWARD, "number": n}) for n in range(12)]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda entry: store.write([Change(audit=entry)]), entries))
    assert sorted(store.audit(99).values(), key=lambda entry: entry.detail["number"]) == entries
    assert list(store.audit(2, before_id=5)) == [4, 3]


def test_sites_in_one_database_see_only_their_own(store, database, tmp_path):
    with open_store(load_site(OFFICE, [*database, "site.id=other", "storage.keep_days=1"]), tmp_path) as other:
        store.write([Change(cycle(0), (alarm("x", 0),), AuditEntry(START, "operator", "mode"))])
        store.calibrations.adopt(store.calibrations.add({}, START, "test"), START, "operator", "better")
        write_cycles(other, range(200))
        other.prune(at(9999))
        assert (other.alarms(9), other.audit(9), other.calibrations.all()) == ([], {}, [])
    assert store.cycle(1) == cycle(0)
    assert store.span() == (at(0), at(0))
    assert list(store.history(["outdoor_c"], at(0), at(4), 3600).series["outdoor_c"]) == [0]


def test_calibrations_are_adopted_and_rolled_back(store):
    shelf = store.calibrations
    assert [shelf.add({"n": n}, at(n), "schedule", "why") for n in range(2)] == [1, 2]
    assert shelf.active() is None
    for version in (2, 1):
        shelf.adopt(version, at(5), "operator", "predicts better")
        assert shelf.active().body == {"n": version - 1}
    shelf.adopt(None, at(6), "operator", "rolled back")
    with pytest.raises(InputError, match="no calibration 3"):
        shelf.adopt(3, at(7), "operator", "")
    assert shelf.active() is None
    assert [adoption.version for adoption in shelf.adoptions()] == [2, 1, None]
    assert [(found.time, found.reason) for found in shelf.all()] == [(at(0), "why"), (at(1), "why")]


def test_a_damaged_record_is_a_storage_error_and_hides_no_other_from_a_range(store):
    write_cycles(store, range(3))
    with store.writing() as rows:
        rows.connection.execute(update(tables.cycles).filter_by(id=2).values(record=b"junk"))
    with pytest.raises(StorageError, match="cannot read"):
        store.cycle(2)
    assert [record.time for record in store.records(at(0), at(3))] == [at(0), at(2)]


def test_a_command_names_what_is_wrong_with_its_data_directory(office, tmp_path):
    with pytest.raises(InputError, match="holds no database"), open_store(office, tmp_path, create=False):
        pass
    (tmp_path / "hydronic.db").write_text("not SQLite" * 100)
    with pytest.raises(InputError, match=r"not a database; check --data-dir"), open_store(office, tmp_path):
        pass
    with pytest.raises(InputError, match="cannot make"), open_store(office, tmp_path / "hydronic.db"):
        pass


def test_a_wrong_password_is_named_but_not_shown(postgres, tmp_path, monkeypatch):
    monkeypatch.setenv("WRONG", "open-sesame")
    site = load_site(OFFICE, [postgres.new_database()[0], "storage.password.env=WRONG"])
    with pytest.raises(InputError, match="password authentication failed") as raised, open_store(site, tmp_path):
        pass
    assert "sesame" not in str(raised.value)


@pytest.mark.parametrize(
    ("assignment", "cure"),
    [
        ("url=postgresql://me:sesame@localhost/db", "move it to storage.password"),
        ("url=postgresql://localhost/db?password=sesame", "move it to storage.password"),
        ("url=postgresql://me:sesame/x@localhost/db", "with no password"),
        ("url=sqlite:///x.db", "leave it out for SQLite"),
        ("url=postgresql://localhost", "write it like"),
        ("password.env=X", "SQLite takes no password"),
    ],
)
def test_bad_settings_are_refused(assignment, cure):
    with pytest.raises(InputError, match=cure) as raised:
        load_site(OFFICE, [f"storage.{assignment}"])
    assert "sesame" not in str(raised.value)
