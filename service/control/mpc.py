"""The default controller: LTV MPC on valve openings, relinearised until the linear model holds."""

import math

import numpy as np

from service.control.curve import curve_moves
from service.control.grid import Grid, graded_grid
from service.control.objective import watched_zones, T
from service.control.plan import Plan, PlanningError, Situation, plan_from, remaining_rows
from service.control.problem import Candidate, Problem, Proposal
from service.control.sensitivity import Sensitivity
from service.control.setpoints import setpoints
from service.model.model import Model
from service.model.signals import Array
from service.timegrid import STEPS_PER_HOUR

_MOST_PASSES = T.get("passes", 3)
_MOST_PASSES_COLD = 12
_FIRST_OPENING = 0.3
_SETTLED_K = T.get("settled", 0.03)
_SOON_STEPS = 2 * STEPS_PER_HOUR
STATS = []


class Mpc:
    def __init__(self, model: Model) -> None:
        self._model = model
        self.steps = math.ceil(model.site.control.horizon_h * STEPS_PER_HOUR)
        self._sensitivity = Sensitivity(model, "opening", watched_zones(model))

    def plan(self, situation: Situation) -> Plan:
        grid = graded_grid(situation.time, self.steps, situation.bands)
        problem = Problem(self._model, self._sensitivity.levers, situation, grid)
        guess, warm = self._first_guess(situation, grid)
        best, proposal = self._improve(problem, problem.evaluate(guess), _MOST_PASSES if warm else _MOST_PASSES_COLD)
        supply_c, setpoint_c = grid.spread(best.moves[:, 0]), setpoints(problem, best)
        if not (np.isfinite(best.cost) and np.isfinite(setpoint_c[:, self._model.layout.controlled]).all()):
            raise PlanningError("the model's prediction is not a number")
        return plan_from(situation.time, proposal.status, supply_c, setpoint_c, best.run, proposal.supply_pull)

    def _first_guess(self, situation: Situation, grid: Grid) -> tuple[Array, bool]:
        """The rest of the last plan if there is one, or else the curve's supply through part-open valves."""
        levers, previous = self._sensitivity.levers, situation.previous
        if previous is not None and (rows := remaining_rows(previous, situation.time, self.steps)) is not None:
            return grid.means(np.column_stack([previous.supply_c, previous.opening[:, levers]])[rows]), True
        supply_c, _ = curve_moves(self._model.site, situation.conditions.outdoor_c[: self.steps], situation.bands)
        return np.column_stack([grid.means(supply_c), np.full((len(grid), len(levers)), _FIRST_OPENING)]), False

    def _improve(self, problem: Problem, best: Candidate, passes: int) -> tuple[Candidate, Proposal]:
        """A step is taken only if the nonlinear model finds it cheaper."""
        trust, response = 1.0, None
        soon = problem.grid.edges[1:] <= _SOON_STEPS
        for n in range(passes):
            response = response or self._sensitivity.along(problem.grid, best.run, best.inputs)
            proposal = problem.propose(best, response, trust)
            trial = problem.evaluate(best.moves + proposal.change)
            error_k = np.abs(problem.objective.temperatures_c(trial.run) - proposal.temperature_c)[soon].max()
            if T.get("dbg"):
                print(
                    n,
                    round(best.cost, 3),
                    round(trial.cost, 3),
                    round(error_k, 3),
                    np.abs(proposal.change).max(0).round(2),
                )
            if trial.cost > best.cost:
                shorter = problem.evaluate(best.moves + proposal.change * 0.4)
                trust /= 2
                if shorter.cost < best.cost:
                    best, response = shorter, None
                continue
            gain, best, response = 1 - trial.cost / best.cost, trial, None
            if error_k < _SETTLED_K and gain < T.get("gain", 0.05):
                break
        STATS.append(n + 1)
        return best, proposal
