"""Zones that have been given new names, and what each kind of record reads like under those."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from service.records.cycle import CycleRecord
from service.records.state import StoredObserver, StoredOutputs, StoredState
from service.site.mapping import zone_point

RecordT = TypeVar("RecordT", CycleRecord, StoredObserver, StoredOutputs)
ValueT = TypeVar("ValueT")


@dataclass(frozen=True)
class Renaming:
    """All its names change at once, so two zones can swap theirs."""

    uid: str
    zones: dict[str, str]  # old name -> new name
    labels: dict[str, str]  # the same for the parameters of a calibration

    def zone(self, name: str) -> str:
        return self.zones.get(name, name)

    def point(self, name: str) -> str:
        """Or a series."""
        zone, _, role = name.rpartition(".")
        return zone_point(self.zones[zone], role) if zone in self.zones else name

    def subject(self, name: str) -> str:
        """Of an alarm."""
        return self.zones.get(name) or self.point(name)

    def cycle(self, record: CycleRecord) -> CycleRecord:
        plan = record.plan and replace(record.plan, zones=_keys(record.plan.zones, self.zone))
        by_point = "readings", "dropped", "overridden", "written", "failed_writes", "released", "limited"
        return replace(self._points_of(record, *by_point), zones=_keys(record.zones, self.zone), plan=plan)

    def state(self, state: StoredState) -> StoredState:
        """Less its alarms, which only their manager changes."""
        by_point = "at_start", "in_force", "failures", "overrides", "credible", "stranded", "habits"
        return replace(
            state,
            belief=state.belief and self._points_of(state.belief, "values"),
            outputs=state.outputs and self._points_of(state.outputs, *by_point),
            zones=state.zones and [*map(self.zone, state.zones)],
        )

    def calibration(self, body: dict[str, Any]) -> dict[str, Any]:
        """One that is damaged stays as it is, for its reader to refuse."""
        try:
            parameters = _keys(body["parameters"], lambda label: self.labels.get(label, label))
            scores = body["scores"] | {"zones": _keys(body["scores"].get("zones", {}), self.zone)}
        except (KeyError, TypeError, AttributeError):
            return body
        return body | {"parameters": parameters, "scores": scores}

    def _points_of(self, record: RecordT, *fields: str) -> RecordT:
        """Each field is a list of points, or has them as keys."""
        changes: dict[str, Any] = {}
        for name in fields:
            found: Any = getattr(record, name)
            changes[name] = [*map(self.point, found)] if isinstance(found, list) else _keys(found, self.point)
        return replace(record, **changes)


def _keys(table: Mapping[str, ValueT], new_name: Callable[[str], str]) -> dict[str, ValueT]:
    """In the same order. An entry that has a name already outranks one that is given it."""
    kept = {name: value for name, value in table.items() if new_name(name) == name}
    return {new_name(name): value for name, value in table.items()} | kept
