"""A cycle's readings, sorted into what can be used and what cannot."""

from collections.abc import Mapping
from dataclasses import dataclass

from service.bms.client import BmsClient
from service.bms.validation import ValidatedReading
from service.records import AlarmCondition, AlarmKind, Severity


@dataclass(frozen=True)
class Readings:
    values: dict[str, float]
    dropped: dict[str, str]
    overridden: list[str]
    conditions: list[AlarmCondition]

    def without(self, doubts: Mapping[str, str]) -> "Readings":
        """`doubts` say why each of some values is dropped."""
        values = {name: value for name, value in self.values.items() if name not in doubts}
        conditions = [*self.conditions, *(_dropped(name, why) for name, why in doubts.items())]
        return Readings(values, self.dropped | dict(doubts), self.overridden, conditions)


def _dropped(name: str, why: str) -> AlarmCondition:
    return AlarmCondition(AlarmKind.READING, name, Severity.WARNING, f"The reading of {name} is dropped: {why}.")


def sort_readings(client: BmsClient, readings: Mapping[str, ValidatedReading]) -> Readings:
    conditions = [
        AlarmCondition(AlarmKind.BMS, name, Severity.CRITICAL, f"The BMS connection {name} is lost: {why}.")
        for name, why in client.outages.items()
    ]
    for name, each in readings.items():
        if each.overridden:
            held = "" if each.value is None else f" at {client.specs[name].show(each.value)}"
            message = f"Someone at the {'thermostat' if client.specs[name].keeps_value else 'BMS'} holds {name}{held}."
            conditions.append(AlarmCondition(AlarmKind.OVERRIDE, name, Severity.NOTICE, message))
        elif each.problem and each.value is not None:
            message = f"{name} does not keep its setting: {each.problem}."
            conditions.append(AlarmCondition(AlarmKind.READING, name, Severity.WARNING, message))
        elif each.problem and not (each.unreachable or each.awaited):
            conditions.append(_dropped(name, each.problem))
    return Readings(
        values={name: each.value for name, each in readings.items() if each.value is not None},
        dropped={name: each.problem or "no value" for name, each in readings.items() if each.value is None},
        overridden=[name for name, each in readings.items() if each.overridden],
        conditions=conditions,
    )
