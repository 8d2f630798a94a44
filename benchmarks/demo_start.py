"""How soon the demo answers and has its first week, and its peak memory while its page is read."""

import re
import subprocess
import time
from pathlib import Path

import psutil

from tests.servers import HYDRONIC, answer, free_port, running, wait_until

RUN_S = 45
FIRST_WEEK = "api/v1/report?day=2026-01-12"


def main():
    port, began_s = free_port(), time.monotonic()
    base = f"http://127.0.0.1:{port}"
    with running([HYDRONIC, "demo", "--port", port], stdout=subprocess.DEVNULL) as demo:
        wait_until(lambda: answer(f"{base}/readyz"), 120)
        ready_s, cpu_s = time.monotonic() - began_s, sum(psutil.Process(demo.pid).cpu_times()[:2])
        wait_until(lambda: (reply := answer(f"{base}/api/v1/status")) and not reply.json()["fast_forward"], 600)
        week = wait_until(lambda: (reply := answer(f"{base}/{FIRST_WEEK}")) and reply.json().get("saving"), 120)
        week_s, week_cpu_s = time.monotonic() - began_s, sum(psutil.Process(demo.pid).cpu_times()[:2])
        routes = answer(f"{base}/openapi.json").json()["paths"]
        paths = ["/", "/metrics", *(path for path, methods in routes.items() if "get" in methods and "{" not in path)]
        while time.monotonic() - began_s < week_s + RUN_S:
            for path in paths:
                answer(base + path, timeout=60)
            time.sleep(1)
        peak_kb = int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{demo.pid}/status").read_text())[1])
    print(f"ready after {ready_s:.1f} s, of which {cpu_s:.1f} s on a processor (target 15 s)")
    print(f"first week after {week_s:.1f} s, of which {week_cpu_s:.1f} s on a processor")
    print(f"its estimated saving: {week['fuel_share']:.1%} in {week['hours']:g} h")
    print(f"peak memory over {RUN_S} s: {peak_kb * 1.024 / 1000:.0f} MB (target 350 MB)")


if __name__ == "__main__":
    main()
