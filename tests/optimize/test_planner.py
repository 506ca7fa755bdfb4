from dataclasses import replace

import numpy as np
import pytest

from emsactors.domain.errors import InputError
from emsactors.optimize import Infeasible, solve
from emsactors.optimize.models import MODELS
from emsactors.optimize.planner import Planner
from tests.optimize.enumeration import check_plan, optimum, small_problem, value_of
from tests.optimize.maps import city

RELOCATING = [model for model in MODELS if model != "lscp"]


def planner_of(problem, method="hybrid"):
    return Planner(replace(problem, vehicles=None, move_cost=None), method)


@pytest.mark.parametrize("model", RELOCATING)
def test_plans_are_optimal_for_every_fleet(model):
    problem = small_problem(model, 1, soft=True, move_cost=None, capacity=None)
    problem = replace(problem, open_stations=[0, 1], shut_stations=[])
    planner = planner_of(problem)
    assert not planner.plan(0).counts.any()
    for vehicles in (1, 2, 5):
        assert planner.plan(vehicles).status == "optimal"
        check_plan(replace(problem, vehicles=vehicles), planner.plan(vehicles))


def test_a_plan_does_not_depend_on_earlier_calls_and_can_be_shared():
    problem = city("dsm", 80, 15, soft=True)
    up, down = Planner(problem, "search"), Planner(problem, "search")
    rising = [list(up.plan(vehicles).counts) for vehicles in (4, 6, 30)]
    assert rising[::-1] == [list(down.plan(vehicles).counts) for vehicles in (30, 6, 4)]
    down.plans = up.plans
    assert down.plan(6) is up.plan(6)


@pytest.mark.parametrize("method", ["hybrid", "exact"])
@pytest.mark.parametrize("model", ["rp", "drp"])
def test_plans_with_move_costs_are_truthful(model, method):
    problems = [small_problem(model, seed, soft=True) for seed in range(10)]
    for problem in (each for each in problems if each.move_cost is not None):
        planner = planner_of(problem, method)
        if optimum(problem) is None:
            with pytest.raises(Infeasible):
                planner.plan_moves(problem.move_cost)
            continue
        plan = planner.plan_moves(problem.move_cost)
        check_plan(problem, plan)
        assert method != "exact" or plan.status == "optimal"


def test_plans_with_move_costs_are_near_the_optimum_and_repeatable():
    problem, rng = city("rp", 120, 20, soft=True), np.random.default_rng(0)
    planner, gaps = Planner(problem), []
    for _ in range(3):
        at = rng.integers(20, size=12)
        cost = 0.0005 * problem.weights.sum() * problem.minutes[at, :20]
        cost[:2][cost[:2] > 0] = np.inf
        plan = planner.plan_moves(cost)
        assert list(plan.stations[:2]) == list(at[:2])
        assert list(plan.stations) == list(planner.plan_moves(cost).stations)
        gaps.append(1 - plan.objective / solve(replace(problem, move_cost=cost)).objective)
    assert -1e-9 < np.mean(gaps) < 0.005


def test_no_ambulances_make_an_empty_plan():
    plan = Planner(city("rp", 20, 4, soft=True)).plan_moves(np.empty((0, 4)))
    assert (len(plan.stations), plan.counts.sum()) == (0, 0)


@pytest.mark.parametrize("model", RELOCATING)
def test_scores_are_shares_of_demand_or_minus_minutes(model):
    problem = city(model, 15, 5, soft=True)
    planner, plans = Planner(problem), np.array([[1, 0, 0, 0, 0], [2, 0, 1, 0, 3], [1, 1, 1, 1, 1]])
    total, fleet = problem.weights.sum(), plans.sum(axis=1)
    unit = {
        "drp": 1.25 * total,
        "p_median": -total,
        "p_center": -1,
        "total_distance": -15 * fleet,
        "weighted_distance": -total * fleet,
    }.get(model, total)
    expected = np.array([value_of(problem, plan) for plan in plans]) / unit
    assert planner.score(plans) == pytest.approx(expected)
    assert planner.score(plans[1]) == pytest.approx(expected[1])
    assert -np.inf < planner.score([0] * 5) < expected.min()


@pytest.mark.parametrize("model", RELOCATING)
def test_additions_run_from_best_to_worst(model):
    problem = city(model, 30, 7, soft=True, capacity=[1, 2, 2, 2, 2, 2, 2], shut_stations=[3])
    planner = Planner(problem)
    for counts, free in (([1, 1, 0, 0, 0, 0, 2], [1, 2, 4, 5]), ([0] * 7, [0, 1, 2, 4, 5, 6])):
        order = planner.best_additions(counts)
        assert sorted(order) == free
        assert (np.diff(planner.score(counts + np.eye(7, dtype=int)[order])) <= 1e-12).all()


def test_additions_put_forced_stations_first_and_break_ties_by_backup():
    minutes = [[1, 4, 4], [4, 1, 4], [4, 4, 1]]
    problem = replace(city("mclp", 3, 3, soft=True), minutes=minutes, weights=[1, 3, 2])
    assert list(Planner(problem).best_additions([1, 1, 1])) == [1, 2, 0]
    assert Planner(replace(problem, open_stations=[0])).best_additions([0, 0, 1])[0] == 0


def test_a_model_that_chooses_its_fleet_is_refused():
    with pytest.raises(InputError, match="chooses the number"):
        Planner(city("lscp", 9, 3, soft=True))
