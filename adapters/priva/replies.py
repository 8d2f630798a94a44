"""Takes replies apart without trusting their shape, since Priva publishes little of it."""

import json
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from adapters.priva.settings import SampleFields
from adapters.timestamps import parse_stamp
from service.ports import BmsError, OfferedPoint, Reading

_ASSUMED_TIMES = ("timestampUtc", "modificationTime")
_ABSENT = object()


def find(reply: Any, path: str) -> Any:
    """Follow keys and list positions: "result.0.value". -1 is the last."""
    for part in path.split(".") if path else ():
        try:
            reply = reply[int(part)] if isinstance(reply, list) else reply[part]
        except (KeyError, IndexError, TypeError, ValueError):
            return _ABSENT
    return reply


def check_expected(reply: Any, expected: Mapping[str, Any]) -> None:
    for path, value in expected.items():
        if (found := find(reply, path)) != value:
            shown = "nothing" if found is _ABSENT else json.dumps(found)[:60]
            raise BmsError(f"Priva's reply has {shown} at {path!r}, not {json.dumps(value)}")


def live_reading(reply: Any, fields: SampleFields) -> Reading:
    return _reading(reply, fields, "read.reply")


def history_readings(reply: Any, fields: SampleFields) -> list[Reading]:
    """Oldest first. Raises if there are samples and none has the expected fields."""
    if reply is None or find(reply, "variables") == []:
        return []
    samples = find(reply, "variables.0.samples")
    if not isinstance(samples, list | None):
        raise BmsError("Priva's history reply has no variables[0].samples")
    readings, errors = [], []
    for sample in samples or ():
        try:
            readings.append(_reading(sample, fields, "sample", needs_time=True))
        except BmsError as error:
            errors.append(error)
    if errors and not readings:
        raise errors[0]
    return sorted(readings, key=lambda reading: reading.time or 0)


def _reading(sample: Any, fields: SampleFields, table: str, *, needs_time: bool = False) -> Reading:
    paths = [fields.time] if fields.time else _ASSUMED_TIMES
    stamp = next((found for path in paths if (found := find(sample, path)) is not _ABSENT), _ABSENT)
    value, valid = find(sample, fields.value), find(sample, fields.valid or "valid")
    needed = {"value": (value, True), "time": (stamp, needs_time or fields.time), "valid": (valid, fields.valid)}
    for key, (found, required) in needed.items():
        if required and found is _ABSENT:
            has = f"has the fields {', '.join(list(sample)[:12])}" if isinstance(sample, dict) else "is no JSON object"
            raise BmsError(f"a sample's {key} was not found, and the sample {has}; set {table}.{key} under [bms]")
    time = None if stamp is _ABSENT else _time(stamp)
    if valid is not _ABSENT and str(valid).lower() in ("false", "0"):
        return Reading(None, time, "Priva marks the sample as not valid")
    if (number := _number(value)) is None:
        return Reading(None, time, f"{json.dumps(value)[:40]} is not a number")
    return Reading(number, time)


def _number(value: Any) -> float | None:
    if isinstance(value, str):
        value = {"true": 1, "false": 0}.get(value.strip().lower(), value)
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return None


def _time(stamp: Any) -> datetime:
    if time := parse_stamp(stamp if (number := _number(stamp)) is None else number, UTC):
        return time
    raise BmsError(f"a sample's time, {json.dumps(stamp)[:40]}, is neither ISO 8601 nor Unix time")


def offered(reply: Any, keys: Mapping[str, tuple[str, ...]]) -> list[OfferedPoint]:
    """`keys` gives each key of an address and the fields that may hold it. All other fields show as detail."""
    if isinstance(reply, dict):  # a list in an envelope
        reply = next((part for part in reply.values() if isinstance(part, list)), reply)
    if not isinstance(reply, list | None) or not all(isinstance(item, dict) for item in reply or ()):
        raise BmsError("Priva's listing is no list of JSON objects")
    return [_offer(dict(item), keys) for item in reply or ()]


def _offer(item: dict[str, Any], keys: Mapping[str, tuple[str, ...]]) -> OfferedPoint:
    def take(*names: str) -> str | None:
        spelt = {key.lower(): key for key in item}
        return next((str(item.pop(spelt[name])) for name in names if name in spelt), None)

    address = {key: take(*names) or "?" for key, names in keys.items()}
    name = take("name", "displayname", "description") or ""
    return OfferedPoint(address, name, json.dumps(item, ensure_ascii=False)[1:-1])
