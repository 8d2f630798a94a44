"""Time stepping: implicit in the radiators, which settle in seconds, and explicit in the rest.

The scheme is Pareschi and Russo's IMEX-SSP2(2,2,2). Both halves weigh their stages alike, so energy is conserved.
"""

import math

import casadi as ca
import numpy as np

from service.core.types import Array
from service.model.equations import Equations
from service.model.layout import Layout
from service.model.parameters import Parameters
from service.site.schema import Site

GAMMA = 1 - math.sqrt(0.5)
LONGEST_SUBSTEP_S = 300.0
_LIGHT_METAL_J_K_PER_W = 5.0  # lighter metal moves too far in one stage for a single linearisation
_AT_ONCE_S = 15.0  # a radiator that fills faster than this has settled within any substep
_HOT_DROP_K = 35.0  # supply over room, for the strongest effect that a valve can have
_SHORTEST_FOR_WATER_S = 100.0  # a radiator that fills faster than this holds too little heat to matter


def substep(equations: Equations, duration_s: ca.SX) -> tuple[ca.SX, dict[str, ca.SX]]:
    """The next state, and means on the way, by their names in a Rollout."""
    start = equations.state
    first_rates, first_means = _stage(equations, start, start, duration_s)
    slow = start + duration_s * first_rates
    fast = start + (1 - 2 * GAMMA) * duration_s * first_rates
    second_rates, second_means = _stage(equations, slow, fast, duration_s)
    means = {name: (first_means[name] + second_means[name]) / 2 for name in first_means}
    return start + duration_s / 2 * (first_rates + second_rates), means


def _stage(equations: Equations, slow: ca.SX, fast: ca.SX, duration_s: ca.SX) -> tuple[ca.SX, dict[str, ca.SX]]:
    circulation = equations.circulation(slow)
    metal_c, water_c = equations.radiator_state(fast)
    light = any(radiator.metal_j_k_per_w < _LIGHT_METAL_J_K_PER_W for radiator in equations.layout.radiators)
    radiators = equations.radiators(slow, circulation)
    exchange = radiators.implicit_exchange(metal_c, water_c, GAMMA * duration_s, newton_steps=2 if light else 1)
    return equations.rates_with(slow, circulation, exchange), equations.means(circulation, exchange.brought)


def emission_slopes_w_k(layout: Layout, p: Parameters) -> Array:
    """By zone: how much more its emitters give for each kelvin, at their nominal output."""
    slopes = p["radiator_exponent"] * p["radiator_nominal_w"] / [each.nominal_difference_k for each in layout.radiators]
    return np.asarray(np.bincount(layout.radiator_zone, slopes, len(layout.zones)), dtype=float)


def longest_substeps_s(site: Site, layout: Layout, p: Parameters, envelope_rate: float) -> tuple[float, Array]:
    """The longest safe substep with every valve held, and by zone with its thermostat acting.

    `envelope_rate` is that of the fastest air or wall node, in 1/s.
    """

    def by_zone(values: Array) -> Array:
        return np.asarray(np.bincount(layout.radiator_zone, values, len(layout.zones)), dtype=float)

    physics = site.physics
    root_bar = np.sqrt(p["pump_head_m"][layout.radiator_circuit] * physics.water_density_kg_m3 / 1e4)
    w_k_per_kv = root_bar * physics.water_density_kg_m3 / 3600 * physics.water_specific_heat_j_kgk
    stored_j_k = p["radiator_metal_j_k"] + p["radiator_water_j_k"]
    fills_s = stored_j_k / (2 * w_k_per_kv * np.minimum(p["kv_m3_h"], p["kv_fixed_m3_h"]))
    filling_s = float(np.min(fills_s[fills_s > _AT_ONCE_S], initial=np.inf))
    emission_w_k = emission_slopes_w_k(layout, p)
    air_rate = envelope_rate + float(np.max(emission_w_k / p["zone_capacity_j_k"]))
    held_s = min(LONGEST_SUBSTEP_S, 0.7 / air_rate, max(4.5 * filling_s, _SHORTEST_FOR_WATER_S))

    # A thermostat's loop is first order behind a light radiator, and oscillates more slowly behind a heavy one.
    loop_w_k = p["valve_gain_per_k"] / p["valve_shape"] * by_zone(p["kv_m3_h"] * w_k_per_kv) * _HOT_DROP_K
    direct = loop_w_k / p["zone_capacity_j_k"]
    rate = np.minimum(direct, np.sqrt(direct * emission_w_k / np.maximum(by_zone(stored_j_k), 1)))
    rate = np.maximum(rate, 1 / p["valve_integral_time_s"]) * [zone.valve is not None for zone in site.zones.values()]
    return held_s, np.minimum(held_s, 1.1 / np.maximum(rate, 1e-9))
