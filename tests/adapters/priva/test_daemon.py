"""The whole daemon over HTTP to the stand-in, with the simulated plant behind that."""

import subprocess
import threading
from datetime import timedelta
from queue import SimpleQueue

import httpx
import pytest
from apscheduler.triggers.interval import IntervalTrigger

from adapters.simulated import exact_plant
from service.bms.factory import open_client
from service.core.clocks import ManualClock, SystemClock
from service.core.resources import OFFICE
from service.daemon.loop import Daemon
from service.records import Actor, AlarmKind
from service.runtime.wiring import build_runtime
from service.simulation.plant import PlantSetup
from service.site.load import load_site
from service.weather.source import open_weather
from tests.adapters.bench import NOW, assignments, steady_weather
from tests.adapters.priva.cloud import CLIENT_SECRET, PrivaCloud
from tests.rig import ListJournal
from tests.servers import HYDRONIC, answer, free_port, running, wait_until

WRITE = "/made-up/write"
ROOMS = [f"room-{number}" for number in range(2, 6)]


@pytest.fixture
def building(tmp_path, keep, priva_credentials):
    def behind_priva(clock, **more):
        weather = steady_weather(tmp_path)
        site = load_site(OFFICE, [weather])
        plant = exact_plant(PlantSetup(site, open_weather(site, clock), clock))
        cloud = keep(PrivaCloud(clock, plant=plant, points=[each.name for each in plant.offered_points()], **more))
        return cloud, lambda: [weather, *assignments(cloud, cloud.points)]

    return behind_priva


def run_command(settings, tmp_path, port):
    sets = [part for setting in settings for part in ("--set", setting)]
    return [str(part) for part in (HYDRONIC, "run", OFFICE, "--data-dir", tmp_path / "data", "--port", port, *sets)]


@pytest.mark.slow
def test_it_warms_up_on_history_keeps_the_band_and_rides_out_an_outage(building, keep):
    clock = ManualClock(NOW - timedelta(hours=17))
    cloud, settings = building(clock, live=False)
    for _ in range(4 * 12):  # to Monday, 05:00 in the building
        clock.advance()
        cloud.log()
    site, journal = load_site(OFFICE, [*settings(), "operation.mode=control"]), ListJournal()
    client, weather = keep(open_client(site, clock)), open_weather(site, clock)
    runtime = build_runtime(site, client, weather, clock, locks=[], journal=journal, threaded=True)
    daemon, truths = Daemon(runtime, SimpleQueue(), [], lambda: runtime.version), []

    def next_quarter_hour():
        if len(journal.cycles) == 24:
            daemon.stop()
            return
        clock.advance()
        cloud.log()
        cloud.down = len(journal.cycles) in (3, 4)
        truths.append(cloud.plant.truth().temperature_c)

    serving = threading.Thread(target=daemon.serve, args=(IntervalTrigger(seconds=0.02), next_quarter_hour))
    serving.start()
    serving.join(280)

    first, *_, last = records = journal.cycles
    assert len(records) == 24 and last.actor == Actor.CONTROLLER and not last.dropped
    assert "The filter ran through the last 12 hours." in first.notes
    assert first.actor == Actor.CONTROLLER and set(first.written) >= {f"{room}.setpoint_c" for room in ROOMS}
    assert all(22.4 < truth[room] < 24 for truth in truths[-10:] for room in ROOMS)
    (outage,) = [alarm for alarm in journal.alarms.values() if alarm.kind == AlarmKind.BMS]
    assert outage.end is not None and not any(record.overridden for record in records)
    assert [cloud.get(point) for point in ("supply_setpoint_c", "room-2.setpoint_c", "heat_enable")] == [70, 22.5, 1]


@pytest.mark.slow
def test_as_a_process_it_shadows_by_default_controls_when_told_and_leaves_safe_values(building, tmp_path, monkeypatch):
    (cloud, settings), port = building(SystemClock()), free_port()
    api, token = f"http://127.0.0.1:{port}/api/v1", "an-operator-token-for-a-test"
    monkeypatch.setenv("OPERATOR", token)
    command = run_command([*settings(), 'web.operator_token={env="OPERATOR"}'], tmp_path, port)
    with running(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as daemon:
        wait_until(lambda: (reply := answer(f"{api}/cycles")) and reply.json()["items"], 120)
        assert answer(f"{api}/status").json()["mode"] == "shadow" and cloud.called(WRITE) == []
        headers = {"Authorization": f"Bearer {token}"}
        httpx.put(f"{api}/mode", json={"mode": "control"}, headers=headers, trust_env=False).raise_for_status()
        wait_until(lambda: cloud.get("heartbeat") > 0)
        assert cloud.get("supply_setpoint_c") < 70
        daemon.terminate()
        output = daemon.communicate(timeout=120)[0]
    assert daemon.returncode == 0 and cloud.get("supply_setpoint_c") == 70
    assert not any(secret in output for secret in ("Traceback", CLIENT_SECRET, *cloud.tokens))


@pytest.mark.slow
def test_control_is_refused_without_a_way_to_write(building, tmp_path):
    cloud, settings = building(SystemClock())
    del cloud.options["write"]
    command = run_command([*settings(), "operation.mode=control"], tmp_path, 0)
    result = subprocess.run(command, capture_output=True, text=True, timeout=200)
    assert result.returncode == 2 and "[bms.main.write]" in result.stderr
