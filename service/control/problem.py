"""One cycle's planning problem for `mpc`, in supply temperatures and valve openings."""

import copy
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from service.control.grid import Grid
from service.control.limits import SupplyLimits
from service.control.moves import MoveColumns
from service.control.objective import Objective, is_excused
from service.control.plan import Situation
from service.control.qp import Programme
from service.control.sensitivity import Response
from service.core.timegrid import STEP_S, STEPS_PER_HOUR
from service.core.types import Array
from service.estimation.ekf import GAIN_MEMORY_S
from service.model.model import Model, Rollout
from service.model.signals import Actuation

# The trust region. Heat rises steeply with the first of a valve's travel, so that is where steps must be short.
_SUPPLY_REACH_K = 10.0
_OPENING_REACH = 0.1
_OPENING_REACH_PER_OPENING = 0.6
_DAMPING = 0.02  # the cost of a step as long as the reach, which stands in for the model's curvature

_WINDOW_MEMORY_S = 3600.0
_PULL_STEPS = 3 * STEPS_PER_HOUR


@dataclass(frozen=True)
class Candidate:
    moves: Array
    inputs: Array
    run: Rollout
    cost: float


@dataclass(frozen=True)
class Proposal:
    status: str
    seconds: float
    change: Array  # to the moves
    temperature_c: Array  # what the linear model expects of it
    supply_pull: Array


class PlanningProblem:
    def __init__(self, model: Model, columns: MoveColumns, situation: Situation, grid: Grid) -> None:
        self.model, self.columns, self.situation, self.grid = model, columns, situation, grid
        self.levers = levers = columns.zones
        self.objective = Objective(model, columns, situation, grid)
        self._supply = SupplyLimits(model.site, columns.supplies, situation, grid)
        restrictions = situation.restrictions
        self.steered = ~np.isin(levers, [*restrictions.opening, *restrictions.setpoint_c, *situation.rationed])
        # By step and zone, for the thermostats that act in the model; NaN for the others.
        self.setpoint_c = np.full((grid.edges[-1], len(model.layout.zones)), np.nan)
        self.setpoint_c[:, list(restrictions.setpoint_c)] = list(restrictions.setpoint_c.values())
        self.lower = columns.join(self._supply.lower_c, np.zeros((len(grid), len(levers))))
        self.upper = columns.join(self._supply.upper_c, np.tile(self.steered, (len(grid), 1)))
        self._least_openings = list(self._least_openings_by_circuit())
        self._excused = np.array([is_excused(situation, zone) for zone in self.objective.watched])

    def _least_openings_by_circuit(self) -> Iterator[tuple[np.ndarray, float]]:
        """Columns of a move, and the least sum of them that their pump needs."""
        for circuit in self.model.site.plant_room.circuits:
            own = np.isin(self.levers, circuit.zones)
            stuck = sum(each for zone, each in self.situation.restrictions.opening.items() if zone in circuit.zones)
            if (least := min(circuit.pump.min_total_opening - stuck, self.steered[own].sum())) > 0:
                yield self.columns.room.start + np.flatnonzero(own), least

    def with_setpoints(self, setpoint_c: Mapping[int, Array | float]) -> Self:
        twin = copy.copy(self)
        twin.setpoint_c = self.setpoint_c.copy()
        for zone, each in setpoint_c.items():
            twin.setpoint_c[:, zone] = each
        return twin

    def inputs(self, moves: Array) -> Array:
        """A row for each quarter hour."""
        restrictions, zones = self.situation.restrictions, len(self.model.layout.zones)
        steps = self.grid.spread(moves)
        opening = np.full((len(steps), zones), np.nan)
        opening[:, self.levers[self.steered]] = steps[:, self.columns.room][:, self.steered]
        opening[:, list(restrictions.opening)] = list(restrictions.opening.values())
        memory_s = np.full(zones, float(GAIN_MEMORY_S))
        memory_s[list(restrictions.excused)] = _WINDOW_MEMORY_S
        gain_w = self.situation.estimate.gain_w * np.exp(-STEP_S * np.arange(len(steps))[:, None] / memory_s)
        actuation = Actuation(steps[:, self.columns.supply], self.setpoint_c, opening)
        return self.model.inputs(
            actuation, self.situation.conditions[: len(steps)], gain_w, self.situation.estimate.trim
        )

    def evaluate(self, moves: Array) -> Candidate:
        """The nearest moves within the limits, run through the nonlinear model."""
        moves = np.clip(moves, self.lower, self.upper)
        moves[:, self.columns.supply] = self._supply.clip(moves[:, self.columns.supply])
        for own, least in self._least_openings:
            room, lacking = self.upper[:, own] - moves[:, own], np.maximum(least - moves[:, own].sum(axis=1), 0)
            moves[:, own] += room * (lacking / np.maximum(room.sum(axis=1), 1e-9))[:, None]
        inputs = self.inputs(moves)
        run = self.model.rollout(self.situation.estimate.state, inputs)
        return Candidate(moves, inputs, run, self.objective.cost(moves, run))

    def propose(self, at: Candidate, response: Response, trust: float) -> Proposal:
        """Solve the QP around a candidate. Its variables are the moves' changes, the misses, then other slacks."""
        objective, (rows, columns) = self.objective, response.temperature_k.shape
        changes, misses = np.arange(columns).reshape(len(self.grid), -1), columns + np.arange(rows)
        programme = Programme(columns + rows + objective.limits.slacks)
        temperature_c, slopes = objective.temperatures_c(at.run), response.temperature_k
        by_supply = np.isin(slopes.col % changes.shape[1], changes[0, self.columns.supply])
        values = np.where(by_supply & self._excused[slopes.row % len(self._excused)], 0.0, slopes.data)
        entries = (slopes.row, slopes.col, values), (np.arange(rows), misses, 1.0)
        weights = objective.miss_weights(temperature_c)
        programme.add_rows(objective.low_c - temperature_c, objective.high_c - temperature_c, *entries, penalty=weights)
        programme.add_squares(misses, weights.ravel())
        programme.linear[:columns] += objective.per_fuel_w * response.cost_j / STEP_S
        objective.limits.add_to(programme, columns + rows, at.run, response)
        moves = changes[:, : at.moves.shape[1]]
        self._add_move_costs(programme, moves, at.moves)
        self._add_limits(programme, moves, at.moves, trust)
        if response.pump_share is not None:
            shares = changes[:, moves.shape[1] :]
            programme.add_squares(shares, _DAMPING * self.grid.lengths[:, None])
            each, zero = np.arange(shares.size).reshape(shares.shape), np.zeros(shares.size)
            openings = (each[..., None], moves[:, None, self.columns.room], response.pump_share)
            programme.add_rows(zero, zero, openings, (each, shares, -1.0))

        solution = programme.solve(self.situation.time_limit_s)
        expected_c = temperature_c + (slopes @ solution.primal[:columns]).reshape(temperature_c.shape)
        soon = by_supply & (self.grid.edges[slopes.col // changes.shape[1]] < _PULL_STEPS)
        worth, circuit = -solution.dual[slopes.row[soon]] * values[soon], slopes.col[soon] % changes.shape[1]
        pull = self._pull(slopes.row[soon], circuit, worth, at.moves[:, self.columns.supply])
        return Proposal(solution.status, solution.seconds, solution.primal[moves], expected_c, pull)

    def _add_move_costs(self, programme: Programme, changes: np.ndarray, moves: Array) -> None:
        objective = self.objective
        programme.linear[changes[:, self.columns.supply]] += objective.per_supply_k
        steps, weight = objective.steps(moves), objective.step_weight
        programme.add_squares(changes[0], weight[0], steps[0])
        programme.add_differences(changes[:-1], changes[1:], weight[1:], steps[1:])

    def _add_limits(self, programme: Programme, changes: np.ndarray, moves: Array, trust: float) -> None:
        reach = trust * (_OPENING_REACH + _OPENING_REACH_PER_OPENING * moves)
        reach[:, self.columns.supply] = trust * _SUPPLY_REACH_K
        programme.add_bounds(changes, np.maximum(self.lower - moves, -reach), np.minimum(self.upper - moves, reach))
        damping = _DAMPING * trust * self.grid.lengths[:, None] / reach**2
        damping[:, self.columns.supply] *= self.columns.rooms_by_supply
        programme.add_squares(changes, damping)
        self._supply.add_rates(programme, changes[:, self.columns.supply], moves[:, self.columns.supply])
        for own, least in self._least_openings:
            lacking = least - moves[:, own].sum(axis=1)
            programme.add_rows(lacking, lacking + np.inf, (np.arange(len(moves))[:, None], changes[:, own], 1.0))

    def _pull(self, rows: np.ndarray, circuits: np.ndarray, worth: Array, supply_c: Array) -> Array:
        """By zone, its share in what a warmer supply of its circuit would be worth over the next hours."""
        watched, shares = self.objective.watched, np.zeros(len(self.model.layout.zones))
        is_raised = (supply_c > self._supply.least_c + 0.5)[self.grid.edges[:-1] < _PULL_STEPS]
        for circuit in self.model.site.plant_room.circuits:
            own, zones = circuits == circuit.index, list(circuit.zones)
            pull = np.maximum(np.bincount(watched[rows[own] % len(watched)], worth[own], len(shares)), 0)[zones]
            if is_raised[:, circuit.index].any() and circuit.steering != "watched" and pull.sum() > 1e-6:
                shares[zones] = np.maximum(shares[zones], pull / pull.sum())
        return shares
