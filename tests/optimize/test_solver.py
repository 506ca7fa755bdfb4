import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from emsactors.domain.errors import InputError
from emsactors.optimize import Infeasible, Problem, SolveError, methods, solve
from emsactors.optimize.models import MODELS
from emsactors.optimize.search import greedy
from tests.optimize.enumeration import check_plan, objectives, optimum, small_problem
from tests.optimize.maps import city


@pytest.fixture
def poor_search(monkeypatch):
    """Search finds nearly every small optimum itself, which would leave SCIP's part untested."""
    monkeypatch.setattr(methods, "search", lambda task, rng, *_: task.place(greedy(task, rng)))


def solved(problem, method):
    """The plan, checked against enumeration; None where enumeration agrees that there is none."""
    if optimum(problem) is None:
        with pytest.raises(Infeasible if method == "exact" else (Infeasible, SolveError)):
            solve(problem, method=method)
        return None
    plan = solve(problem, method=method)
    check_plan(problem, plan)
    assert plan.method == method
    return plan


@pytest.mark.parametrize("model", MODELS)
def test_exact_equals_enumeration(model, poor_search):
    seeds = range(24 if model in ("dsm", "rp", "drp") else 12)
    plans = [plan for seed in seeds if (plan := solved(small_problem(model, seed), "exact"))]
    assert len(plans) >= 4
    assert {plan.status for plan in plans} == {"optimal"}


@pytest.mark.parametrize("method", ["exact", "hybrid", "search"])
@pytest.mark.parametrize("model", MODELS)
def test_small_problems_are_solved_to_the_optimum(model, method):
    for seed in range(40, 43):
        problem = small_problem(model, seed)
        if plan := solved(problem, method):
            assert plan.objective == pytest.approx(optimum(problem), rel=1e-8, abs=0)


@pytest.mark.parametrize("model", MODELS)
def test_the_swarm_is_truthful(model):
    assert solved(small_problem(model, 50, soft=True, r1_min=7, r2_min=10), "swarm")


def test_the_swarm_comes_near_the_optimum():
    problem = city("gclp", zones=150, stations=30, vehicles=6)
    assert solve(problem, method="swarm").objective > 0.98 * solve(problem).objective


@pytest.mark.parametrize("model", ["p_median", "gclp", "mexclp", "p_center"])
def test_reduced_models_equal_enumeration(model, poor_search):
    for seed in range(6):
        problem = city(model, 25, 12, seed, vehicles=3, open_stations=[0][: seed % 2])
        if model == "mexclp":
            problem = city(model, 25, 3, seed, vehicles=14, busy_fraction=0.7, r1_min=15)
        elif seed < 3:
            problem = replace(problem, minutes=np.round(problem.minutes), weights=None)
        assert solved(problem, "exact").status == "optimal"


@pytest.mark.parametrize("model", ["dsm", "p_center", "lscp", "p_median"])
def test_a_solve_cut_short_gives_its_best_plan_and_claims_no_more(model):
    problem = city(model, 150, 30, seed=2, vehicles=9, soft=True, r1_min=10)
    best, sense = solve(problem), 1 if MODELS[model].maximise else -1
    assert best.status == "optimal"
    stopped = solve(problem, time_limit_s=1e-9)
    assert stopped.status == "feasible"
    for plan in (stopped, solve(problem, node_limit=1), solve(problem, method="hybrid")):
        assert sense * plan.objective <= sense * best.objective + 1e-9
        assert plan.bound is None or sense * plan.bound >= sense * best.objective - 1e-9
        assert (plan.status == "optimal") == (plan.gap == 0)


def test_a_node_limit_leaves_a_gap_and_is_repeatable():
    problem = city("dsm", 300, 30, vehicles=10, soft=True)
    first, again = (solve(problem, method="hybrid") for _ in range(2))
    assert first.status == "feasible"
    assert first.gap == pytest.approx((first.bound - first.objective) / first.bound)
    assert (first.bound, list(first.counts)) == (again.bound, list(again.counts))


def test_a_hair_short_of_alpha_is_short(poor_search):
    # Both at station 0 would be best, but cover 0.9 less a ten-billionth of the demand.
    minutes = [[1, 9, 9], [9, 1, 9], [9, 9, 1]]
    weights = [0.9 - 1e-10, 0.06, 0.04 + 1e-10]
    plan = solve(
        Problem("dsm", minutes, weights=weights, vehicles=2, r1_min=5, r2_min=10, alpha=0.9)
    )
    assert (plan.status, plan.objective, plan.counts[0]) == ("optimal", 0, 1)


@pytest.mark.parametrize("never", [1e9, 1e30])
def test_huge_stand_ins_for_never_do_not_blur_the_optimum(never, poor_search):
    for seed in range(4):
        rng = np.random.default_rng(seed)
        median = city("p_median", 12, 7, seed, vehicles=3)
        minutes = np.where(rng.random((7, 12)) < 0.3, never, median.minutes)
        cost = np.where(rng.random((3, 7)) < 0.4, never, rng.random((3, 7)))
        moves = city("rp", 12, 7, seed, vehicles=3, move_cost=cost, soft=True, open_stations=[1])
        for problem in (replace(median, minutes=minutes), moves):
            assert solve(problem).objective == pytest.approx(optimum(problem), rel=1e-8)


def test_a_zone_at_the_radius_is_covered_despite_rounding():
    assert solve(Problem("mclp", [[0.1 + 0.2, 0.31]], vehicles=1, r1_min=0.3)).objective == 1


@pytest.mark.parametrize("model", ["mclp", "gclp", "p_median", "p_center"])
def test_spare_ambulances_back_up_the_heavier_zones(model):
    minutes = [[1, 8, 8], [8, 1, 8], [8, 8, 1]]
    problem = Problem(model, minutes, weights=[1, 10, 8], vehicles=5, r1_min=5, r2_min=6)
    assert list(solve(problem).counts) == [1, 2, 2]


def test_of_two_stations_that_cover_all_the_nearer_is_chosen():
    problem = Problem("mclp", [[4, 4], [1, 2], [3, 3]], vehicles=1, r1_min=5)
    assert list(solve(problem).counts) == [0, 1, 0]
    assert list(solve(replace(problem, model="lscp")).counts) == [0, 1, 0]


def test_gradual_covering_with_one_radius_is_maximal_covering():
    gradual = city("gclp", 30, 6, vehicles=2, r1_min=8, r2_min=8)
    assert solve(gradual).objective == pytest.approx(
        max(objectives(replace(gradual, model="mclp")).values())
    )


def test_a_plan_survives_pickling_and_stays_read_only():
    plan = pickle.loads(pickle.dumps(solve(Problem("p_median", [[1, 2], [1, 1]], vehicles=1))))
    assert (plan.status, plan.objective, list(plan.counts)) == ("optimal", 2, [0, 1])
    with pytest.raises(ValueError, match="read-only"):
        plan.counts[0] = 1


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "serch"}, "Did you mean 'search'"),
        ({"node_limit": 0}, "node_limit is 0"),
        ({"time_limit_s": -1}, "time_limit_s is -1"),
        ({"seed": 0.5}, "seed is 0.5"),
        ({}, "needs vehicles"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        solve(Problem("p_median", [[1]]), **settings)


def test_searches_routes_and_rosters_load_no_solver():
    script = (
        "import sys; from emsactors.optimize import *\n"
        f"for model in {list(MODELS)}:\n"
        "    given = dict(vehicles=2, r1_min=5, r2_min=9, alpha=0.5, d2=[1, 1])\n"
        "    solve(Problem(model, [[1, 9], [9, 1]], **given), method='search')\n"
        "import emsactors.optimize.batch, emsactors.optimize.roster, emsactors.optimize.routing\n"
        "sys.exit(sorted({'cvxpy', 'pyscipopt', 'scipy.optimize'} & {*sys.modules}) or 0)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
