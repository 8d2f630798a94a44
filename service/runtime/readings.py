"""A cycle's readings, sorted into what can be used and what cannot."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from service.bms.client import BmsClient
from service.core.types import Array
from service.estimation.estimate import Observation
from service.records import AlarmKind, Severity
from service.runtime.alarms import Finding
from service.site.points.config import zone_point
from service.site.schema import Site

Values = Mapping[str, float]  # by point


def by_zone(site: Site, values: Values, role: str) -> Array:
    """NaN where a zone has no such value."""
    return np.array([values.get(zone_point(zone, role), np.nan) for zone in site.zones])


def observation(site: Site, values: Values) -> Observation:
    return Observation(by_zone(site, values, "temperature_c"), by_zone(site, values, "valve"))


@dataclass(frozen=True)
class Readings:
    values: dict[str, float]
    dropped: dict[str, str]
    overridden: list[str]
    findings: list[Finding]


def read(points: BmsClient) -> Readings:
    checked = points.read()
    findings = [
        Finding(AlarmKind.BMS, name, Severity.CRITICAL, f"The BMS connection {name} is lost: {why}.")
        for name, why in points.outages.items()
    ]
    for name, each in checked.items():
        if each.overridden:
            held = "" if each.value is None else f" at {points.specs[name].show(each.value)}"
            findings.append(
                Finding(AlarmKind.OVERRIDE, name, Severity.NOTICE, f"Someone at the BMS holds {name}{held}.")
            )
        elif each.problem and not each.unreachable:
            what = "The reading of {} is dropped" if each.value is None else "{} ignores its setting"
            findings.append(Finding(AlarmKind.READING, name, Severity.WARNING, f"{what.format(name)}: {each.problem}."))
    return Readings(
        values={name: each.value for name, each in checked.items() if each.value is not None},
        dropped={name: each.problem or "no value" for name, each in checked.items() if each.value is None},
        overridden=[name for name, each in checked.items() if each.overridden],
        findings=findings,
    )
