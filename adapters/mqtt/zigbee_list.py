"""Zigbee2MQTT's list of devices, with the fields that each exposes."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from adapters.mqtt.payloads import PayloadError, as_number, parse

MOST_LIST_BYTES = 8_000_000
_PUBLISHED, _SETTABLE, _GETTABLE = 1, 2, 4
_DEEPEST = 3


@dataclass(frozen=True)
class Expose:
    access: int
    unit: str
    min: float | None
    max: float | None
    step: float | None
    choices: tuple[str, ...]

    @property
    def is_published(self) -> bool:
        return bool(self.access & _PUBLISHED)

    @property
    def is_settable(self) -> bool:
        return bool(self.access & _SETTABLE)

    @property
    def is_gettable(self) -> bool:
        return bool(self.access & _GETTABLE)


@dataclass(frozen=True)
class ListedDevice:
    product: str
    exposes: dict[str, Expose]


def parse_list(payload: bytes) -> dict[str, ListedDevice]:
    """By friendly name. Raises PayloadError; an odd entry is merely left out."""
    if not isinstance(entries := parse(payload, MOST_LIST_BYTES), list):
        raise PayloadError("is not a list")
    devices = {}
    for entry in entries:
        if isinstance(entry, dict) and isinstance(name := entry.get("friendly_name"), str):
            definition = entry["definition"] if isinstance(entry.get("definition"), dict) else {}
            product = " ".join(part for key in ("vendor", "model") if isinstance(part := definition.get(key), str))
            devices[name] = ListedDevice(product, dict(_exposes(definition.get("exposes"))))
    return devices


def _exposes(entries: Any, depth: int = 0) -> Iterator[tuple[str, Expose]]:
    for entry in entries if isinstance(entries, list) and depth < _DEEPEST else ():
        if not isinstance(entry, dict):
            continue
        if not isinstance(name := entry.get("property"), str):
            yield from _exposes(entry.get("features"), depth + 1)
            continue
        low, high, step, access = (
            as_number(entry.get(key)) for key in ("value_min", "value_max", "value_step", "access")
        )
        if low is None or high is None or low >= high:
            low = high = None
        choices = entry["values"] if isinstance(entry.get("values"), list) else []
        unit = entry["unit"] if isinstance(entry.get("unit"), str) else ""
        yield (
            name,
            Expose(int(access or 0), unit, low, high, step if step and step > 0 else None, tuple(map(str, choices))),
        )
