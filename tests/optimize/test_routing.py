from dataclasses import replace

import numpy as np
import pytest

from emsactors.domain.errors import InputError
from emsactors.optimize.routing import plan_routes
from emsactors.optimize.routing.costs import KM_PER_DELAY_MIN, Legs, Splices
from emsactors.optimize.routing.moves import Moves
from tests.optimize.routing_cases import enumerated, follow, from_places, random_problem, total


def costs(problem, routes):
    return total(follow(problem, crew, route) for crew, route in enumerate(routes))


def assert_sound(problem, plan):
    assert sorted(i for route in plan.routes for i in route) == list(range(len(problem.opens)))
    assert (plan.delay_min, plan.km) == pytest.approx(costs(problem, plan.routes))
    for crew, route in enumerate(plan.routes):
        assert problem.allowed[crew, list(route)].all()
        assert plan.starts[list(route)] == pytest.approx(follow(problem, crew, route)[2])


def on_a_road(pickup, drop, depot, opens, closes, shift_end):
    """Places are km along one road, at 1.5 minutes a km. Every transfer takes 30 minutes."""
    pickup, drop, depot = (np.array(places, dtype=float) for places in (pickup, drop, depot))
    return from_places(
        pickup,
        drop,
        depot,
        depot,
        opens=opens,
        closes=closes,
        service_min=[30] * len(pickup),
        ready=[0] * len(depot),
        shift_end=shift_end,
        allowed=np.ones((len(depot), len(pickup)), dtype=bool),
    )


def test_a_timeline_worked_on_paper():
    # There at 15, waits until 20, free at 50. The next pickup at 53, 8 late. Free at 83, home
    # at 89, 9 over. Empty legs of 10, 2 and 4 km.
    plan = plan_routes(on_a_road([14, 10], [4, 12], [0], [40, 20], [45, 25], [80]))
    assert plan.routes == ((1, 0),)
    assert plan.starts.tolist() == [53, 20]
    assert (plan.delay_min, plan.km) == (17, 16)


def test_the_least_delay_is_worth_any_distance():
    # The near crew would be a hundredth of a minute over; the far one never goes off duty.
    problem = on_a_road([0], [0], [0, 500], [1000], [1000], [1029.99, np.inf])
    assert plan_routes(problem).routes == ((), (0,))
    assert plan_routes(replace(problem, shift_end=[1030, np.inf])).routes == ((0,), ())


@pytest.mark.parametrize("seed", range(28))  # each pair of sizes once
def test_equals_enumeration(seed):
    problem = random_problem(seed, n=[6, 5, 6, 4, 3, 2, 1][seed % 7], m=[3, 2, 3, 1][seed % 4])
    plan = plan_routes(problem)
    assert_sound(problem, plan)
    assert (plan.delay_min, plan.km) == pytest.approx(enumerated(problem), abs=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_every_move_is_priced_at_what_it_costs(seed):
    problem = random_problem(seed, n=24, m=2 + seed % 4)
    splices = Splices(Legs(problem), plan_routes(problem, iterations=0).routes)
    moves, tabu = Moves(splices), np.zeros((25, len(problem.ready)), dtype=bool)
    for _ in range(10):
        chosen = moves.best(tabu, 0.0)
        before = np.array(costs(problem, splices.routes))
        for extra, make, row, column in moves._between_routes(tabu, 0.0):
            if extra < np.inf:
                after = dict(enumerate(splices.routes)) | make(row, column)[0]
                delay_min, km = costs(problem, after.values()) - before
                assert extra == pytest.approx(delay_min * KM_PER_DELAY_MIN + km, abs=1e-3)
        for change, _ in chosen:
            moves.apply(change)


def test_the_search_climbs_out_of_a_local_optimum():
    problem = random_problem(960, n=6, m=3)
    stuck = plan_routes(problem, iterations=8)
    assert plan_routes(problem, stuck.routes, iterations=1).routes == stuck.routes
    assert (stuck.delay_min, stuck.km) != pytest.approx(enumerated(problem))
    plan = plan_routes(problem, stuck.routes)
    assert (plan.delay_min, plan.km) == pytest.approx(enumerated(problem))


@pytest.mark.parametrize(("n", "m"), [(30, 40), (300, 30), (60, 1)])
def test_large_plans_are_sound_and_repeatable_and_warm_starts_lose_nothing(n, m):
    problem = random_problem(n, n, m)
    plan = plan_routes(problem, iterations=3)
    assert_sound(problem, plan)
    again = plan_routes(problem, plan.routes)
    assert_sound(problem, again)
    assert (round(again.delay_min, 6), again.km) <= (round(plan.delay_min, 6), plan.km)
    assert plan_routes(problem, plan.routes).routes == again.routes


def test_a_start_keeps_its_order_and_gains_what_it_omits_or_may_not_have():
    problem = on_a_road([0] * 3, [0] * 3, [0, 0], [0, 100, 200], [0, 100, 200], [500, 500])
    problem = replace(problem, allowed=[[False, True, False], [True, True, True]])
    assert plan_routes(problem, [[2], [1]], iterations=0).routes == ((), (0, 1, 2))


def test_crews_with_nothing_to_do_still_go_home():
    problem = replace(on_a_road([], [], [0], [], [], [10]), idle_min=[12], idle_km=[8])
    plan = plan_routes(problem)
    assert (plan.routes, plan.delay_min, plan.km) == (((),), 2, 8)
    assert plan_routes(on_a_road([], [], [], [], [], [])).routes == ()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"closes": [5, -1]}, "transfer 1 closes before it opens"),
        ({"allowed": [[True, False]]}, "No crew is allowed to take transfer 1"),
        ({"link_min": [[0, 1]]}, "link_min has shape"),
        ({"first_min": [[np.inf, 1]]}, "first_min holds inf"),
        ({"shift_end": [np.nan]}, "shift_end holds nan"),
    ],
)
def test_a_bad_problem_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        replace(on_a_road([0, 0], [0, 0], [0], [0, 0], [5, 5], [99]), **change)


@pytest.mark.parametrize("start", [[[0]], [[0], [0]], [[3], []], [[-1], []]])
def test_a_bad_start_is_refused(start):
    with pytest.raises(InputError, match="start"):
        plan_routes(random_problem(0, n=3, m=2), start)
