from dataclasses import replace

import numpy as np
import pytest

from service.core.resources import OFFICE
from service.records import AuditEntry
from service.site.load import load_site
from service.storage import RESOLUTIONS_S, Change
from tests.storage.samples import alarm, at, cycle, stored_steps, write_cycles


@pytest.fixture
def site(database):
    return load_site(OFFICE, [*database, "storage.keep_days=2", "storage.keep_plans_days=1"])


def test_old_records_go_and_plans_go_sooner(store):
    write_cycles(store, range(288))
    alarms = (alarm("open", 0), alarm("ended", 0, end=at(1)), alarm("long", 0, end=at(100)))
    store.write([Change(None, alarms, AuditEntry(at(step), "operator", "mode")) for step in (95, 96)])
    store.calibrations.add({}, at(0), "test")
    store.prune(at(288))
    assert stored_steps(store) == list(range(96, 288))
    assert store.cycle(192) == replace(cycle(191), plan=None, forecast=None, state=None)
    assert store.cycle(193) == cycle(192)
    assert {found.id for found in store.alarms(9)} == {"open", "long"}
    assert [entry.time for entry in store.audit(9).values()] == [at(96)]
    assert len(store.calibrations.all()) == 1
    for resolution_s in RESOLUTIONS_S:
        known = np.isfinite(store.history(["outdoor_c"], at(0), at(288), resolution_s).series["outdoor_c"])
        assert not known[: len(known) // 3].any() and known[len(known) // 3 :].all()


def test_a_clock_that_jumps_years_ahead_wipes_nothing(store):
    write_cycles(store, [*range(150), 1_000_000])
    store.prune(at(1_000_000))
    assert len(stored_steps(store)) == 151
