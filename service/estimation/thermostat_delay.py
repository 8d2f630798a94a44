"""How late each thermostat acts on a new setpoint, in thirds of a step.

Each step is predicted with every delay, and the one whose predictions have been best is used.
"""

from dataclasses import dataclass, field

import numpy as np

from service.core.types import Array

PARTS = 3
_KEPT = 0.995  # of the sums, in each step
_WORTH_A_DELAY = 0.8  # its errors must be under this share of those without one
_LEAST_EVIDENCE_K2 = 0.2
_LARGEST_ERROR_K = 1.0


@dataclass
class ThermostatDelay:
    errors_k2: dict[int, list[float]] = field(default_factory=dict)  # fading sums, by zone and delay

    def update(self, zones: np.ndarray, errors_k: Array) -> None:
        """`errors_k` has a row for each delay, and a column for every zone. `zones` have just had a new setpoint."""
        squares = np.minimum(errors_k**2, _LARGEST_ERROR_K**2)
        for zone in zones[np.isfinite(squares[0, zones])].tolist():
            self.errors_k2[zone] = (_KEPT * np.array(self.errors_k2.get(zone, 0.0)) + squares[:, zone]).tolist()

    def parts(self) -> dict[int, int]:
        """For the zones that have a delay."""
        return {
            zone: int(np.argmin(sums))
            for zone, sums in self.errors_k2.items()
            if min(sums) < _WORTH_A_DELAY * sums[0] - _LEAST_EVIDENCE_K2
        }

    def shares(self) -> dict[int, float]:
        return {zone: parts / PARTS for zone, parts in self.parts().items()}


def delayed(earlier_c: Array, setpoint_c: Array, parts: np.ndarray | int) -> Array:
    """The setpoints that act, with a row for each part of the step."""
    return np.where(np.arange(PARTS)[:, None] < parts, earlier_c, setpoint_c)
