"""How the model's outputs change with the unknowns: exact forward sensitivities of the integrator's substeps."""

import copy
from collections.abc import Callable, Sequence

import casadi as ca
import numpy as np

from service.calibration.dataset import ImputedSignal
from service.calibration.parameters import FreeParameters
from service.core.timegrid import J_PER_KWH, STEP_S
from service.core.types import Array
from service.model import integrator
from service.model.equations import Circulation, Equations
from service.model.linear import Pattern
from service.model.model import Model
from service.model.symbolic import Compiled


class OutputJacobian:
    """Carries a matrix with a row for each state, one for each pump at each stage of a substep, and one for the meter.

    Its last columns are the unknowns, in their order.
    """

    def __init__(
        self, model: Model, unknowns: FreeParameters, imputed: Sequence[ImputedSignal], seen: Sequence[ca.SX]
    ) -> None:
        """`seen` are the outputs between the temperatures and the meter."""
        self._unknowns, self._stand_ins, self._layout = unknowns, imputed, model.layout
        equations, duration_s, meter_kwh = model.equations, ca.SX.sym("h"), ca.SX.sym("meter")
        after, heat_w, shares = _uncoupled_substep(equations, duration_s)
        state = ca.vertcat(equations.state, *(symbol for symbol, _ in shares), meter_kwh)
        self.rows = state.numel()
        fitted = equations.parameters[unknowns.members.tolist()]
        signals = list(dict.fromkeys(each.signal for each in imputed))
        standing_in = ca.vertcat(ca.SX(0, 1), *(equations.u[signal] for signal in signals))
        self._effects = _effects(imputed, signals)
        # Dense rows are differentiated on their own, or they would spoil the sparse ones' colouring.
        parts = [after, *(share for _, share in shares), meter_kwh + heat_w * duration_s / J_PER_KWH]
        by_state, by_signal = (ca.vertcat(*(ca.jacobian(part, by) for part in parts)) for by in (state, standing_in))
        slopes = [by_state, _by_parameters(model, parts, unknowns.members), by_signal]
        results = [after, *slopes]
        for symbol, share in reversed(shares):
            results = ca.substitute(results, [symbol], [share])
        self._substep = Compiled([*equations.arguments, duration_s], results)
        self._by_state, self._by_parameter, self._by_signal = map(Pattern, slopes)
        seen_slopes = [ca.vertcat(*(ca.jacobian(part, by) for part in seen)) for by in (state, fitted)]
        self._seen = Compiled(equations.arguments, seen_slopes)
        self._seen_by_state, self._seen_by_parameter = map(Pattern, seen_slopes)

    def advance(self, model: Model, change: Array, state: Array, inputs: Array, row: int, substeps: int) -> Array:
        """Through the step that begins in `state` under `inputs`, which are those of the dataset's `row`."""
        slopes, effects = self._unknowns.slopes(model.parameters), self._effects(row)
        driven = len(self._unknowns)
        for _ in range(substeps):
            state, by_state, by_parameter, by_signal = self._substep(
                state, inputs, model.parameters.values, STEP_S / substeps
            )
            forcing = self._by_unknown(self._by_parameter, by_parameter, slopes)
            forcing[:, driven - len(self._stand_ins) :] = self._by_signal.fitting(by_signal) @ effects
            jacobian = self._by_state.fitting(by_state)
            for first in range(self._layout.states, self.rows - 1, self._layout.circuits):
                pumps = slice(first, first + self._layout.circuits)
                change[pumps] = self._by_state.dense_rows(by_state, pumps) @ change
                change[pumps, -driven:] += forcing[pumps]
            change = jacobian @ change
            change[:, -driven:] += forcing
        return change

    def outputs(self, model: Model, change: Array, state: Array, inputs: Array) -> Array:
        """Rows for the zones' temperatures, what else is seen, and the meter, at the end of a step."""
        by_state, by_parameter = self._seen(state, inputs, model.parameters.values)
        seen = self._seen_by_state.fitting(by_state) @ change
        slopes = self._unknowns.slopes(model.parameters)
        seen[:, -len(self._unknowns) :] += self._by_unknown(self._seen_by_parameter, by_parameter, slopes)
        return np.vstack([change[self._layout.air], seen, change[-1:]])

    def _by_unknown(self, pattern: Pattern, nonzeros: Array, slopes: Array) -> Array:
        rows, columns = pattern.shape[0], len(self._unknowns)
        cells = pattern.rows * columns + self._unknowns.owner[pattern.columns]
        summed = np.bincount(cells, nonzeros * slopes[pattern.columns], rows * columns)
        return summed.reshape(rows, columns).astype(float, copy=False)


def _by_parameters(model: Model, parts: Sequence[ca.SX], members: np.ndarray) -> ca.SX:
    """The Jacobian by these parameters.

    Every hour of the routine acts on all rooms, and would cost a pass of its own. But they all act alike and only one
    at a time, so the first hour is differentiated for all of them.
    """
    equations, hours = model.equations, model.equations.u["routine"]
    fitted = equations.parameters[members.tolist()]
    if not hours.numel():
        return ca.vertcat(*(ca.jacobian(part, fitted) for part in parts))
    in_first_hour = ca.substitute(list(parts), [hours], [ca.SX(np.eye(hours.numel())[0])])
    slopes = ca.vertcat(*(ca.jacobian(part, fitted) for part in in_first_hour))
    quantities = ("routine_gain_w_m2", "routine_infiltration")
    present = [ca.dot(equations.p[name], hours) for name in quantities]
    columns = ca.horzsplit(ca.substitute([slopes], [equations.p[name][0] for name in quantities], present)[0])
    for own in (model.parameters.slices[name] for name in quantities):
        places = [members.tolist().index(member) for member in range(own.start, own.stop)]
        first = columns[places[0]]
        for hour, place in enumerate(places):
            columns[place] = first * hours[hour]
    return ca.horzcat(*columns)


def _uncoupled_substep(equations: Equations, duration_s: ca.SX) -> tuple[ca.SX, ca.SX, list[tuple[ca.SX, ca.SX]]]:
    """The next state and the heat, with a symbol for the pump's share at each stage, and what each symbol stands for.

    Through its pump a valve acts on its whole circuit. Kept apart, that is one row and one column, not a full block.
    """
    shares: list[tuple[ca.SX, ca.SX]] = []

    def circulation(state: ca.SX) -> Circulation:
        shares.append((ca.SX.sym("share", equations.layout.circuits), equations.circulation(state).pump_share))
        return equations.circulation(state, shares[-1][0])

    uncoupled = copy.copy(equations)
    uncoupled.circulation = circulation  # type: ignore[method-assign, assignment]
    after, means = integrator.substep(uncoupled, duration_s)
    return after, ca.sum1(means["circuit_heat_w"]), shares


def _effects(imputed: Sequence[ImputedSignal], signals: Sequence[str]) -> Callable[[int], Array]:
    """For a row of the dataset: the change of each entry of the signals, by each stand-in."""
    widths = {each.signal: each.effect.shape[1] for each in imputed}
    firsts = dict(zip(signals, np.cumsum([0, *widths.values()]).tolist(), strict=False))

    def at(row: int) -> Array:
        effects = np.zeros((sum(widths.values()), len(imputed)))
        for column, it in enumerate(imputed):
            effects[firsts[it.signal] : firsts[it.signal] + widths[it.signal], column] = it.spread * it.effect[row]
        return effects

    return at
