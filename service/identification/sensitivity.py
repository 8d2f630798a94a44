"""How the model's outputs change with the unknowns: forward sensitivities from its continuous Jacobians."""

from collections.abc import Sequence

import casadi as ca
import numpy as np

from service.identification.dataset import StandIn
from service.identification.unknowns import Unknowns
from service.model.linear import LinearStep, Pattern
from service.model.model import Model
from service.model.signals import Array
from service.model.symbolic import Compiled
from service.timegrid import STEP_S

PIECES = 3  # of a step, each linearised anew: a valve may open and shut within a step
_PUMP_LAG_S = 1.0
_J_PER_KWH = 3.6e6


class Sensitivity:
    """Carries a matrix with a row for each state, then one for the pump and one for the heat meter.

    The pump's pressure follows the valves as a fast state of its own, which keeps the Jacobians sparse.
    Columns that drive the model come last: the unknowns, in their order.
    """

    def __init__(self, model: Model, unknowns: Unknowns, stand_ins: Sequence[StandIn]) -> None:
        self._unknowns, self._stand_ins = unknowns, stand_ins
        equations = model.equations
        self._slices = equations.input_slices
        self.rows = model.layout.states + 2
        self._zones = len(model.layout.zones)
        share = ca.SX.sym("share")
        circulation = equations.circulation(equations.state)
        rates, exchange = equations.rates(share)
        parts = [rates, (circulation.pump_share - share) / _PUMP_LAG_S, ca.sum1(exchange.brought) / _J_PER_KWH]
        state = ca.vertcat(equations.state, share, ca.SX.sym("meter"))
        fitted = equations.parameters[unknowns.members.tolist()]
        slopes = [ca.vertcat(*(ca.jacobian(part, by) for part in parts)) for by in (state, fitted, equations.inputs)]
        slopes = ca.substitute(slopes, [share], [circulation.pump_share])
        self._dynamics = Compiled(equations.arguments, slopes)
        self._by_state, self._by_parameter, self._by_input = map(Pattern, slopes)
        valve_slopes = [ca.jacobian(circulation.opening, by) for by in (state, fitted)]
        self._valves = Compiled(equations.arguments, valve_slopes)
        self._valve_by_state, self._valve_by_parameter = map(Pattern, valve_slopes)

    def advance(self, model: Model, change: Array, state: Array, inputs: Array, row: int) -> Array:
        """Through the step that begins in `state` under `inputs`, which are those of the dataset's `row`."""
        states = model.rollout(state, np.tile(inputs, (PIECES, 1)), STEP_S / PIECES).states
        slopes, effects = self._unknowns.slopes(model.parameters), self._effects(row, len(inputs))
        for middle in (states[:-1] + states[1:]) / 2:
            by_state, by_parameter, by_input = self._dynamics(middle, inputs, model.parameters.values)
            forcing = self._by_unknown(self._by_parameter, by_parameter, slopes)
            forcing[:, len(self._unknowns) - len(self._stand_ins) :] = self._by_input.fitting(by_input) @ effects
            change = LinearStep(self._by_state.fitting(by_state), STEP_S / PIECES, substeps=1)(change, forcing)
        return change

    def outputs(self, model: Model, change: Array, state: Array, inputs: Array) -> Array:
        """Rows for the zones' temperatures, their valves and the meter, at the end of a step."""
        by_state, by_parameter = self._valves(state, inputs, model.parameters.values)
        valves = self._valve_by_state.fitting(by_state) @ change
        slopes = self._unknowns.slopes(model.parameters)
        valves[:, -len(self._unknowns) :] += self._by_unknown(self._valve_by_parameter, by_parameter, slopes)
        return np.vstack([change[: self._zones], valves, change[-1:]])

    def _by_unknown(self, pattern: Pattern, nonzeros: Array, slopes: Array) -> Array:
        rows, columns = pattern.shape[0], len(self._unknowns)
        cells = pattern.rows * columns + self._unknowns.owner[pattern.columns]
        summed = np.bincount(cells, nonzeros * slopes[pattern.columns], rows * columns)
        return summed.reshape(rows, columns).astype(float, copy=False)

    def _effects(self, row: int, size: int) -> Array:
        effects = np.zeros((size, len(self._stand_ins)))
        for column, stand_in in enumerate(self._stand_ins):
            effects[self._slices[stand_in.signal], column] = stand_in.spread * stand_in.effect[row]
        return effects
