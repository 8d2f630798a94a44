"""What one device has said, and the readings that follow from it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from adapters.mqtt.models import ModelField, ValveModel
from adapters.mqtt.payloads import ABSENT, as_number, at_path
from service.ports import Reading

_SHOWN_LETTERS = 40


@dataclass(eq=False)
class Device:
    name: str
    model: ValveModel | None = None
    watched: set[str] = field(default_factory=set)  # the fields that are kept
    values: dict[str, tuple[Any, datetime]] = field(default_factory=dict)
    heard_at: datetime | None = None  # its last report
    unreadable: str | None = None  # what is wrong with its last message
    is_offline: bool = False
    has_retained: bool = False  # the broker holds a message of unknown age

    def report(self, content: Any, time: datetime, now: datetime) -> None:
        """A message that the device really sent at `time`."""
        if self.heard_at and time < self.heard_at <= now:  # overtaken by a later one
            return
        self.heard_at, self.unreadable, known = time, None, self.model.fields if self.model else {}
        for name in self.watched:
            conditions = known[name].only_if if name in known else {}
            holds = all(at_path(content, other) in allowed for other, allowed in conditions.items())
            if holds and (value := at_path(content, name)) is not ABSENT:
                self.values[name] = value, time

    def shows(self, name: str) -> Any:
        return self.values.get(name, (ABSENT,))[0]

    def reading(self, name: str, spec: ModelField, words: Mapping[str, float], *, from_text: bool) -> Reading:
        """Once it has spoken."""
        if flag := next((each for each in spec.broken_if if self.shows(each) in (True, 1)), None):
            return Reading(None, problem=f"{self.name!r} reports {flag}")
        shown = [self.values[each] for each in spec.shown_as or [name] if each in self.values]
        if not shown:
            return Reading(None, problem=f"the messages of {self.name!r} hold no {name!r}; check the address")
        value, time = max(shown, key=lambda each: each[1])
        word = str(value).lower() if isinstance(value, str | bool) else ""
        number = words[word] if word in words else as_number(value, from_text=from_text)
        if number is None:
            text = "null" if value is None else "a table" if isinstance(value, dict | list) else repr(value)
            return Reading(None, time, f"{self.name!r} shows {text[:_SHOWN_LETTERS]}, which is not a number")
        return Reading(number, time)
