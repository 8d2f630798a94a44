"""How often a thermostat that runs on a battery may be written. The writer enforces it, and the plan foresees it."""

import math
from dataclasses import dataclass, replace
from typing import Self

from service.core.timegrid import DAY_S

_KEPT_FOR_RAISING = 1 / 3  # of the budget, so that saving fuel never uses up the writes that keep a room warm
_JITTER_S = 60.0  # cycles do not reach their writes at exactly the same second


@dataclass(frozen=True)
class Ration:
    interval_s: float = 0.0
    per_day: float = math.inf  # in any 24 hours
    ages_s: tuple[float, ...] = ()  # of the writes in the last 24 hours

    @property
    def has_rested(self) -> bool:
        return min(self.ages_s, default=math.inf) >= self.interval_s - _JITTER_S

    def allows(self, *, is_raise: bool, is_rescue: bool = False) -> bool:
        """A rescue is a raise that a safety rule asks for. It may overdraw the budget, by as much again."""
        share = 2.0 if is_rescue else 1.0 if is_raise else 1 - _KEPT_FOR_RAISING
        return self.has_rested and len(self.ages_s) + 1 <= share * self.per_day + 1e-9

    def spent(self) -> Self:
        return replace(self, ages_s=(*self.ages_s, 0.0))

    def after(self, seconds: float) -> Self:
        return replace(self, ages_s=tuple(age + seconds for age in self.ages_s if age + seconds < DAY_S))
