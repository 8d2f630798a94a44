"""The supply that the BMS gives a circuit by itself, learnt from the measured supply.

Many controllers apply their curve to a damped outdoor temperature. Several dampings are followed, and the one that has
explained the supply best is used. What is then left over is taken to last.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import accumulate

import numpy as np

from service.core.timegrid import STEPS_PER_DAY, STEPS_PER_HOUR
from service.core.types import Array

Curve = Callable[[Array], Array]  # from outdoor temperatures to supplies

_KEPT = np.array([0.0, *(math.exp(-1 / (hours * STEPS_PER_HOUR)) for hours in (2, 5, 10, 20))])  # in one step
_MEMORY_STEPS = 2 * STEPS_PER_DAY
_FOLLOWING = 0.5  # of the newest difference


@dataclass
class BmsCurve:
    """Lists have an entry for each damping."""

    outdoor_c: list[float] = field(default_factory=list)
    mean_k: list[float] = field(default_factory=list)  # fading, of the supply less the curve's
    variance_k2: list[float] = field(default_factory=list)
    difference_k: float = 0.0

    def update(self, curve: Curve, outdoor_c: float, own_c: float, most_k: float) -> None:
        """Once for each step. `own_c` is the supply less any offset, or NaN. No difference over `most_k` is learnt."""
        before_c = np.array(self.outdoor_c or [outdoor_c] * len(_KEPT))
        self.outdoor_c = (outdoor_c + _KEPT * (before_c - outdoor_c)).tolist()
        if math.isnan(own_c):
            return
        difference_k = np.clip(own_c - curve(np.array(self.outdoor_c)), -most_k, most_k)
        mean_k, variance_k2 = np.array(self.mean_k or difference_k), np.array(self.variance_k2 or 0 * _KEPT)
        self.mean_k = (mean_k + (difference_k - mean_k) / _MEMORY_STEPS).tolist()
        self.variance_k2 = (variance_k2 + ((difference_k - mean_k) ** 2 - variance_k2) / _MEMORY_STEPS).tolist()
        self.difference_k += _FOLLOWING * (float(difference_k[self._best]) - self.difference_k)

    def supply_c(self, curve: Curve, outdoor_c: Array) -> Array:
        """For the steps to come."""
        if self.outdoor_c:
            kept, now_c = _KEPT[self._best], self.outdoor_c[self._best]
            outdoor_c = np.array([*accumulate(outdoor_c, lambda old, new: new + kept * (old - new), initial=now_c)][1:])
        return curve(outdoor_c) + self.difference_k

    @property
    def _best(self) -> int:
        return int(np.argmin(self.variance_k2 or [0]))
