"""One pump and parallel branches. Written with conductances, 1/√K, so that a shut valve divides by nothing."""

import casadi as ca

from service.model.symbolic import Symbols

GRAVITY_M_S2 = 9.80665
_PA_PER_BAR = 1e5


def branch_conductances(p: Symbols, kv_fraction: ca.SX, density_kg_m3: float) -> ca.SX:
    """In kg/s for each √Pa: the valve and the rest of its branch in series."""
    valve, fixed = kv_fraction * p["kv_m3_h"], p["kv_fixed_m3_h"]
    return density_kg_m3 / (3600 * _PA_PER_BAR**0.5) * valve * fixed / ca.sqrt(valve**2 + fixed**2)


def shutoff_root_pressure(p: Symbols, density_kg_m3: float) -> ca.SX:
    """In √Pa."""
    return ca.sqrt(density_kg_m3 * GRAVITY_M_S2 * p["pump_head_m"])


def pump_share(p: Symbols, conductances: ca.SX, density_kg_m3: float) -> ca.SX:
    """√(pressure / shut-off pressure): the factor by which open valves starve every branch."""
    return 1 / ca.sqrt(1 + density_kg_m3 * GRAVITY_M_S2 * p["pump_curvature"] * ca.sum1(conductances) ** 2)
