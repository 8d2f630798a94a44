from dataclasses import replace

import numpy as np

from service.records.renaming import Renaming
from service.storage import Change
from tests.storage.samples import at, cycle

SWAP = Renaming("swap", {"a": "b", "b": "a"}, {"gain:a": "gain:b", "gain:b": "gain:a"})


def warm(step, zone):
    record = cycle(step, readings={f"{zone}.temperature_c": 30.0})
    return Change(replace(record, zones=record.zones | {zone: replace(record.zones[zone], temperature_c=30.0)}))


def test_only_what_came_before_is_read_under_the_new_names_and_only_once(store):
    store.calibrations.add({"parameters": {"gain:a": [1, 2]}, "scores": {}}, at(0), "test")
    changes = [warm(0, "a"), Change(renaming=SWAP), warm(1, "b")]
    store.write(changes)
    store.write(changes)  # as after a kill between the commit and the spool's clean-up
    store.calibrations.add({"parameters": {"gain:b": [1, 3]}, "scores": {}}, at(1), "test")
    for records in (store.records(at(0), at(2)), [each.record for each in store.cycles(9)], map(store.cycle, (1, 2))):
        assert [(one.zones["b"].temperature_c, list(one.readings)) for one in records] == [
            (30, ["b.temperature_c"])
        ] * 2
    assert store.cycle(1).plan.zones["b"] == changes[0].cycle.plan.zones["a"]
    assert store.history(["b.temperature_c"], at(0), at(4), 3600).series["b.temperature_c"].tolist() == [30]
    assert [list(each.body["parameters"]) for each in store.calibrations.all()] == [["gain:b"]] * 2


def test_history_under_both_names_becomes_one_series(store):
    before, between, after = (cycle(step, zones=[name]) for step, name in enumerate(("old", "new", "new")))
    store.write([Change(before), Change(between), Change(renaming=Renaming("late", {"old": "new"}, {})), Change(after)])
    expected = [next(iter(each.zones.values())).temperature_c for each in (before, between, after)]
    np.testing.assert_equal(store.history(None, at(0), at(4), 900).series["new.temperature_c"], [*expected, np.nan])
    names = store.series_names()
    assert len(names) == len(set(names)) and not any(name.startswith("old.") for name in names)


def test_a_database_that_is_not_migrated_yet_can_be_read(store):
    store.write([warm(0, "a")])
    with store.writing() as rows:
        rows.connection.exec_driver_sql("DROP TABLE renamings")
    assert len(list(store.records(at(0), at(1)))) == 1
