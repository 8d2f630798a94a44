"""Reads payloads that may hold anything."""

import json
import math
from collections.abc import Iterator, Mapping
from datetime import datetime, tzinfo
from typing import Any, NamedTuple

from adapters.timestamps import parse_stamp

MOST_BYTES = 64_000
ABSENT: Any = object()
_DEEPEST_LISTED = 4


class Message(NamedTuple):
    topic: str
    payload: bytes


class PayloadError(Exception):
    """The text completes "the last message …"."""


def message(topic: str, content: object) -> Message:
    return Message(topic, json.dumps(content, separators=(",", ":")).encode())


def parse(payload: bytes, most_bytes: int = MOST_BYTES) -> Any:
    if len(payload) > most_bytes:
        raise PayloadError(f"has {len(payload):,} bytes, and the limit is {most_bytes:,}")
    try:
        return json.loads(payload)
    except (ValueError, RecursionError):
        raise PayloadError("is not JSON") from None


def parse_object(payload: bytes) -> dict[str, Any]:
    if not isinstance(content := parse(payload), dict):
        raise PayloadError("is not a JSON object")
    return content


def at_path(content: Any, path: str) -> Any:
    """ABSENT if there is nothing at that place. A key may itself hold dots."""
    if isinstance(content, Mapping) and path in content:
        return content[path]
    for key in path.split(".") if path else ():
        if isinstance(content, Mapping):
            content = content.get(key, ABSENT)
        elif isinstance(content, list) and key.isascii() and key.isdigit() and int(key) < len(content):
            content = content[int(key)]
        else:
            return ABSENT
    return content


def numbers_in(content: Any, path: str = "", depth: int = 0) -> Iterator[tuple[str, float]]:
    """With their paths."""
    if (number := as_number(content)) is not None:
        yield path, number
    elif isinstance(content, dict | list) and depth < _DEEPEST_LISTED:
        for key, part in content.items() if isinstance(content, dict) else enumerate(content):
            yield from numbers_in(part, f"{path}.{key}" if path else str(key), depth + 1)


def as_number(value: Any, *, from_text: bool = False) -> float | None:
    if isinstance(value, bool) or not isinstance(value, (int, float, str) if from_text else (int, float)):
        return None
    try:
        number = float(value)
    except (ValueError, OverflowError):
        return None
    return number if math.isfinite(number) else None


def as_json_number(value: float) -> int | float:
    return int(value) if value == int(value) else value


def as_time(value: Any, timezone: tzinfo) -> datetime | None:
    return parse_stamp(value if (number := as_number(value, from_text=True)) is None else number, timezone)


def says_offline(payload: bytes) -> bool:
    """As a bare word, or as `{"state": "offline"}`."""
    try:
        state = parse_object(payload).get("state")
    except PayloadError:
        state = payload[:20].decode(errors="replace")
    return isinstance(state, str) and state.strip().strip('"').lower() in ("offline", "lost", "false", "0")
