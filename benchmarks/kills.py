"""Kills the daemon at random moments, and checks that the database opens and holds every cycle that was ever shown.

It is the demo with its cycles back to back, so that kills land inside them. Every fifth lands in the start.
"""

import argparse
import random
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np

from service.core.resources import OFFICE
from service.core.timegrid import STEP, STEP_S
from service.records import from_json
from service.records.state import StoredState
from service.site.load import load_site
from service.storage import open_store, site_folder
from tests.servers import answer, free_port, running, wait_until
from tests.storage.postgres import running_postgres

DAEMON = """
import logging, sys
from service.cli import demo
logging.getLogger("apscheduler").setLevel(logging.ERROR)  # it cannot keep this pace, and says so
demo.BUILDINGS["office"] = demo.Pace(2, 0, 0.01)
demo._SETTINGS += tuple(sys.argv[3:])
demo.demo("office", int(sys.argv[1]), demo.Path(sys.argv[2]))
"""


def live_and_die(data_dir, settings, alive_s, in_the_start):
    """The time of each cycle that the API showed, by id, and how long the start took."""
    port, shown, began_s = free_port(), {}, time.monotonic()

    def look():
        reply = answer(f"http://127.0.0.1:{port}/api/v1/cycles?limit=5")
        shown.update({item["id"]: item["time"] for item in reply.json()["items"]} if reply else {})

    with running([sys.executable, "-c", DAEMON, port, data_dir, *settings], stdout=subprocess.DEVNULL) as daemon:
        if not in_the_start:
            wait_until(lambda: answer(f"http://127.0.0.1:{port}/readyz"))
        start_s = time.monotonic() - began_s
        end_s = time.monotonic() + alive_s
        while time.monotonic() < end_s - 0.05:
            look()
            time.sleep(0.02)
        time.sleep(max(0, end_s - time.monotonic()))
        assert daemon.poll() is None, "the daemon ended by itself"
        daemon.kill()
    return shown, start_s


def inspect(site, data_dir, shown):
    """On a copy, so that the next start has to recover by itself. Returns faults, and facts on the kill."""
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(shutil.copytree(data_dir, Path(scratch) / "copy"))
        folder = site_folder(site, copy)
        from_json(StoredState, (folder / "documents" / "state.json").read_text())
        with open_store(site, copy) as store:
            if not store.database.is_postgres:
                with store.reading() as rows:
                    assert rows.connection.exec_driver_sql("PRAGMA integrity_check").scalar() == "ok"
            stored = {cycle.id: cycle.record for cycle in store.cycles(1_000_000)}
            first, last = store.span()
            charted = np.isfinite(store.history(["supply_c"], first, last + STEP, STEP_S).series["supply_c"])
            newest = store.cycle(max(stored))
        times = {cycle_id: f"{record.time:%Y-%m-%dT%H:%M:%SZ}" for cycle_id, record in stored.items()}
        return Counter(
            lost=len(shown.items() - times.items()),
            doubled=len(stored) - len({record.uid for record in stored.values()}),
            partial=(newest.plan is None) + abs(int(charted.sum()) - len(set(times.values()))),
            gaps=int((~charted).sum()),
            saving=any(folder.glob("spool/*.change")) or any(folder.glob("*/.partial-*")),
        )


def measure(name, settings, kills):
    generator, site = random.Random(1), load_site(OFFICE, settings)
    shown, found, start_s = {}, Counter(), 0
    with tempfile.TemporaryDirectory() as data_dir:
        for kill in range(1, kills + 1):
            in_the_start = kill % 5 == 0
            alive_s = generator.uniform(0.5 * start_s, start_s) if in_the_start else generator.uniform(0.1, 1)
            seen, took_s = live_and_die(data_dir, settings, alive_s, in_the_start)
            start_s = start_s if in_the_start else took_s
            shown = seen | shown
            found.update(inspect(site, data_dir, shown))
    print(
        f"{name}: opened after each of {kills} kills, {found['saving']} of them while saving. "
        f"Of {len(shown)} cycles shown: {found['lost']} lost, {found['doubled']} doubled, "
        f"{found['partial']} stored in part, {found['gaps']} quarter hours skipped (target: 0 of each)",
        flush=True,
    )
    return not any(found[fault] for fault in ("lost", "doubled", "partial", "gaps"))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--postgres", action="store_true", help="on a PostgreSQL server of its own, not on SQLite")
    options = parser.parse_args()
    if not options.postgres:
        return measure("SQLite", [], options.kills)
    with running_postgres() as server:
        return measure("PostgreSQL", server.new_database(), options.kills)


if __name__ == "__main__":
    sys.exit(not main())
