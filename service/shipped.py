"""Files that the wheel carries beside the code."""

from pathlib import Path

_ROOT = Path(__file__).resolve().parent.parent
MIGRATIONS = _ROOT / "migrations"
EXAMPLES = _ROOT / "config" / "examples"
OFFICE = EXAMPLES / "office.toml"
