"""Where tests and benchmarks find other people's data, which the repository does not carry."""

import os
from pathlib import Path

DATA = Path(os.environ.get("HYDRONIC_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
ABSENT = "the public data sets are absent: set HYDRONIC_DATA to their folder (docs/results.md lists them)"
