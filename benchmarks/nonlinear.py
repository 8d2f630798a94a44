"""`mpc` beside a nonlinear MPC: the same model, grid, cost, filter and setpoint conversion, solved by IPOPT."""

import argparse
import time
from dataclasses import replace
from unittest import mock

import casadi as ca
import numpy as np

from benchmarks.control import show
from benchmarks.like_for_like import verdict
from benchmarks.scenarios import REFERENCE
from service.control import objective as costs
from service.control.aims import LEAST_ERROR_K
from service.control.mpc import Mpc
from service.control.problem import Proposal
from service.core.timegrid import J_PER_KWH, STEP_S
from service.model.model import Model
from service.model.sources import PIPE_AMBIENT_C
from service.simulation.scores import heated_zones, score
from service.site import actuators

SUPPLY_UNIT_K = 30.0
# Single shooting with a quasi-Newton Hessian: one exact Jacobian of multiple shooting costs as much as 20 such steps.
IPOPT = {
    "print_level": 0,
    "sb": "yes",
    "hessian_approximation": "limited-memory",
    "limited_memory_max_history": 20,
    "mu_strategy": "monotone",
    "mu_init": 1e-4,
    "bound_push": 1e-3,
    "bound_frac": 1e-3,
    "tol": 1e-2,
    "acceptable_iter": 10,
    "acceptable_tol": 1e3,
    "acceptable_obj_change_tol": 1e-5,
}


class NonlinearMpc(Mpc):
    def __init__(self, model, iterations):
        super().__init__(model)
        self.options = {"print_time": False, "ipopt": {**IPOPT, "max_iter": iterations}}
        self.solves = []  # processor seconds and iterations; building the problem is not counted

    def _improve(self, problem, best, passes):
        unit = np.ones_like(best.moves)
        unit[:, 0] = SUPPLY_UNIT_K
        scaled = ca.MX.sym("moves", *unit.shape)
        solver = ca.nlpsol(
            "nlp", "ipopt", {"x": ca.vec(scaled), "f": _cost(problem, best, scaled * unit)}, self.options
        )
        guess, lower, upper = ((part / unit).ravel("F") for part in (best.moves, problem.lower, problem.upper))
        began = time.process_time()
        found = solver(x0=guess, lbx=lower, ubx=upper)
        self.solves.append((time.process_time() - began, solver.stats()["iter_count"]))
        trial = problem.evaluate(found["x"].full().reshape(unit.shape, order="F") * unit)
        if not np.isclose(trial.cost, float(found["f"]), rtol=1e-3):
            raise SystemExit(f"The two controllers' costs differ: {trial.cost} and {float(found['f'])}")
        pull = np.zeros(len(problem.model.layout.zones))
        return min(trial, best, key=lambda one: one.cost), Proposal("solved", 0.0, None, None, pull)


def _cost(problem, at, moves):
    model, grid, objective = problem.model, problem.grid, problem.objective
    count, columns = model.substeps(at.inputs), model.equations.input_slices
    intervals = np.repeat(grid.spread(np.arange(len(grid))), count).tolist()
    inputs = ca.MX(np.repeat(at.inputs, count, axis=0).T)
    inputs[[columns["supply_c"].start, *(columns["opening"].start + problem.levers).tolist()], :] = moves[
        intervals, :
    ].T
    rollout = model.substep.function.mapaccum(len(intervals))
    states, means = rollout(at.run.states[0], inputs, model.parameters.values, STEP_S / count)
    air_c = states[objective.watched.tolist(), (grid.edges[1:] * count - 1).tolist()].T
    cold_k, warm_k = ca.fmax(objective.low_c - air_c, 0), ca.fmax(air_c - np.minimum(objective.high_c, 99), 0)
    span_k = ca.DM(np.tile(2 * objective.error_k, (len(grid), 1)))
    knee_k = ca.fmax(span_k, costs.WARM_KNEE_K)
    discomfort = costs.COLD_PER_K * (cold_k**2 - ca.fmax(cold_k - span_k, 0) ** 2) / (2 * span_k)
    discomfort += costs.UNDER_BAND_PER_K2 * ca.fmax(cold_k - span_k / 2, 0) ** 2
    discomfort += costs.WARM_PER_K * knee_k / 2 * ca.log(1 + (warm_k / knee_k) ** 2)
    weight = np.repeat(objective.energy.bought_weight[: grid.edges[-1]], count, axis=0)
    steps = moves - ca.vertcat(np.nan_to_num(objective.move_now)[None], moves[:-1, :])
    return (
        ca.sum(objective.care * discomfort)
        + objective.per_fuel_w * ca.dot(weight, means[model.mean_slices["bought_w"], :].T) / count
        + ca.dot(objective.per_supply_k[:, 0], moves[:, 0] - PIPE_AMBIENT_C)
        + ca.sum(objective.step_weight * steps**2)
    )


def closed_loop_cost(run):
    """The controllers' cost, added up over what really happened in the controlled zones."""
    zones, records, scores = run.site.controlled_zones, run.records[run.warm_up - 1 :], score(run)
    true_c = np.array([[truth.temperature_c[zone] for zone in zones] for truth in run.truths[run.warm_up : -1]])
    seen = np.array([[(z.low_c, z.high_c, z.valve) for z in map(r.zones.get, zones)] for r in records])
    supply_c = np.array([record.supply_setpoint_c for record in records])
    nominal_w = sum(radiator.nominal_w for zone in run.site.zones.values() for radiator in zone.radiators)
    heated = len(heated_zones(run))
    return (
        costs.discomfort(true_c, seen[1:, :, 0] + LEAST_ERROR_K, seen[1:, :, 1] - LEAST_ERROR_K, LEAST_ERROR_K).sum()
        + heated * scores.fuel_kwh * J_PER_KWH / STEP_S / nominal_w
        + heated * costs.UNSTATED_PIPE_LOSS_PER_K * np.sum(supply_c[1:] - PIPE_AMBIENT_C)
        + len(zones) * actuators.SUPPLY_CHANGE_PER_K2 * np.sum(np.diff(supply_c) ** 2)
        + actuators.OPENING_CHANGE * np.sum(np.diff(seen[..., 2], axis=0) ** 2)
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--iterations", type=int, default=200, help="IPOPT's limit")
    scenario = replace(REFERENCE, days=1)
    model = Model(scenario.site())
    rival = NonlinearMpc(model, parser.parse_args().iterations)
    ours = scenario.run("mpc")
    with mock.patch("service.runtime.cycle.build_controller", return_value=(model, rival)):
        theirs = scenario.run("mpc")
    our_ms, (their_s, iterations) = show("mpc", score(ours)).step_ms_median, np.median(rival.solves, axis=0)
    show("IPOPT", score(theirs))
    print(f"  median: mpc's whole step {our_ms:.1f} ms; IPOPT's solve {their_s:.2f} s in {iterations:.0f} iterations")
    print(f"  closed-loop cost: mpc {closed_loop_cost(ours):.2f}, IPOPT {closed_loop_cost(theirs):.2f}")
    verdict(f"time over IPOPT's ({1000 * their_s / our_ms:.0f} times faster)", our_ms / 1000 / their_s, 0.01)
    verdict("cost above IPOPT's, %", 100 * (closed_loop_cost(ours) / closed_loop_cost(theirs) - 1), 1)


if __name__ == "__main__":
    main()
