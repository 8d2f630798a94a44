"""The API over a year of history: its latency, and what 50 busy clients do to the cycle.

It is the demo in a process of its own, so a cycle is due every 1.5 s where a real building has one in 900 s.
"""

import argparse
import http.client
import itertools
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import timedelta
from pathlib import Path

import numpy as np

from service.cli import demo
from service.core.resources import OFFICE
from service.core.timegrid import STEPS_PER_DAY, steps_between
from service.site.load import load_site
from service.storage import Change, open_store
from tests.servers import answer, free_port, running, wait_until
from tests.storage import samples

CLIENTS = 50
YEAR = timedelta(days=365)
PACE = demo.BUILDINGS["office"]
YEAR_CHART = f"history?start={demo.LIVE_FROM - YEAR:%Y-%m-%dT%H:%M:%SZ}"
BUSY_MIX = ("status", "zones", "plan", "cycles", "alarms", "history", YEAR_CHART, "report?period=month")
DAEMON = """
import sys, time
from service.cli import demo
from service.runtime.runtime import Runtime

def timed(runtime, *given, run=Runtime.run_cycle):
    began = time.time()
    record = run(runtime, *given)
    print("cycle", began, time.time(), flush=True)
    return record

Runtime.run_cycle = timed
demo.BUILDINGS["office"] = demo.Pace(demo.BUILDINGS["office"].history_h, 0, demo.BUILDINGS["office"].seconds_per_cycle)
demo.demo("office", int(sys.argv[1]), demo.Path(sys.argv[2]))
"""


def fill(data_dir):
    site = load_site(OFFICE)
    last = steps_between(samples.START, demo.LIVE_FROM - timedelta(hours=PACE.history_h))
    with open_store(site, data_dir) as store:
        for first in range(last - 365 * STEPS_PER_DAY, last, 5 * STEPS_PER_DAY):
            steps = range(first, first + 5 * STEPS_PER_DAY)
            store.write([Change(samples.cycle(step, site.zones, horizon=0, state=None)) for step in steps])


def latencies_ms(port, paths, seconds, pause_s=0.0):
    """One client on one connection, by path."""
    found, end_s = {}, time.monotonic() + seconds
    with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=120)) as connection:
        for path in itertools.takewhile(lambda _: time.monotonic() < end_s, itertools.cycle(paths)):
            began_s = time.perf_counter()
            connection.request("GET", f"/api/v1/{path}")
            reply = connection.getresponse()
            body = reply.read()
            assert reply.status in (200, 202), (path, body)
            found.setdefault(path, []).append(1000 * (time.perf_counter() - began_s))
            time.sleep(pause_s)
    return found


def describe_cycles(label, cycles, began_s, end_s, origin_s):
    period_s = PACE.seconds_per_cycle
    starts, ends = np.array([cycle for cycle in cycles if began_s <= cycle[0] < end_s]).T
    late_ms = 1000 * ((starts - origin_s + 0.1) % period_s - 0.1)
    skipped = int((np.round(np.diff(starts) / period_s) - 1).clip(0).sum())
    took_ms = 1000 * (ends - starts)
    print(
        f"cycles {label}: {len(starts)} ran, {skipped} skipped (target 0); latest start {late_ms.max():.0f} ms late; "
        f"took {np.median(took_ms):.0f} ms at the median, {took_ms.max():.0f} ms at most"
    )


def measure(port, cycles, seconds):
    began_s = time.time()
    time.sleep(seconds)
    origin_s = next(start for start, _ in cycles if start >= began_s)
    describe_cycles("with no client", cycles, began_s, time.time(), origin_s)
    for label, path, target_ms in (("status", "status", 20), ("a year's chart, every series", YEAR_CHART, 500)):
        times = latencies_ms(port, [path], seconds / 2, pause_s=0.01)[path]
        print(f"{label}: p95 {np.percentile(times, 95):.1f} ms (target {target_ms}), median {np.median(times):.1f} ms")
    began_s = time.time()
    with ThreadPoolExecutor(CLIENTS) as pool:
        mixes = [np.roll(BUSY_MIX, client).tolist() for client in range(CLIENTS)]
        results = list(pool.map(lambda mix: latencies_ms(port, mix, seconds), mixes))
    describe_cycles(f"under {CLIENTS} busy clients", cycles, began_s, began_s + seconds, origin_s)
    requests = sum(len(times) for result in results for times in result.values())
    status_ms = np.percentile([one for result in results for one in result.get("status", [])], 95)
    print(f"they made {requests / (time.time() - began_s):.0f} requests a second; p95 of status {status_ms:.0f} ms")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=30, help="of each phase")
    seconds, port, cycles = parser.parse_args().seconds, free_port(), []

    def listen(lines):
        for words in map(str.split, lines):
            if words[0] == "cycle":
                cycles.append((float(words[1]), float(words[2])))

    with tempfile.TemporaryDirectory() as data_dir:
        fill(Path(data_dir))
        with running([sys.executable, "-c", DAEMON, port, data_dir], stdout=subprocess.PIPE, text=True) as daemon:
            threading.Thread(target=listen, args=(daemon.stdout,), daemon=True).start()
            wait_until(lambda: answer(f"http://127.0.0.1:{port}/readyz"), 300)
            time.sleep(2 * PACE.seconds_per_cycle)
            measure(port, cycles, seconds)


if __name__ == "__main__":
    main()
