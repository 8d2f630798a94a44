"""Files that the wheel carries beside the code."""

from pathlib import Path

_ROOT = Path(__file__).resolve().parents[2]
MIGRATIONS = _ROOT / "migrations"
EXAMPLES = _ROOT / "config" / "examples"
OFFICE = EXAMPLES / "office.toml"
