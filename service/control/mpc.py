"""The default controller: LTV MPC on valve openings, relinearised until the linear model holds."""

import math

import numpy as np

from service.control.curve import curve_moves
from service.control.grid import Grid, graded_grid
from service.control.objective import watched_zones
from service.control.plan import Plan, PlanningError, Situation, plan_from, remaining_rows
from service.control.problem import Candidate, PlanningProblem, Proposal
from service.control.sensitivity import Sensitivity
from service.control.setpoints import setpoints, with_rationed_setpoints
from service.core.timegrid import STEPS_PER_HOUR
from service.core.types import Array
from service.model.model import Model

_MOST_PASSES = 3
_MOST_PASSES_COLD = 12
_FIRST_OPENING = 0.3
_SETTLED_K = 0.03
_SOON_STEPS = 2 * STEPS_PER_HOUR
_SETTLED_GAIN = 0.05
_SETTLED_GAIN_COLD = 0.005  # a later plan goes on from an earlier one, but the first must stand alone
_SHORTER = 0.4


class Mpc:
    def __init__(self, model: Model) -> None:
        self._model = model
        self.steps = math.ceil(model.site.control.horizon_h * STEPS_PER_HOUR)
        self._sensitivity = Sensitivity(model, "opening", watched_zones(model))
        self._columns = self._sensitivity.columns

    def plan(self, situation: Situation) -> Plan:
        grid = graded_grid(situation.time, self.steps, situation.bands)
        problem = PlanningProblem(self._model, self._columns, situation, grid)
        guess, warm = self._first_guess(situation, grid)
        problem = with_rationed_setpoints(problem, guess)
        best, proposal = self._improve(problem, problem.evaluate(guess), _MOST_PASSES if warm else _MOST_PASSES_COLD)
        supply_c, setpoint_c = (
            grid.spread(best.moves[:, self._columns.supply]),
            setpoints(problem, best),
        )
        if not (np.isfinite(best.cost) and np.isfinite(setpoint_c[:, self._model.layout.controlled]).all()):
            raise PlanningError("the model's prediction is not a number")
        return plan_from(situation.time, proposal.status, supply_c, setpoint_c, best.run, proposal.supply_pull)

    def _first_guess(self, situation: Situation, grid: Grid) -> tuple[Array, bool]:
        """The rest of the last plan if there is one, or else the curve's supply through part-open valves."""
        levers, previous = self._sensitivity.levers, situation.previous
        if previous is not None and (rows := remaining_rows(previous, situation.time, self.steps)) is not None:
            return grid.means(self._columns.join(previous.supply_c, previous.opening[:, levers])[rows]), True
        supply_c, _ = curve_moves(self._model.site, situation.conditions.outdoor_c[: self.steps], situation.bands)
        return self._columns.join(grid.means(supply_c), np.full((len(grid), len(levers)), _FIRST_OPENING)), False

    def _improve(self, problem: PlanningProblem, best: Candidate, passes: int) -> tuple[Candidate, Proposal]:
        """A step is taken only if the nonlinear model finds it cheaper."""
        trust, response, seconds = 1.0, None, 0.0
        for _ in range(passes):
            response = response or self._sensitivity.along(
                problem.grid, best.run, best.inputs, problem.objective.energy
            )
            proposal = problem.propose(best, response, trust)
            trial = problem.evaluate(best.moves + proposal.change)
            settled = _has_settled(problem, best, proposal, trial)
            if trial.cost > best.cost:
                trust, trial = trust / 2, problem.evaluate(best.moves + _SHORTER * proposal.change)
            if trial.cost < best.cost:
                best, response = trial, None
            seconds += proposal.seconds
            if settled or seconds > 2 * problem.situation.time_limit_s:
                break
        return best, proposal


def _has_settled(problem: PlanningProblem, before: Candidate, proposal: Proposal, after: Candidate) -> bool:
    """The step changed the cost little, and the linear model foresaw the next hours well."""
    soon = problem.grid.edges[1:] <= _SOON_STEPS
    error_k = np.abs(problem.objective.temperatures_c(after.run) - proposal.temperature_c)[soon].max()
    allowed_k = _SETTLED_K + problem.situation.estimate.typical_surprise_k[problem.objective.watched].min() / 2
    gain = _SETTLED_GAIN if problem.situation.previous else _SETTLED_GAIN_COLD
    return bool(error_k < allowed_k and -gain / 10 < 1 - after.cost / before.cost < gain)
