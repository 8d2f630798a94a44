"""The realistic building, with a structure that the controller's model does not have."""

import math

import casadi as ca
import numpy as np

from adapters.simulated.detailed_equations import DetailedEquations
from adapters.simulated.realistic import RealisticBuilding
from service.core.timegrid import STEP_S
from service.core.types import Array
from service.model.model import Model, Water
from service.model.parameters import Parameters
from service.model.signals import Actuation
from service.model.symbolic import Compiled
from service.site.schema import Site

_LONGEST_SUBSTEP_S = 150.0
_STABLE_SHARE = 0.9  # of the fastest node's time constant


class DetailedModel(Model):
    """Its state begins as the plain model's, with means where it has several nodes for one."""

    def __init__(self, site: Site, parameters: Parameters) -> None:
        super().__init__(site, parameters)
        self.detail = detail = DetailedEquations(self.equations)
        duration_s, arguments = ca.SX.sym("h"), [detail.state, *self.equations.arguments[1:]]
        after, means = detail.substep(duration_s)
        self.substep = Compiled([*arguments, duration_s], [after, ca.densify(ca.vertcat(*means.values()))])
        constants = Compiled(arguments, [ca.densify(detail.capacities_j_k()), ca.densify(detail.own_rates())])
        self._capacities_j_k, rates = (each.copy() for each in constants(0, 0, parameters.values))
        self._longest_s = min(_LONGEST_SUBSTEP_S, _STABLE_SHARE / rates.max())

    @property
    def capacities_j_k(self) -> Array:
        return self._capacities_j_k

    def initial_state(self, air_c: float | Array, outdoor_c: float) -> Array:
        return self.detail.settled(super().initial_state(air_c, outdoor_c), outdoor_c, self.parameters)

    def substeps(self, inputs: Array, duration_s: float = STEP_S) -> int:
        return math.ceil(duration_s / self._longest_s)

    def water(self, state: Array, actuation: Actuation, trim: Array | None = None) -> Water:
        return super().water(state[self.detail.felt], actuation, trim)

    def return_and_flow(self, state: Array, actuation: Actuation) -> tuple[Array, Array]:
        water, circuit = self.water(state, actuation), self.layout.radiator_circuit
        flow_kg_s, leaving_c = water.radiator_flow_kg_s + 1e-12, state[self.detail.last_sections]
        return np.bincount(circuit, flow_kg_s * leaving_c) / np.bincount(circuit, flow_kg_s), water.circuit_flow_kg_s


class DetailedBuilding(RealisticBuilding):
    model_type = DetailedModel
    model: DetailedModel

    @property
    def felt(self) -> np.ndarray:
        return self.model.detail.felt
