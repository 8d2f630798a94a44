"""For tests that start a program of their own on loopback."""

import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import httpx
import pytest

HYDRONIC = Path(sys.executable).with_name("hydronic")


def require(program, path=None):
    """Its full path. Where it is absent the test is skipped, but in CI it fails."""
    found = shutil.which(program, path=path)
    if found is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"{program} is not installed")
    return found


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, timeout_s=60):
    """Returns the condition's first true value."""
    deadline_s = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline_s, f"still false after {timeout_s} s"
        time.sleep(0.05)
    return value


def answer(url, **options):
    """The reply if it is a good one, else None: a condition for `wait_until`."""
    try:
        return httpx.get(url, trust_env=False, **options).raise_for_status()
    except httpx.HTTPError:
        return None


@contextmanager
def running(command, **options):
    """A process that is stopped at the end of the block."""
    with subprocess.Popen([str(part) for part in command], **options) as process:
        try:
            yield process
        finally:
            process.terminate()
            try:
                process.wait(60)
            finally:
                process.kill()
