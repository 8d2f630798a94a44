"""`hydronic demo --building`."""

from dataclasses import replace

import pytest

from service.cli import demo
from service.core.errors import InputError
from service.daemon.loop import Daemon
from service.storage.store import open_store
from tests.web.buildings import example


def test_an_unknown_building_gets_a_suggestion():
    with pytest.raises(InputError, match="--building: none is named 'shool'; did you mean 'school'"):
        demo.demo("shool")


def test_every_building_has_a_site_file_and_a_key_of_its_own():
    assert len({example(name).site.key for name in demo.BUILDINGS}) == 4


@pytest.mark.slow
def test_two_buildings_in_one_folder_stay_apart_and_each_resumes(tmp_path, monkeypatch, capsys):
    def serve(self, trigger, on_tick):
        paces.append(trigger.interval.total_seconds())
        self.runtime.run_cycle()
        self.runtime.stop()

    paces = []
    monkeypatch.setattr(Daemon, "serve", serve)
    monkeypatch.setattr(demo, "prepare_process", lambda: None)
    monkeypatch.setattr("service.daemon.app.on_signals", lambda stop: None)
    for name, pace in demo.BUILDINGS.items():
        monkeypatch.setitem(demo.BUILDINGS, name, replace(pace, history_h=1, controlled_h=0))
    for name in ("heat-pump-office", "school", "heat-pump-office"):
        demo.demo(name, 0, tmp_path)
        assert f"every {paces[-1]:g} s" in capsys.readouterr().out
    for name, count in (("heat-pump-office", 6), ("school", 5)):
        with open_store(example(name), tmp_path) as store:
            records = [stored.record for stored in store.cycles(100)]
        assert len({record.time for record in records}) == len(records) == count
        assert all(record.zones.keys() == example(name).zones.keys() for record in records)
