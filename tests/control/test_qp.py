import os
import signal
import subprocess

import numpy as np
import osqp
import pytest

from service.control.qp import Programme


def test_ctrl_c_during_a_solve_reaches_the_process_and_costs_no_plan(monkeypatch):
    """The first solve cannot end by itself, and is sent SIGINT by another process once OSQP's handler is in place."""
    heard, setup, solve = [], osqp.OSQP.setup, osqp.OSQP.solve
    endless = {"eps_abs": 1e-300, "eps_rel": 0, "max_iter": 2**31 - 1, "check_termination": 0}

    def interrupted(solver, **options):
        if heard:
            return solve(solver, **options)
        with subprocess.Popen(["sh", "-c", f"sleep 0.5; kill -INT {os.getpid()}"]):
            return solve(solver, **options)

    monkeypatch.setattr(osqp.OSQP, "setup", lambda solver, *a, **k: setup(solver, *a, **k | ({} if heard else endless)))
    monkeypatch.setattr(osqp.OSQP, "solve", interrupted)
    programme, variables = Programme(2), np.arange(2)
    programme.add_squares(variables, 1.0, -3.0)
    programme.add_bounds(variables, np.zeros(2), np.ones(2))
    before = signal.signal(signal.SIGINT, lambda *_: heard.append(True))
    try:
        solution = programme.solve(time_limit_s=60)
    finally:
        signal.signal(signal.SIGINT, before)
    assert heard == [True] and solution.primal == pytest.approx([1, 1], abs=0.02)
