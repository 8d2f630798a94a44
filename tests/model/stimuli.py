"""Inputs for tests of the model."""

import numpy as np

from service.model.signals import Actuation, Conditions
from service.model.symbolic import Compiled


def steady(model, steps, outdoor_c=0.0, sun_w_m2=0.0, occupancy=0.0):
    zones, faces = len(model.layout.zones), len(model.layout.faces)
    return Conditions(np.full(steps, outdoor_c), np.full((steps, zones), occupancy), np.full((steps, faces), sun_w_m2))


def held(supply_c, opening):
    return Actuation(supply_c, np.zeros(np.shape(opening)), np.array(opening, dtype=float))


def asked(supply_c, setpoint_c, zones=6):
    return Actuation(supply_c, np.full(zones, float(setpoint_c)))


def rates_of(model):
    rates = Compiled(model.equations.arguments, [model.equations.rates()[0]])
    return lambda state, inputs: rates(state, inputs, model.parameters.values)[0].copy()


def stored_j(model, state):
    p = model.parameters
    quantities = ("zone_capacity_j_k", "wall_capacity_j_k", "radiator_metal_j_k", "radiator_water_j_k")
    return np.concatenate([p[quantity] for quantity in quantities]) @ state[: model.layout.water.stop]
