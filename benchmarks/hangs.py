"""Every outside call hangs at once: the BMS, the forecast, the database, the disk and the webhook."""

import argparse
import logging
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor

from service.alarms.webhook import Webhook
from service.site.operation import Operation
from tests.rig import ListJournal, Rig

CYCLES = 3


def hang(owner, method, forever):
    setattr(owner, method, lambda *_: forever.wait())


def slowest_cycle_s(deadline_s, cold_start, bms_calls):
    forever = threading.Event()
    rig = Rig(f"operation.deadline_s={deadline_s}", journal=ListJournal(), threaded=True, quick=False)
    if not cold_start:
        rig.run(2)
    rig.weather.fault = forever
    for method in bms_calls:
        hang(rig.bms, method, forever)
    for method in ("save_cycle", "save_document", "records"):
        hang(rig.journal, method, forever)
    with socket.create_server(("127.0.0.1", 0)) as mute:
        rig.notify = Webhook(f"http://127.0.0.1:{mute.getsockname()[1]}/", rig.site).send
        seconds = []
        for _ in range(CYCLES):
            began_s = time.monotonic()
            rig.step()
            seconds.append(time.monotonic() - began_s)
    return max(seconds)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--deadline-s", type=float, default=Operation().deadline_s)
    deadline_s = parser.parse_args().deadline_s
    logging.disable(logging.WARNING)
    cases = {
        "while running": (False, ("read", "write", "release", "history")),
        "at a cold start": (True, ("read", "write", "release", "history")),
        "at a cold start, but reads answer": (True, ("write", "release", "history")),
    }
    with ThreadPoolExecutor(len(cases)) as pool:  # they only wait
        results = pool.map(lambda case: slowest_cycle_s(deadline_s, *case), cases.values())
    for name, seconds in zip(cases, results, strict=True):
        print(f"all hang {name}: slowest of {CYCLES} cycles {seconds:.1f} s (deadline {deadline_s:g} s)")


if __name__ == "__main__":
    main()
