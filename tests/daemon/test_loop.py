import socket
import threading
from contextlib import closing, contextmanager
from datetime import UTC, datetime, timedelta

import pytest

from service.core.resources import OFFICE
from service.daemon import loop as daemon_module
from service.daemon.loop import Daemon, quarter_hours
from service.daemon.tasks import PruningTask
from service.records import Actor, Mode
from service.site.load import load_site
from service.storage.machine_lock import MachineLock
from tests.rig import ListJournal, Rig
from tests.servers import wait_until


@pytest.fixture
def rig(monkeypatch):
    monkeypatch.setattr(daemon_module, "LOOK_AT_CLOCK_S", 0.02)
    return Rig("operation.mode=curve", journal=ListJournal())


@contextmanager
def serving(rig):
    daemon = Daemon(rig.runtime, rig.wakeups, [PruningTask(rig.journal, rig.clock)], lambda: rig.runtime.version)
    thread = threading.Thread(target=daemon.serve, args=(quarter_hours(),))
    thread.start()
    try:
        wait_until(lambda: rig.runtime.status.record)
        yield daemon
    finally:
        daemon.stop()
        thread.join()


def test_the_schedule_keeps_to_utc_quarter_hours_through_a_clock_change():
    trigger, times = quarter_hours(), [None]
    now = datetime(2026, 10, 25, 0, 7, tzinfo=UTC)
    for _ in range(12):
        now = trigger.get_next_fire_time(times[-1], now)
        times.append(now)
    assert times[1:] == [datetime(2026, 10, 25, 0, 15, tzinfo=UTC) + timedelta(minutes=15 * n) for n in range(12)]


def test_a_change_acts_at_once_and_stopping_releases(rig):
    with serving(rig):
        rig.runtime.settings.set_mode(Mode.CONTROL)
        wait_until(lambda: rig.runtime.status.record.actor == Actor.CONTROLLER)
        assert rig.bms.held
    assert rig.bms.held == {}
    assert len({record.time for record in rig.journal.cycles}) == 1


def test_a_clock_that_jumps_either_way_gives_one_cycle_and_no_backlog(rig):
    with serving(rig):
        for jump in (timedelta(days=2), timedelta(hours=-5)):
            rig.clock.advance(jump)
            wait_until(lambda: rig.runtime.status.record.time == rig.clock.now())
    assert [record.missed_cycles for record in rig.journal.cycles] == [0, 191, 0]
    assert len(rig.journal.pruned) == 2


def test_cycles_that_keep_crashing_hand_the_building_back(rig):
    crashes = []
    with serving(rig):
        rig.cycle.run = lambda *_: crashes.append(1) or [][0]
        for count in (1, 2):
            rig.clock.advance()
            wait_until(lambda count=count: len(crashes) == count)
        wait_until(lambda: not rig.bms.held)
        rig.clock.advance()
        assert "half an hour old" in rig.runtime.status.why_not_ready()


def test_systemd_hears_of_readiness_life_and_the_end(rig, tmp_path, monkeypatch):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(str(tmp_path / "notify"))
        systemd.settimeout(30)
        monkeypatch.setenv("NOTIFY_SOCKET", str(tmp_path / "notify"))
        monkeypatch.setattr(daemon_module, "LOOK_AT_CLOCK_S", 600)
        monkeypatch.setenv("WATCHDOG_USEC", "900000")
        with serving(rig):
            assert [systemd.recv(99), systemd.recv(99)] == [b"READY=1", b"WATCHDOG=1"]
        wait_until(lambda: systemd.recv(99) == b"STOPPING=1")


def test_one_daemon_on_a_machine_holds_a_building_until_it_ends(tmp_path):
    site = load_site(OFFICE, [f"site.id={tmp_path.name}"])
    with closing(MachineLock(site)) as second:
        with closing(MachineLock(site)) as first:
            assert (first.claim(), second.claim(), first.claim()) == (True, False, True)
        assert second.claim()
