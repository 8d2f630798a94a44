"""`hydronic demo`: its buildings, and its first days at full speed."""

import threading
from dataclasses import replace
from datetime import timedelta

import pytest

from service.cli import demo
from service.core.errors import InputError
from service.daemon.loop import Daemon
from service.records import Actor, Mode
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
    monkeypatch.setattr("service.daemon.app.on_signals", lambda *_: None)
    for name, pace in demo.BUILDINGS.items():
        monkeypatch.setitem(demo.BUILDINGS, name, replace(pace, history_h=1, fast_forward_h=0))
    for name in ("heat-pump-office", "school", "heat-pump-office"):
        demo.demo(name, 0, tmp_path)
        assert f"every {paces[-1]:g} s" in capsys.readouterr().out
    for name, count in (("heat-pump-office", 6), ("school", 5)):
        with open_store(example(name), tmp_path) as store:
            records = [stored.record for stored in store.cycles(100)]
        assert len({record.time for record in records}) == len(records) == count
        assert all(record.zones.keys() == example(name).zones.keys() for record in records)


@pytest.fixture
def run_demo(tmp_path, monkeypatch):
    """The office's two fast hours, on a clock that otherwise stands still. Gives the stored records."""
    monkeypatch.setattr(demo, "prepare_process", lambda: None)
    monkeypatch.setattr("service.daemon.app.on_signals", lambda *_: None)
    pace = replace(demo.BUILDINGS["office"], history_h=1, fast_forward_h=2, seconds_per_cycle=3600)
    monkeypatch.setitem(demo.BUILDINGS, "office", pace)
    run_cycle = Daemon.run_cycle

    def run(after_cycle=lambda daemon: None):
        def watched(daemon):
            run_cycle(daemon)
            after_cycle(daemon)
            if daemon.runtime.clock.fast_share is None:
                threading.Timer(0.5, daemon.stop).start()  # time for cycles that must not come

        monkeypatch.setattr(Daemon, "run_cycle", watched)
        demo.demo("office", 0, tmp_path)
        with open_store(example("office"), tmp_path) as store:
            return list(store.records(demo.LIVE_FROM - timedelta(1), demo.LIVE_FROM + timedelta(1)))

    return run


@pytest.mark.slow
def test_the_fast_forward_outlasts_a_restart_and_ends_on_time(run_demo):
    assert len(run_demo(Daemon.stop)) == 5
    records = run_demo()
    assert [record.actor for record in records] == [Actor.CURVE] * 4 + [Actor.CONTROLLER] * 9
    assert records[-1].time == demo.LIVE_FROM + timedelta(hours=2)
    assert records[-1].zones["room-2"].low_c == 16


@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [
        lambda settings: settings.set_mode(Mode.OFF, demo.LIVE_FROM + timedelta(hours=1)),
        lambda settings: settings.add_override(demo.LIVE_FROM + timedelta(1), demo.LIVE_FROM + timedelta(2)),
    ],
    ids=["pause", "closure"],
)
def test_an_operators_change_ends_the_fast_forward(run_demo, change):
    changes = [change]
    records = run_demo(lambda daemon: changes and changes.pop()(daemon.runtime.settings))
    assert records[-1].time == demo.LIVE_FROM + timedelta(minutes=15)
