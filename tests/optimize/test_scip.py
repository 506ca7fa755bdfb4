import signal
import threading

import cvxpy as cp
import numpy as np
import pytest

from emsactors.optimize import SolveError
from emsactors.optimize.scip import Outcome, solve_mip


def knapsack():
    """The best load is the last two items: 9, and 5 that is there regardless."""
    take = cp.Variable(3, boolean=True)
    return cp.Problem(cp.Maximize([7, 5, 4] @ take + 5), [[4, 3, 3] @ take <= 6]), take


def market_split():
    """Easy to find a solution of, and very hard to prove."""
    sizes = np.random.default_rng(0).integers(100, size=(6, 50))
    miss = sizes @ cp.Variable(50, boolean=True) - sizes.sum(axis=1) // 2
    return cp.Problem(cp.Minimize(cp.sum(cp.abs(miss))))


def test_an_optimum_sets_the_variables():
    problem, take = knapsack()
    assert solve_mip(problem) == Outcome("optimal", 14, 14)
    assert take.value == pytest.approx([0, 1, 1])


def test_a_cutoff_asks_only_for_better():
    assert solve_mip(knapsack()[0], cutoff=13.5) == Outcome("optimal", 14, 14)
    assert solve_mip(knapsack()[0], cutoff=14.5) == Outcome("infeasible", None, 14.5)


def test_a_stop_on_a_limit_is_not_called_optimal():
    problem = market_split()
    assert solve_mip(problem, time_limit_s=0) == Outcome("unknown", None, None)
    outcome = solve_mip(problem, node_limit=1)
    assert outcome.status == "feasible"
    assert outcome.bound < problem.objective.value <= outcome.objective + 1e-6


def test_a_false_constraint_without_variables_is_not_dropped():
    take = cp.Variable(2, boolean=True)
    problem = cp.Problem(cp.Minimize(cp.sum(take)), [np.zeros(2) @ take >= 1])
    assert solve_mip(problem).status == "infeasible"


def test_an_unbounded_model_is_a_failure():
    with pytest.raises(SolveError, match="unbounded"):
        solve_mip(cp.Problem(cp.Maximize(cp.Variable(integer=True))))


def test_ctrl_c_stops_the_solve_and_reaches_the_caller():
    in_charge = threading.current_thread() is threading.main_thread()
    if not in_charge or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        pytest.skip("Ctrl-C does not reach this thread")
    problem = market_split()
    press = threading.Timer(0.3, signal.raise_signal, [signal.SIGINT])
    with pytest.raises(KeyboardInterrupt):
        press.start()
        try:
            solve_mip(problem, time_limit_s=20)
        finally:
            press.cancel()
