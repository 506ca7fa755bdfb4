"""Insertion of new transfers, and then tabu search."""

from collections.abc import Sequence
from math import isqrt, perm
from random import Random

import numpy as np

from emsactors.domain.arrays import read_only
from emsactors.domain.errors import InputError
from emsactors.optimize.routing.costs import Legs, Splices
from emsactors.optimize.routing.moves import NOTHING_KM, Change, Moves
from emsactors.optimize.routing.problem import Route, RoutePlan, RoutingProblem

# Iterations for which a transfer may not return to the crew it left: from, and up to.
_TENURE = (3, 8)
# Iterations with no gain after which the search is thrown elsewhere.
_PATIENCE = 8
# Where one iteration is more work than this, as in overload, there are fewer of them.
_FULL_EFFORT_WORK = 500_000


def plan_routes(
    problem: RoutingProblem,
    start: Sequence[Sequence[int]] | None = None,
    *,
    iterations: int | None = None,
) -> RoutePlan:
    """The best routes found, which are never worse than a complete `start`.

    `start` is an earlier plan, one route a crew. A transfer that it omits, or gives to a crew
    not allowed to take it, is first inserted where it costs least. The work is limited by
    `iterations`, never by the clock, so the same input always gives the same plan.
    """
    if iterations is not None and iterations < 0:
        raise InputError(f"iterations is {iterations}. Give 0 or more.")
    legs = Legs(problem)
    routes = _allowed_part(problem, start)
    if legs.n:
        splices = Splices(legs, routes)
        inserted = _insert_missing(splices)
        effort = _default_effort(splices, inserted) if iterations is None else (iterations,) * 2
        routes = _search(splices, *effort) if effort[0] else splices.routes
    return _plan(legs, routes)


def _default_effort(splices: Splices, inserted: int) -> tuple[int, int]:
    """The most iterations, and how many in a row may fail to better the plan.

    A small case is searched until it is settled. A larger one is only mended round what is new,
    since the next booking takes the search up again.
    """
    n, m = splices.legs.n, splices.legs.m
    if n <= 6 and m <= 3:
        plans = perm(n + m - 1, n)
        return (min(4 * isqrt(plans), 300),) * 2
    work = n * (n + m) * (10 + max(map(len, splices.routes)))
    most = min(5 + 3 * inserted, 100) * min(1.0, _FULL_EFFORT_WORK / work)
    return max(2, int(most)), 1 + inserted


def _allowed_part(problem: RoutingProblem, start: Sequence[Sequence[int]] | None) -> list[Route]:
    crews, transfers = problem.allowed.shape
    if start is None:
        return [()] * crews
    if len(start) != crews:
        raise InputError(f"start has {len(start)} routes. Give one for each of {crews} crews.")
    planned = [transfer for route in start for transfer in route]
    if len(set(planned).intersection(range(transfers))) < len(planned):
        raise InputError(
            f"start repeats a transfer or names an unknown one. Use 0 to {transfers - 1}, "
            "each at most once."
        )
    return [
        tuple(int(transfer) for transfer in route if problem.allowed[crew, transfer])
        for crew, route in enumerate(start)
    ]


def _insert_missing(splices: Splices) -> int:
    """Put each transfer that has no crew where it costs least, the most pressing first."""
    legs = splices.legs
    planned = [transfer for route in splices.routes for transfer in route]
    missing = sorted(set(range(legs.n)).difference(planned), key=lambda i: (legs.closes[i], i))
    gaps = np.array([*range(legs.n, legs.n + legs.m), *planned, *missing])
    for known, transfer in enumerate(missing, start=legs.m + len(planned)):
        extra = splices.put(np.array([transfer]), gaps[:known], gaps[:known])
        crew, head, tail = splices.cut(gaps.item(extra.argmin()))
        splices.replace({crew: (*head, transfer, *tail)})
    return len(missing)


def _search(splices: Splices, iterations: int, fruitless: int) -> list[Route]:
    legs, moves, random = splices.legs, Moves(splices), Random(0)
    # The last row is for an empty tail, which is never tabu.
    tabu_until = np.zeros((legs.n + 1, legs.m), dtype=np.int64)
    best, best_rank, found_at = list(splices.routes), _rank(splices), -1
    record, stalled = float(splices.cost.sum()), 0
    for iteration in range(iterations):
        saving_needed = record - float(splices.cost.sum()) - NOTHING_KM
        chosen = moves.best(tabu_until > iteration, saving_needed) if stalled < _PATIENCE else []
        change: Change = {}
        for routes, moved in chosen:
            change |= routes
            for transfer in moved:
                tenure = _TENURE[0] + _below(random, _TENURE[1] - _TENURE[0])
                tabu_until[transfer, splices.crew[transfer]] = iteration + 1 + tenure
        if not chosen:
            change, record = _scattered(legs, best, random), np.inf
            tabu_until[:] = 0
        moves.apply(change)
        stalled += 1
        if (cost := float(splices.cost.sum())) < record - NOTHING_KM:
            record, stalled = cost, 0
        if (rank := _rank(splices)) < best_rank:
            best, best_rank, found_at = list(splices.routes), rank, iteration
        elif iteration - found_at >= fruitless:
            break
    return best


def _rank(splices: Splices) -> tuple[float, float]:
    # Rounded, so that the order of a sum cannot pass for a gain.
    return round(sum(splices.delay_min), 7), round(sum(splices.km), 7)


def _scattered(legs: Legs, routes: list[Route], random: Random) -> Change:
    """The routes, with a few transfers put anywhere that they are allowed."""
    changed = [list(route) for route in routes]
    for _ in range(3 + _below(random, 6)):
        transfer = _below(random, legs.n)
        next(route for route in changed if transfer in route).remove(transfer)
        crews = np.flatnonzero(legs.problem.allowed[:, transfer])
        route = changed[crews[_below(random, len(crews))]]
        route.insert(_below(random, len(route) + 1), transfer)
    return dict(enumerate(map(tuple, changed)))


def _below(random: Random, limit: int) -> int:
    # Only `random()` is promised to give the same numbers in every version of Python.
    return int(random.random() * limit)


def _plan(legs: Legs, routes: list[Route]) -> RoutePlan:
    starts, delay_min, km = np.zeros(legs.n), 0.0, 0.0
    for crew, route in enumerate(routes):
        trace: list[tuple[float, float]] = []
        route_delay_min, route_km = legs.drive(crew, route, trace)
        delay_min, km = delay_min + route_delay_min, km + route_km
        for transfer, (start, _) in zip(route, trace, strict=True):
            starts[transfer] = start
    return RoutePlan(tuple(routes), delay_min, km, read_only(starts))
