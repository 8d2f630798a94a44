"""The measurements behind docs/results.md."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the `hydronic` command does
