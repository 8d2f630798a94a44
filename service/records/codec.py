"""The stored form of every record: JSON that carries its format's number.

A later release may add fields that have defaults without raising the number.
"""

import json
from functools import cache
from typing import Any, TypeVar

from pydantic import TypeAdapter

FORMAT = 1

RecordT = TypeVar("RecordT")


class UnreadableRecordError(ValueError):
    """Damaged, or written by a later release."""


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def to_json(record: Any) -> str:
    return f'{{"format":{FORMAT},"data":{_adapter(record.__class__).dump_json(record).decode()}}}'


def from_json(kind: type[RecordT], text: str | bytes) -> RecordT:
    try:
        stored = json.loads(text)
        if stored["format"] > FORMAT:
            raise ValueError(f"format {stored['format']} belongs to a later release")
        data = stored["data"]
    except (ValueError, KeyError, TypeError) as error:
        raise UnreadableRecordError(f"cannot read a stored {kind.__name__}: {error}") from error
    return from_data(kind, data)


def from_data(kind: type[RecordT], data: Any) -> RecordT:
    """From a part of a record whose JSON has been parsed."""
    try:
        record: RecordT = _adapter(kind).validate_python(data)  # type: ignore[arg-type]
    except (ValueError, TypeError) as error:
        raise UnreadableRecordError(f"cannot read a stored {kind.__name__}: {error}") from error
    return record
