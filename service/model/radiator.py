"""Emitters of every kind, as water and a mass: metal, or a floor's screed. Vectors have an entry for each."""

from dataclasses import dataclass
from typing import NamedTuple

import casadi as ca

from service.model.symbolic import Symbols, smooth_positive

_RETURN_FLOOR_SMOOTHING_K2 = 0.04


class Exchange(NamedTuple):
    """Heat on its way through, in watts."""

    brought: ca.SX  # by the water
    transferred: ca.SX  # water to metal
    emitted: ca.SX  # metal to room


@dataclass(frozen=True)
class Radiators:
    p: Symbols
    nominal_difference_k: ca.DM
    supply_c: ca.SX
    flow_w_k: ca.SX  # mass flow × specific heat
    air_c: ca.SX

    def exchange(self, metal_c: ca.SX, water_c: ca.SX) -> Exchange:
        transferred = self.p["radiator_transfer_w_k"] * (water_c - metal_c)
        return Exchange(self._brought(water_c), transferred, self._emitted(metal_c)[0])

    def implicit_exchange(self, metal_c: ca.SX, water_c: ca.SX, duration_s: ca.SX, newton_steps: int) -> Exchange:
        """The exchange at the end of a backward Euler step from these temperatures.

        Air, metal and water form a chain, which is solved from the air up. The kinks of the heat brought are met
        exactly; only the emission needs Newton's method.
        """
        metal_k_w = duration_s / self.p["radiator_metal_j_k"]
        water_k_w = duration_s / self.p["radiator_water_j_k"]
        guess_c = metal_c
        for _ in range(newton_steps):
            emitted, slope_w_k = self._emitted(guess_c)
            metal_rise_k_w = metal_k_w / (1 + metal_k_w * slope_w_k)
            unfed_metal_c = metal_c - metal_rise_k_w * (emitted + slope_w_k * (metal_c - guess_c))
            onward_k_w = 1 / self.p["radiator_transfer_w_k"] + metal_rise_k_w
            share = water_k_w / (water_k_w + onward_k_w)
            unfed_water_c = water_c + share * (unfed_metal_c - water_c)
            brought = self._brought(unfed_water_c, share * onward_k_w)
            transferred = (unfed_water_c - unfed_metal_c) / onward_k_w + share * brought
            reached_c = unfed_metal_c + metal_rise_k_w * transferred
            emitted, guess_c = emitted + slope_w_k * (reached_c - guess_c), reached_c
        return Exchange(brought, transferred, emitted)

    def signed_brought(self, water_c: ca.SX, rise_k_w: ca.SX | float = 0.0) -> ca.SX:
        """Negative under a supply colder than the radiator. The water warms by `rise_k_w` for each watt brought.

        The return is 2 × water − supply, but never colder than the room.
        """
        drop_k = 2 * (self.supply_c - water_c) / (1 + 2 * self.flow_w_k * rise_k_w)
        beyond_room_k = drop_k - ca.fmax(self.supply_c - self.air_c, 0)
        return self.flow_w_k * (drop_k - smooth_positive(beyond_room_k, _RETURN_FLOOR_SMOOTHING_K2))

    def _brought(self, water_c: ca.SX, rise_k_w: ca.SX | float = 0.0) -> ca.SX:
        return ca.fmax(self.signed_brought(water_c, rise_k_w), 0)  # a boiler cannot cool

    def _emitted(self, metal_c: ca.SX) -> tuple[ca.SX, ca.SX]:
        """The output, and its slope by the metal's temperature."""
        excess_k = ca.fmax(metal_c - self.air_c, 1e-9)
        emitted = self.p["radiator_nominal_w"] * (excess_k / self.nominal_difference_k) ** self.p["radiator_exponent"]
        return emitted, (metal_c > self.air_c) * self.p["radiator_exponent"] * emitted / excess_k
