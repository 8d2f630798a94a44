"""Time stamps as they come in JSON."""

from datetime import UTC, datetime, tzinfo
from typing import Any

_MILLISECONDS_FROM = 1e11  # as seconds, that is the year 5138


def parse_stamp(stamp: Any, timezone: tzinfo) -> datetime | None:
    """A float is Unix seconds or milliseconds, and a text ISO 8601, in `timezone` if it names none."""
    try:
        if isinstance(stamp, float):
            return datetime.fromtimestamp(stamp / 1000 if stamp > _MILLISECONDS_FROM else stamp, UTC)
        time = datetime.fromisoformat(stamp)
        return (time if time.tzinfo else time.replace(tzinfo=timezone)).astimezone(UTC)
    except (TypeError, ValueError, OverflowError, OSError):
        return None
