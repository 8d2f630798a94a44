"""The disk that a year of the six-zone office takes in SQLite, with default retention.

One day of real cycles is repeated. Each record is compressed alone, so the repeats save nothing.
"""

import statistics
import tempfile
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from uuid import uuid4

from service.core.timegrid import STEPS_PER_DAY
from service.storage import Change, open_store
from service.storage.rows import pack
from tests.rig import Rig

DAYS = 365


def main():
    rig = Rig(seed=1, quick=False)
    day, settings = rig.run(2 * STEPS_PER_DAY)[STEPS_PER_DAY:], rig.site.storage
    pruned = [replace(record, plan=None, forecast=None) for record in day]  # spares packing what would be removed
    with tempfile.TemporaryDirectory() as folder:
        with open_store(rig.site, Path(folder)) as store:
            for number in range(DAYS):
                records = day if DAYS - number <= settings.keep_plans_days + 1 else pruned
                records = [replace(r, uid=uuid4().hex, time=r.time + timedelta(days=number)) for r in records]
                store.write([Change(record) for record in records])
                store.prune(records[-1].time)
        year_mb = sum(path.stat().st_size for path in Path(folder).iterdir()) / 1e6
    day_mb = statistics.mean(len(pack(Change(record))) for record in day) * STEPS_PER_DAY / 1e6
    print(f"A year, {DAYS * STEPS_PER_DAY} cycles: {year_mb:.0f} MB")
    print(
        f"The spool: {day_mb:.2f} MB a day, so its {settings.spool_mb:g} MB last {settings.spool_mb / day_mb:.0f} days"
    )


if __name__ == "__main__":
    main()
