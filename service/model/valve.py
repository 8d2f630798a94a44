"""Thermostats: from a room's temperature to its valves' opening."""

import casadi as ca

from service.model.layout import Layout
from service.model.signals import LOG_GAIN, OFFSET_K, RADIATOR_SHARE
from service.model.symbolic import Symbols, pick, smooth_positive
from service.site.schema import Site


def saturate(command: ca.SX, epsilon: float) -> ca.SX:
    return smooth_positive(command, epsilon) - smooth_positive(command - 1, epsilon)


def bias(kind: str) -> float:
    """The opening at the setpoint, for a thermostat without an integral."""
    return 0.5 if kind == "on-off" else 0.0


def thermostat_openings(
    site: Site, layout: Layout, p: Symbols, state: ca.SX, setpoint_c: ca.SX, trim: list[ca.SX]
) -> ca.SX:
    """By zone. Radiators without a valve are always open."""
    integral = dict(zip(layout.integral_zone.tolist(), ca.vertsplit(pick(state, layout.integral)), strict=False))
    openings = ca.SX.ones(len(layout.zones))
    excess_k = ca.mtimes(ca.sparsify(ca.DM(layout.radiator_mean)), pick(state, layout.metal)) - pick(state, layout.air)
    error_k = p["valve_offset_k"] + trim[OFFSET_K] + trim[RADIATOR_SHARE] * excess_k
    gain_per_k = p["valve_gain_per_k"] * ca.exp(trim[LOG_GAIN])
    for index, zone in enumerate(site.zones.values()):
        if zone.valve:
            wanted_c = setpoint_c[index] if zone.shows_setpoint else p["valve_setpoint_c"][index]
            command = gain_per_k[index] * (wanted_c - state[index] - error_k[index])
            command += integral.get(index, bias(zone.valve.kind))
            openings[index] = saturate(command, site.physics.saturation_smoothing)
    return openings


def integral_rates(layout: Layout, p: Symbols, state: ca.SX, opening: ca.SX) -> ca.SX:
    """Back-calculation: the integral tracks the opening, so it cannot wind up."""
    zones = layout.integral_zone
    return (pick(opening, zones) - pick(state, layout.integral)) / pick(p["valve_integral_time_s"], zones)


def kv_fraction(opening: ca.SX, shape: ca.SX) -> ca.SX:
    """A valve's characteristic: linear at shape 1, like equal percentage above, quick-opening below."""
    return opening / (opening + shape * (1 - opening))
