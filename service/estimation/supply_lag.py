"""How fast the supply follows its setpoint, fitted as a first-order lag."""

import math
from dataclasses import dataclass

_KEPT = 0.995  # of the sums, in each step


@dataclass
class SupplyLag:
    jump_k2: float = 0.0  # fading sums, to regress what is left of a jump on the jump
    left_k2: float = 0.0

    def update(self, asked_c: float, before_c: float, after_c: float) -> None:
        self.jump_k2 = _KEPT * self.jump_k2 + (asked_c - before_c) ** 2
        self.left_k2 = _KEPT * self.left_k2 + (asked_c - before_c) * (asked_c - after_c)

    def mean_supply_c(self, before_c: float, after_c: float) -> float:
        """Over a step."""
        left = min(self.left_k2 / self.jump_k2, 0.95) if self.jump_k2 > 1 else 0.0
        weight = -1 / math.log(left) - left / (1 - left) if left > 0.005 else 0.0
        return after_c + weight * (before_c - after_c)
