"""The paper's own QP: 15 steps, setpoints as inputs, one slack a step, and the supply's square as the cost."""

import numpy as np

from service.control.curve import curve_moves
from service.control.energy_cost import EnergyCost
from service.control.grid import even_grid
from service.control.limits import SupplyLimits
from service.control.plan import Plan, Situation, plan_from, remaining_rows
from service.control.qp import Programme
from service.control.sensitivity import Sensitivity
from service.core.errors import InputError
from service.core.types import Array
from service.model.model import Model, Rollout
from service.model.signals import Actuation

SUPPLY_WEIGHT = 1.0
SLACK_WEIGHT = 1e4
MOST_ZONES = 30  # its QP is dense

# What the paper leaves open, set to what served it best on the reference week.
_SETPOINT_REACH_K = 1.0  # beyond the comfort band
_SETPOINT_MOVE_WEIGHT = 30.0  # on the change from the last plan
_SUPPLY_MOVE_WEIGHT = 0.1

_SCALE = 1e-2  # of the whole cost, for the solver's tolerances


class PaperMpc:
    steps = 15

    def __init__(self, model: Model) -> None:
        self._model, self._zones = model, model.layout.controlled
        if model.layout.circuits > 1:
            raise InputError("controller 'paper' takes one circuit; use 'mpc' for this site")
        if not 0 < len(self._zones) <= MOST_ZONES:
            raise InputError(f"controller 'paper' takes 1 to {MOST_ZONES} controlled zones; use 'mpc' for this site")
        self._sensitivity = Sensitivity(model, "setpoint_c", self._zones)
        self._columns = self._sensitivity.columns
        self._grid = even_grid(self.steps)

    def plan(self, situation: Situation) -> Plan:
        supply = SupplyLimits(self._model.site, self._columns.supplies, situation, self._grid)
        lower, upper = self._bounds(situation, supply)
        moves = np.clip(self._nominal(situation), lower, upper)
        moves[:, self._columns.supply] = supply.clip(moves[:, self._columns.supply])
        changes = np.arange(moves.size).reshape(moves.shape)
        programme = Programme(moves.size + self.steps)
        programme.add_bounds(changes, lower - moves, upper - moves)
        supply.add_rates(programme, changes[:, self._columns.supply], moves[:, self._columns.supply])
        programme.add_squares(changes[:, self._columns.supply], _SCALE * SUPPLY_WEIGHT, moves[:, self._columns.supply])
        programme.add_squares(changes[:, self._columns.supply], _SCALE * _SUPPLY_MOVE_WEIGHT)
        programme.add_squares(changes[:, self._columns.room], _SCALE * _SETPOINT_MOVE_WEIGHT)
        self._add_comfort(programme, situation, moves)
        solution = programme.solve(situation.time_limit_s)
        moves = np.clip(moves + solution.primal[changes], lower, upper)
        moves[:, self._columns.supply] = supply.clip(moves[:, self._columns.supply])
        return plan_from(
            situation.time,
            solution.status,
            moves[:, self._columns.supply],
            self._by_zone(moves),
            self._run(situation, moves)[1],
        )

    def _add_comfort(self, programme: Programme, situation: Situation, moves: Array) -> None:
        inputs, run = self._run(situation, moves)
        slopes = self._sensitivity.along(self._grid, run, inputs, EnergyCost(self._model.site, situation)).temperature_k
        slacks, rows = moves.size + np.arange(self.steps), np.arange(slopes.shape[0])
        programme.add_squares(slacks, _SCALE * SLACK_WEIGHT)
        programme.add_bounds(slacks, np.zeros(self.steps), np.full(self.steps, np.inf))
        low_k, high_k = (bound - run.states[1:, self._zones] for bound in self._band(situation))
        entries, slack = (slopes.row, slopes.col, slopes.data), np.repeat(slacks, len(self._zones))
        programme.add_rows(low_k, low_k + np.inf, entries, (rows, slack, 1.0), penalty=_SCALE * SLACK_WEIGHT)
        programme.add_rows(high_k - np.inf, high_k, entries, (rows, slack, -1.0), penalty=_SCALE * SLACK_WEIGHT)

    def _band(self, situation: Situation) -> tuple[Array, Array]:
        ends = slice(1, self.steps + 1)
        return situation.bands.low_c[ends, self._zones], situation.bands.high_c[ends, self._zones]

    def _bounds(self, situation: Situation, supply: SupplyLimits) -> tuple[Array, Array]:
        control, (low_c, high_c) = self._model.site.control, self._band(situation)
        reach_c = [low_c - _SETPOINT_REACH_K, high_c + _SETPOINT_REACH_K]
        lower_c, upper_c = np.clip(reach_c, control.setpoint_min_c, control.setpoint_max_c)
        for zone, value_c in situation.restrictions.setpoint_c.items():
            lower_c[:, self._zones == zone] = upper_c[:, self._zones == zone] = value_c
        return self._columns.join(supply.lower_c, lower_c), self._columns.join(supply.upper_c, upper_c)

    def _nominal(self, situation: Situation) -> Array:
        previous = situation.previous
        if previous is not None and (rows := remaining_rows(previous, situation.time, self.steps)) is not None:
            supply_c, setpoint_c = previous.supply_c[rows], previous.setpoint_c[rows]
        else:
            outdoor_c = situation.conditions.outdoor_c[: self.steps]
            supply_c, setpoint_c = curve_moves(self._model.site, outdoor_c, situation.bands)
        return self._columns.join(supply_c, setpoint_c[:, self._zones])

    def _by_zone(self, moves: Array) -> Array:
        setpoint_c = np.full((self.steps, len(self._model.layout.zones)), np.nan)
        setpoint_c[:, self._zones] = moves[:, self._columns.room]
        return setpoint_c

    def _run(self, situation: Situation, moves: Array) -> tuple[Array, Rollout]:
        actuation = Actuation(moves[:, self._columns.supply], self._by_zone(moves))
        inputs = self._model.inputs(
            actuation, situation.conditions[: self.steps], situation.estimate.gain_w, situation.estimate.trim
        )
        return inputs, self._model.rollout(situation.estimate.state, inputs)
