"""The building at rest on a dull day: how warm each zone is kept, and the heat that this takes."""

from dataclasses import dataclass

import casadi as ca
import numpy as np
from scipy.sparse.linalg import splu

from service.core.types import Array
from service.model.model import Model
from service.model.routine import routine_hours
from service.model.signals import NO_HEAT_C, TRIMS, Actuation, Conditions

_FLOOR_PASSES = 4


@dataclass(frozen=True)
class Demand:
    air_c: Array  # by zone, as the next two
    most_opening: Array  # that its thermostat allows at that temperature
    heat_w: Array
    below_w_k: Array  # by emitter, as the next: from a floor's screed to its slab; 0 for the rest
    slab_c: Array


def demand(model: Model, outdoor_c: float) -> Demand:
    """Walls and unheated zones settle in one Newton step, as the envelope is linear.

    A heated floor warms its slab by as much as its zone's demand makes it, so with floors the step is repeated.
    """
    site, equations, layout, p = model.site, model.equations, model.layout, model.parameters
    heated, (air_c, most_opening) = np.array([bool(z.radiators) for z in site.zones.values()]), _thermostats(model)
    rates = equations.envelope_rates()
    evaluate = ca.Function("rest", equations.arguments, [rates, ca.jacobian(rates, equations.state)])
    hours = len(routine_hours(site))  # a calibrated routine counts with its mean
    dull = Conditions(np.array([outdoor_c]), np.zeros((1, 1)), np.zeros((1, 1)), np.ones((1, hours)) / max(hours, 1))
    arguments = (model.inputs(Actuation(NO_HEAT_C, air_c), dull)[0], p.values)
    state = model.initial_state(air_c, outdoor_c)
    free = np.flatnonzero(np.concatenate([~heated, np.full(len(site.walls), True)]))
    envelope = splu(evaluate(state, *arguments)[1].sparse()[free][:, free].tocsc())
    zone, floors, heat_w = layout.radiator_zone, layout.floors, np.zeros(len(air_c))
    for _ in range(_FLOOR_PASSES if layout.slabs else 1):
        state[layout.metal.start + floors] += _excess_k(model, heat_w)[floors]
        state[free] -= envelope.solve(evaluate(state, *arguments)[0].full()[free, 0])
        state[layout.metal] = air_c[zone]  # so that the air's rate holds none of their output
        falling_k_s = -evaluate(state, *arguments)[0].full()[layout.air, 0]
        heat_w = np.maximum(falling_k_s * p["zone_capacity_j_k"] * heated, 0)
    below_w_k, slab_c = np.zeros((2, len(zone)))
    for index, wall in layout.slabs.items():
        floor = layout.radiators[index]
        below_w_k[index] = min(floor.area_m2 or 0, site.walls[wall].area_m2) * floor.below_w_m2k
        slab_c[index] = state[layout.wall][wall]
    return Demand(air_c, most_opening, heat_w, below_w_k, slab_c)


def _thermostats(model: Model) -> tuple[Array, Array]:
    """The occupied lower bound, with the valve wide open.

    A head that we cannot write throttles as the room warms. Its room counts as no warmer than the middle of its band.
    """
    site = model.site
    air_c, opening = np.array([site.schedule_of(name).occupied_c[0] for name in site.zones], float), []
    setting_c = model.settings_c(np.zeros((len(TRIMS), len(air_c))), {})
    for index, zone in enumerate(site.zones.values()):
        head = None if zone.controlled else zone.valve
        if head:
            air_c[index] = min(air_c[index], setting_c[index] - head.droop_k / 2)
        asked = model.parameters["valve_gain_per_k"][index] * (setting_c[index] - air_c[index])
        opening.append(min(asked, 1.0) if head and head.droop_k else 1.0)
    return air_c, np.array(opening)


def _excess_k(model: Model, heat_w: Array) -> Array:
    """By emitter, its metal over the air if it gives its share of its zone's heat."""
    layout, p = model.layout, model.parameters
    load = (
        heat_w[layout.radiator_zone] / np.bincount(layout.radiator_zone, p["radiator_nominal_w"])[layout.radiator_zone]
    )
    return np.asarray([each.nominal_difference_k for each in layout.radiators] * load ** (1 / p["radiator_exponent"]))
