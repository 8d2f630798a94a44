"""Pumps and their parallel branches. Written with conductances, 1/√K, so that a shut valve divides by nothing."""

from collections.abc import Sequence

import casadi as ca

from service.model.symbolic import Symbols
from service.site.pumps import GRAVITY_M_S2, PA_PER_BAR, Pump


def branch_conductances(p: Symbols, kv_fraction: ca.SX, density_kg_m3: float) -> ca.SX:
    """In kg/s for each √Pa: the valve and the rest of its branch in series."""
    valve, fixed = kv_fraction * p["kv_m3_h"], p["kv_fixed_m3_h"]
    return density_kg_m3 / (3600 * PA_PER_BAR**0.5) * valve * fixed / ca.sqrt(valve**2 + fixed**2)


def full_root_pressure(p: Symbols, density_kg_m3: float) -> ca.SX:
    """By circuit, in √Pa."""
    return ca.sqrt(density_kg_m3 * GRAVITY_M_S2 * p["pump_head_m"])


def pump_shares(pumps: Sequence[Pump], p: Symbols, conductances: ca.SX, density_kg_m3: float) -> ca.SX:
    """√(pressure over the branches / the pump's full pressure), from the sum of each circuit's conductances.

    It is the factor by which open valves starve every branch or, under proportional pressure, feed it.
    """
    drag = 1 + density_kg_m3 * GRAVITY_M_S2 * p["pump_curvature"] * conductances**2
    shares = 1 / ca.sqrt(drag)
    for index, pump in enumerate(pumps):
        if pump.flow_m3_h:
            # The root of drag × share² = (1 + flow / set flow) / 2, in which the flow is proportional to the share.
            full_kg_s = conductances[index] * full_root_pressure(p, density_kg_m3)[index]
            half = full_kg_s / (pump.flow_m3_h * density_kg_m3 / 3600) / 2
            shares[index] = ca.fmin(shares[index], (half + ca.sqrt(half**2 + 2 * drag[index])) / (2 * drag[index]))
    return shares
