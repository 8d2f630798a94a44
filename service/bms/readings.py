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


def sort_readings(client: BmsClient, readings: Mapping[str, ValidatedReading]) -> Readings:
    conditions = [
        AlarmCondition(AlarmKind.BMS, name, Severity.CRITICAL, f"The BMS connection {name} is lost: {why}.")
        for name, why in client.outages.items()
    ]
    for name, each in readings.items():
        if each.overridden:
            held = "" if each.value is None else f" at {client.specs[name].show(each.value)}"
            message = f"Someone at the BMS holds {name}{held}."
            conditions.append(AlarmCondition(AlarmKind.OVERRIDE, name, Severity.NOTICE, message))
        elif each.problem and not each.unreachable:
            what = f"The reading of {name} is dropped" if each.value is None else f"{name} ignores its setting"
            conditions.append(AlarmCondition(AlarmKind.READING, name, Severity.WARNING, f"{what}: {each.problem}."))
    return Readings(
        values={name: each.value for name, each in readings.items() if each.value is not None},
        dropped={name: each.problem or "no value" for name, each in readings.items() if each.value is None},
        overridden=[name for name, each in readings.items() if each.overridden],
        conditions=conditions,
    )
