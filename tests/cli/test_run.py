"""The daemon as a process."""

import re
import signal
import socket
import subprocess
from datetime import datetime, timedelta
from itertools import pairwise

import httpx
import pytest

from service.core.errors import InputError
from service.core.resources import OFFICE
from service.daemon.app import open_resources
from tests.servers import HYDRONIC, answer, free_port, running, wait_until


def _cycles(base):
    reply = answer(f"{base}/api/v1/cycles", params={"limit": 500})
    return reply.json()["items"] if reply else []


@pytest.mark.slow
def test_the_demo_is_killed_and_started_again_with_its_history_whole_and_control_going_on(tmp_path):
    port = free_port()
    base, command = f"http://127.0.0.1:{port}", [HYDRONIC, "demo", "--port", port, "--data-dir", tmp_path]
    with running(command, stdout=subprocess.PIPE, text=True) as first:
        assert base in first.stdout.readline()
        token = re.fullmatch(r"Operator token: (\S+)\n", first.stdout.readline())[1]
        wait_until(lambda: answer(f"{base}/readyz"))
        override = {"kind": "band", "zone": "room-2", "band_c": [19, 25], "duration_h": 48}
        httpx.post(
            f"{base}/api/v1/overrides", json=override, headers={"Authorization": f"Bearer {token}"}, trust_env=False
        ).raise_for_status()
        at_start = wait_until(lambda: _cycles(base))
        before = wait_until(lambda: (seen := _cycles(base)) and len(seen) >= len(at_start) + 3 and seen)
        first.kill()
    with running(command, stdout=subprocess.DEVNULL) as second:
        after = wait_until(lambda: (seen := _cycles(base)) and len(seen) >= len(before) + 3 and seen)
        overrides = wait_until(lambda: answer(f"{base}/api/v1/overrides")).text
    assert second.returncode == 0
    assert after[-len(before) :] == before
    times = sorted({datetime.fromisoformat(cycle["time"]) for cycle in after})
    assert times[-1] - times[0] > timedelta(days=3)
    assert {later - earlier for earlier, later in pairwise(times)} == {timedelta(minutes=15)}
    assert [cycle["actor"] for cycle in after[:3]] == ["controller"] * 3
    assert "room-2" in overrides


@pytest.mark.slow
def test_run_cycles_at_once_refuses_a_twin_and_stops_cleanly(tmp_path):
    port = free_port()
    base, command = f"http://127.0.0.1:{port}", [HYDRONIC, "run", OFFICE, "--data-dir", tmp_path, "--port"]
    with running([*command, port], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as daemon:
        wait_until(lambda: answer(f"{base}/readyz"))
        assert len(_cycles(base)) >= 1
        twin = subprocess.run([*command, "0"], capture_output=True, text=True, timeout=120)
        assert (twin.returncode, "another daemon" in twin.stderr) == (2, True)
        daemon.send_signal(signal.SIGTERM)
        assert daemon.wait(60) == 0
        assert "Traceback" not in daemon.stderr.read()


def test_a_port_in_use_is_refused_with_the_cure(office, tmp_path):
    with (
        socket.create_server(("127.0.0.1", 0)) as taken,
        pytest.raises(InputError, match="take another port"),
        open_resources(office, tmp_path, taken.getsockname()[1]),
    ):
        pass
