"""Runs the named benchmarks, or all of them, one at a time and each in a process of its own."""

import subprocess
import sys

from tests.public_data import ABSENT, DATA

WITHOUT_DATA = ("demo_start", "api", "disk", "kills", "hangs", "savings_estimate", "faults")
WITH_DATA = (
    "speed",
    "control",
    "fuel",
    "trial",
    "field",
    "radio_valves",
    "plant_rooms",
    "nonlinear",
    "identification",
    "energyplus",
)


def main():
    known = WITHOUT_DATA + WITH_DATA
    names = sys.argv[1:] or known
    if unknown := set(names) - set(known):
        sys.exit(f"no benchmark is named {', '.join(sorted(unknown))}; choose from {', '.join(known)}")
    if set(names) & set(WITH_DATA) and not DATA.is_dir():
        sys.exit(f"{ABSENT}, or choose from {', '.join(WITHOUT_DATA)}")
    failed = []
    for name in names:
        print(f"\n== {name}", flush=True)
        if subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=False).returncode:
            failed.append(name)
    if failed:
        sys.exit(f"did not finish: {', '.join(failed)}")


if __name__ == "__main__":
    main()
