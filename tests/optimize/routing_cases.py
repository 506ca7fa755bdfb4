"""Random transfer problems, and their optimum found the slow way."""

from functools import cache
from itertools import permutations, product

import numpy as np

from emsactors.optimize.routing import RoutingProblem


def from_places(pickup, drop, place, depot, **times):
    """Places are complex km, and the crews drive at 40 km/h."""
    km = {
        "first": abs(place[:, None] - pickup),
        "link": abs(drop[:, None] - pickup),
        "last": abs(depot[:, None] - drop),
        "idle": abs(place - depot),
    }
    legs = {f"{leg}_km": km[leg] for leg in km} | {f"{leg}_min": 1.5 * km[leg] for leg in km}
    return RoutingProblem(**times, **legs)


def random_problem(seed, n, m):
    """By turns tight and loose windows, short and endless shifts, and restricted crews."""
    rng = np.random.default_rng(seed)
    pickup, drop, place, depot = (rng.uniform(0, 20, (k, 2)) @ [1, 1j] for k in (n, n, m, m))
    opens = rng.uniform(0, rng.choice([60, 240, 480]), n)
    allowed = rng.random((m, n)) < rng.choice([0.4, 0.8, 1.0])
    allowed[rng.integers(m, size=n), np.arange(n)] = True
    return from_places(
        pickup,
        drop,
        place,
        depot,
        opens=opens,
        closes=opens + rng.choice([0, 30, 120, 1000]),
        service_min=20 + 1.5 * abs(pickup - drop),
        ready=rng.uniform(0, 60, m),
        shift_end=rng.choice([30, 200, 400, np.inf, np.inf], m),
        allowed=allowed,
    )


def follow(problem, crew, route):
    """A route's delay, km and starts, step by step."""
    p, clock, delay, km, starts = problem, problem.ready[crew], 0.0, 0.0, []
    for before, transfer in zip((None, *route), route, strict=False):
        clock += p.first_min[crew, transfer] if before is None else p.link_min[before, transfer]
        km += p.first_km[crew, transfer] if before is None else p.link_km[before, transfer]
        clock = max(clock, p.opens[transfer])
        starts.append(clock)
        delay += max(0, clock - p.closes[transfer])
        clock += p.service_min[transfer]
    clock += p.last_min[crew, route[-1]] if route else p.idle_min[crew]
    km += p.last_km[crew, route[-1]] if route else p.idle_km[crew]
    return float(delay + max(0, clock - p.shift_end[crew])), float(km), starts


def total(costs):
    costs = list(costs)
    return sum(cost[0] for cost in costs), sum(cost[1] for cost in costs)


def rank(cost):
    return round(cost[0], 7), cost[1]


def enumerated(problem):
    """The least (delay, km) over every share of the transfers and every order."""
    m, n = problem.allowed.shape

    @cache
    def best_order(crew, transfers):
        return min((follow(problem, crew, route) for route in permutations(transfers)), key=rank)

    plans = (
        total(best_order(c, tuple(i for i in range(n) if crews[i] == c)) for c in range(m))
        for crews in product(*(np.flatnonzero(column) for column in problem.allowed.T))
    )
    return min(plans, key=rank)
