"""What any release has stored must open whole, and control must go on from it."""

import json
import shutil
import sqlite3
import zlib
from contextlib import closing

import pytest
from numpy.testing import assert_allclose

from service.calibration.versions import active_calibration, active_parameters
from service.core.timegrid import STEP, STEP_S
from service.model.parameters import nominal_parameters
from service.records import Actor, Controls, JournalHealth, from_json, to_json
from service.records.outbox import StoredOutboxes
from service.records.renaming import Renaming
from service.records.trial import OpenDay, Trials
from service.records.zones import KnownZones
from service.site.load import load_site
from tests.rig import MONDAY_MORNING, QUICK, Rig
from tests.servers import wait_until
from tests.storage.freeze import CYCLES, FACTOR, RELEASED, SITES, freeze

END = MONDAY_MORNING + CYCLES * STEP
DOCUMENTS = {
    "controls": Controls,
    "trials": Trials,
    "trial-day": OpenDay,
    "outboxes": StoredOutboxes,
    "zones": KnownZones,
}
BEFORE_TRIALS = ("0.1.0", "0.1.1", "0.1.2")
NEXT = {f"the next{suffix}": text for suffix, text in SITES.items()}


def assert_kept(stored, loaded, place=""):
    """Fields may be added, but one that is renamed or dropped would lose its value in silence."""
    if isinstance(stored, dict):
        for key, value in stored.items():
            assert key in loaded, f"{place}.{key}"
            assert_kept(value, loaded[key], f"{place}.{key}")
    elif isinstance(stored, list):
        for number, pair in enumerate(zip(stored, loaded, strict=True)):
            assert_kept(*pair, f"{place}[{number}]")
    else:
        assert stored is None or stored == loaded, place


def data_of(text):
    return json.loads(text)["data"]


@pytest.mark.parametrize("release", [*NEXT, *sorted(path.name for path in RELEASED.glob("*"))])
def test_a_release_opens_whole_and_control_goes_on(release, start_journal, tmp_path):
    folder = tmp_path / "data"
    freeze(folder, NEXT[release]) if release in NEXT else shutil.copytree(RELEASED / release, folder)
    with closing(sqlite3.connect(folder / "hydronic.db")) as raw:
        parts = raw.execute("SELECT id, record FROM cycles UNION ALL SELECT cycle_id, record FROM plans").fetchall()
    site = load_site(folder / "site.toml", [QUICK])
    journal = start_journal(site, folder)
    store = journal.store
    wait_until(lambda: journal.health() == JournalHealth())

    assert len(parts) == 2 * CYCLES
    for cycle_id, packed in parts:
        assert_kept(data_of(zlib.decompress(packed)), data_of(to_json(store.cycle(cycle_id))))
    texts = {name: text for name in DOCUMENTS if (text := journal.load_document(name))}
    assert texts.keys() == ({"controls"} if release[:5] in BEFORE_TRIALS else DOCUMENTS.keys())
    for name, text in texts.items():
        assert_kept(data_of(text), data_of(to_json(from_json(DOCUMENTS[name], text))))
    if release[:5] not in BEFORE_TRIALS:
        with closing(sqlite3.connect(folder / "hydronic.db")) as raw:
            (renaming,) = raw.execute("SELECT record FROM renamings").fetchone()
        assert_kept(data_of(renaming), data_of(to_json(from_json(Renaming, renaming))))
    supply = site.plant_room.circuits[-1].point("supply_c")
    supply_c = [record.readings[supply] for record in store.records(MONDAY_MORNING, END)]
    assert store.history([supply], MONDAY_MORNING, END, STEP_S).series[supply].tolist() == supply_c
    assert [entry.action for entry in store.audit(9).values()] == ["mode", "override"]
    assert_kept(store.calibrations.active().body, active_calibration(store).model_dump(mode="json"))
    assert_allclose(active_parameters(site, store)[1].values, FACTOR * nominal_parameters(site).values)

    if held := journal.load_document("held-points"):  # as after an upgrade in place, and not in a copy
        journal.folder_id = data_of(held)["folder_id"]
    rig = Rig(file=folder / "site.toml", start=END, journal=journal)
    rig.restart(site)
    assert_kept(data_of(journal.load_document("state")), data_of(to_json(rig.runtime.stored_state())))
    assert "outdoor_c" in [alarm.subject for alarm in rig.runtime.alarms.active if alarm in store.alarms(9)]
    record = rig.step()
    assert (record.actor, record.missed_cycles) == (Actor.CONTROLLER, 0)
    assert next(iter(record.zones.values())).low_c == 21
