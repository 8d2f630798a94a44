"""Which valves matter to which rooms, so that a large building's problem stays sparse."""

import casadi as ca
import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from service.model.model import Model
from service.model.symbolic import Compiled, pick

NEAREST = 4  # valves that a room's prediction depends on, its own included
_NEGLIGIBLE = 1e-3  # of a valve's effect on its own room

Indices = NDArray[np.int64]


def everything(zones: int, levers: int) -> tuple[Indices, Indices]:
    """As `nearest`, leaving nothing out."""
    return np.arange(levers), np.tile(np.arange(levers), (zones, 1))


def nearest(model: Model, levers: Indices) -> tuple[Indices, Indices]:
    """A colour for each lever, and by zone and colour the lever that acts there (-1 for none).

    Levers of one colour are far apart, so one column of sensitivities serves them all.
    """
    effect = _lasting_effect(model, levers)
    near = [[k for k in np.argsort(-row)[:NEAREST] if row[k] > _NEGLIGIBLE] for row in effect]
    rivals: list[set[int]] = [set() for _ in levers]
    for group in near:
        for lever in group:
            rivals[lever].update(group)
    colour = np.full(len(levers), -1)
    for lever, others in enumerate(rivals):
        colour[lever] = min(set(range(len(others) + 1)) - set(colour[list(others)].tolist()))
    source = np.full((len(effect), colour.max() + 1), -1)
    for zone, group in enumerate(near):
        source[zone, colour[group]] = group
    return colour, source


def _lasting_effect(model: Model, levers: Indices) -> NDArray[np.float64]:
    """How far each zone warms in the end, for each kelvin that heating gives a lever's own zone."""
    equations, envelope = model.equations, slice(0, model.layout.wall.stop)
    jacobian = ca.jacobian(equations.envelope_rates(), pick(equations.state, envelope))
    (nonzeros,) = Compiled(equations.arguments, [jacobian])(0, 0, model.parameters.values)
    rates = sparse.csc_array((nonzeros, jacobian.sparsity().get_triplet()), shape=jacobian.shape)
    leak = sparse.eye_array(envelope.stop) / 86_400  # effects slower than the horizon do not count
    heating = np.zeros((envelope.stop, len(levers)))
    heating[levers, np.arange(len(levers))] = 1
    warming: NDArray[np.float64] = splu(sparse.csc_array(leak - rates)).solve(heating)[model.layout.air]
    return warming / warming[levers, np.arange(len(levers))]
