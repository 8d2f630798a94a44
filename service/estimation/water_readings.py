"""A circuit's measured return temperature and flow, as rows of the filter's update.

Each has a bias that the filter estimates. A wrong flow coefficient or a badly placed sensor then ends up there, and not
in the rooms, while changes still tell how far the valves are open and how warm the emitters are.
"""

import casadi as ca
import numpy as np

from service.core.types import Array
from service.estimation.estimate import Estimate, Observation
from service.model.linear import Pattern
from service.model.model import Model
from service.model.parameters import Parameters
from service.model.symbolic import Compiled

_RETURN_BIAS_K, _FLOW_BIAS = 3.0, 0.3
_RETURN_NOISE_K, _FLOW_NOISE = 1.0, 0.03  # the second is a share of the design flow
LEAST_FLOW_SHARE = 0.05  # under this, a return sensor shows its pipe cooling


class WaterReadings:
    def __init__(self, model: Model, estimated: ca.SX) -> None:
        """`estimated` are all of the filter's variables, which end with the biases."""
        readings = model.equations.water_readings()
        slopes = ca.jacobian(readings, estimated)
        self._evaluate, self._pattern = Compiled(model.equations.arguments, [readings, slopes]), Pattern(slopes)
        self._design_kg_s = model.design_flow_kg_s

    @staticmethod
    def bias_spreads(model: Model) -> Array:
        return np.repeat([_RETURN_BIAS_K, _FLOW_BIAS], model.layout.circuits)

    def rows(
        self, prior: Estimate, inputs: Array, parameters: Parameters, seen: Observation
    ) -> tuple[Array, Array, Array]:
        """Jacobian, residual and noise of the readings that are there."""
        values, nonzeros = self._evaluate(prior.state, inputs, parameters.values)
        (return_c, flow_kg_s), (return_k, flow_share) = np.split(values, 2), np.split(prior.water_bias, 2)
        slopes, ones = self._pattern.dense(nonzeros), np.ones(len(return_c))
        slopes *= np.append(ones, 1 + flow_share)[:, None]
        slopes[:, -len(values) :] = np.diag(np.append(ones, flow_kg_s))
        flows = np.fmin(flow_kg_s, seen.flow_kg_s) > LEAST_FLOW_SHARE * self._design_kg_s
        return_residual_k = np.where(flows, seen.return_c - return_c - return_k, np.nan)
        residual = np.append(return_residual_k, seen.flow_kg_s - flow_kg_s * (1 + flow_share))
        # A reading that disagrees is trusted less, so that a faulty sensor cannot move the estimate far.
        noise = np.hypot(np.append(_RETURN_NOISE_K * ones, _FLOW_NOISE * self._design_kg_s), residual)
        present = np.isfinite(residual)
        return slopes[present], residual[present], noise[present]
