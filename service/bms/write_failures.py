"""Which points have stopped taking our values, and whether the rooms can be kept warm without them."""

import math
from collections.abc import Collection
from datetime import datetime

from service.bms.written_points import WrittenPoints
from service.records.state import StoredOutputs
from service.site.actuators import Actuators
from service.site.points.values import Values

FAILURES_TO_GIVE_UP = 2  # cycles in a row
_COLDER = 0.3  # K, or of a switch's 0 to 1: a smaller shortfall leaves nobody cold


class WriteFailures:
    """`needed` is always, by point, the lesser of what we want and what the BMS would do."""

    def __init__(self, actuators: Actuators, points: WrittenPoints, stored: StoredOutputs | None) -> None:
        self._supplies, self._points = {row.point for row in actuators.supplies}, points
        self._kept = {row.point for row in actuators.kept}
        self.counts = dict(stored.failures) if stored else {}  # cycles in a row
        self.stranded = set(stored.stranded) if stored else set()  # neither written nor released, and set too cold
        self.ignoring: dict[str, datetime] = {}  # since when each has accepted our values, and stayed too cold

    @property
    def unwritable(self) -> set[str]:
        return {name for name, count in self.counts.items() if count >= FAILURES_TO_GIVE_UP} | self.ignoring.keys()

    def given_up_if(self, failed: Collection[str]) -> set[str]:
        """Those of this cycle's failures that are one too many."""
        return {name for name in failed if self.counts.get(name, 0) + 1 >= FAILURES_TO_GIVE_UP}

    def vital(self, unwritable: Collection[str]) -> list[str]:
        """Those without which we cannot keep the rooms warm, and the BMS can and must."""
        names = (self._supplies | self.stranded).intersection(unwritable) | self.ignoring.keys()
        return sorted(name for name in names if name not in self._kept)

    def note_ignoring(self, needed: Values, now: datetime) -> None:
        """Each counts until it next changes to a value of ours."""
        for name, state in self._points.states.items():
            since = self.ignoring.get(name)
            if state.is_overridden or (since and state.echoed_at and state.echoed_at > since):
                self.ignoring.pop(name, None)
            elif state.ignores_writes and self._is_too_cold(name, needed):
                self.ignoring.setdefault(name, now)

    def note_unreleased(self, names: Collection[str], needed: Values) -> None:
        self.stranded = {name for name in names if name in self.stranded or self._is_too_cold(name, needed)}

    def note_failed(self, names: Collection[str]) -> None:
        self.counts = {name: self.counts.get(name, 0) + 1 for name in names}

    def clear(self) -> None:
        self.counts, self.stranded, self.ignoring = {}, set(), {}

    def _is_too_cold(self, name: str, needed: Values) -> bool:
        """By our last value too: a BMS whose watchdog has acted shows its own, and would go back to ours."""
        known = [each for each in (self._points.states[name].ours, self._points.in_force.get(name)) if each is not None]
        return min(known, default=math.inf) < needed.get(name, -math.inf) - _COLDER
