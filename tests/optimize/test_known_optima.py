import pytest

from benchmarks.pmed import OPTIMA, read_instance
from benchmarks.textbook import solve_textbook
from emsactors.optimize import Problem, solve
from tests.optimize.enumeration import optimum, small_problem


@pytest.mark.parametrize("number", [1, 2, 3, 5, 6])
def test_pmed(shared_data, number):
    distances, medians = read_instance(shared_data / "pmed" / f"pmed{number}.txt")
    plan = solve(Problem("p_median", distances, vehicles=medians))
    assert (plan.status, plan.objective) == ("optimal", OPTIMA[number - 1])


@pytest.mark.parametrize("soft", [False, True])
def test_the_benchmarks_baseline_solves_the_same_model(soft):
    for seed in range(0, 24, 3):
        problem = small_problem("rp", seed, soft=soft, open_stations=(), capacity=None)
        objective, proven, _ = solve_textbook(problem)
        best = optimum(problem)
        assert (objective, proven) == (pytest.approx(best, abs=1e-5), best is not None)
