"""The models written again from their definitions in plain Python, and solved by trying all."""

import functools
import itertools
import math

import numpy as np
import pytest

from emsactors.optimize import Problem
from emsactors.optimize.models import MODELS

COVERAGE = ("mclp", "mexclp", "dsm", "rp", "drp")


def value_of(problem, counts):
    """The objective without move costs, or None if a hard standard is missed."""
    minutes = problem.minutes.tolist()
    stations, zones = range(len(minutes)), range(len(minutes[0]))
    weights = [1.0] * len(zones) if problem.weights is None else problem.weights.tolist()
    r1, r2, model = problem.r1_min, problem.r2_min, problem.model

    def cover(radius, plan=counts):
        return [sum(plan[j] for j in stations if minutes[j][i] <= radius) for i in zones]

    def weighted(values):
        return math.fsum(w * value for w, value in zip(weights, values, strict=True))

    nearest = [min(minutes[j][i] for j in stations if counts[j]) for i in zones]
    match model:
        case "lscp":
            return sum(counts) if max(nearest) <= r1 else None
        case "mclp":
            return weighted(t <= r1 for t in nearest)
        case "mexclp":
            return weighted(1 - problem.busy_fraction**c for c in cover(r1))
        case "gclp":
            return weighted(
                1 if t <= r1 else 0 if t >= r2 else (r2 - t) / (r2 - r1) for t in nearest
            )
        case "p_median":
            return weighted(nearest)
        case "p_center":
            return max(nearest)
        case "total_distance":
            return sum(counts[j] * sum(minutes[j]) for j in stations if counts[j])
        case "weighted_distance":
            return sum(counts[j] * weighted(minutes[j]) for j in stations if counts[j])

    second = problem.d2.tolist() if model == "drp" else [0] * len(zones)
    total = sum(weights) + sum(second)

    def share(plan):
        inner = cover(r1, plan)
        return weighted(c >= 1 for c in inner) + sum(second[i] for i in zones if inner[i] >= 2)

    objective = share(counts) if model == "drp" else weighted(c >= 2 for c in cover(r1))
    if not problem.soft:
        met = max(nearest) <= r2 and share(counts) >= problem.alpha * total * (1 - 1e-12)
        return objective if met else None
    everywhere = [2 if limit else 0 for limit in limits_of(problem, 2)]
    missed = cover(r2).count(0) - cover(r2, everywhere).count(0)
    short = max(0, min(problem.alpha * total, share(everywhere)) - share(counts))
    return objective - total * missed - 10 * short


def limits_of(problem, most):
    capacity = [most] * len(problem.minutes) if problem.capacity is None else problem.capacity
    return [0 if j in problem.shut_stations else int(min(c, most)) for j, c in enumerate(capacity)]


def placements(problem):
    """The least move cost of every allowed vector of counts."""
    size, cheapest = len(problem.minutes), {}
    if problem.model == "lscp":
        choices = itertools.product(*(range(limit + 1) for limit in limits_of(problem, 1)))
        cheapest = {counts: 0 for counts in choices if any(counts)}
    else:
        limits = limits_of(problem, problem.vehicles)
        if problem.move_cost is None:
            choices = itertools.combinations_with_replacement(range(size), problem.vehicles)
            rows = [[0] * size] * problem.vehicles
        else:
            choices = itertools.product(range(size), repeat=problem.vehicles)
            rows = problem.move_cost.tolist()
        for stations in choices:
            counts = tuple(stations.count(j) for j in range(size))
            cost = sum(row[j] for row, j in zip(rows, stations, strict=True))
            fits = all(n <= limit for n, limit in zip(counts, limits, strict=True))
            if fits and cost < cheapest.get(counts, math.inf):
                cheapest[counts] = cost
    held = {counts: sum(counts[j] > 0 for j in problem.open_stations) for counts in cheapest}
    needed = max(held.values(), default=0) if problem.soft else len(problem.open_stations)
    return {counts: cost for counts, cost in cheapest.items() if held[counts] == needed}


@functools.lru_cache(maxsize=4)
def objectives(problem):
    """The objective of every feasible vector of counts."""
    sense = 1 if MODELS[problem.model].maximise else -1
    values = {
        counts: (value_of(problem, counts), cost) for counts, cost in placements(problem).items()
    }
    return {counts: v - sense * cost for counts, (v, cost) in values.items() if v is not None}


def optimum(problem):
    pick = max if MODELS[problem.model].maximise else min
    return pick(objectives(problem).values(), default=None)


def check_plan(problem, plan):
    """The plan is allowed, and its objective, status and bound are true."""
    best, sense = optimum(problem), 1 if MODELS[problem.model].maximise else -1
    slack = 2e-9 * (abs(best) + (problem.weights.sum() if problem.model in COVERAGE else 0))
    counts = tuple(plan.counts.tolist())
    assert plan.objective == pytest.approx(objectives(problem)[counts], rel=0, abs=slack)
    if plan.status == "optimal":
        assert plan.objective == pytest.approx(best, rel=0, abs=slack)
        assert (plan.bound, plan.gap) == (plan.objective, 0)
    assert plan.bound is None or sense * plan.bound >= sense * best - slack
    assert (plan.bound is None) == (plan.gap is None)
    if problem.move_cost is None:
        assert plan.stations is None
    else:
        assert tuple(np.bincount(plan.stations, minlength=len(counts))) == counts
        paid = sum(row[j] for row, j in zip(problem.move_cost, plan.stations, strict=True))
        assert paid == pytest.approx(placements(problem)[counts], rel=1e-9, abs=0)


def small_problem(model, seed, **changes):
    """A seeded problem with a random mix of the options. Whole minutes put zones on the radii."""
    rng = np.random.default_rng([seed, list(MODELS).index(model)])
    stations, zones = int(rng.integers(3, 8)), int(rng.integers(4, 16))
    places = rng.uniform(0, 12, (stations + zones, 2)) @ [1, 1j]
    minutes = abs(places[:stations, None] - places[stations:])
    weights = rng.lognormal(0, rng.choice([1, 4]), zones) * (rng.random(zones) > 0.2)
    weights[0] += 1
    weights = np.ceil(weights) if seed % 3 == 0 else weights * rng.choice([1e-9, 1, 1e9])
    moves = MODELS[model].takes_move_cost and rng.random() < (0.8 if "rp" in model else 0.2)
    vehicles = int(rng.integers(1, 5 if moves else 7))
    cost = rng.random((vehicles, stations)) * weights.sum() * rng.choice([0.03, 0.5])
    cost[rng.random(cost.shape) < 0.25] = np.inf
    order = rng.permutation(stations).tolist()
    fields = {
        "minutes": np.round(minutes) if seed % 2 else minutes,
        "weights": weights,
        "d2": weights * rng.uniform(0, rng.choice([0.5, 2]), zones),
        "vehicles": vehicles,
        "r1_min": int(rng.integers(3, 8)),
        "r2_min": int(rng.integers(7, 11)),
        "alpha": rng.choice([0, 0.5, 0.7, 0.9, 1]),
        "busy_fraction": rng.choice([0, 0.3, 0.8]),
        "capacity": rng.choice([1, 2, np.inf], stations) if rng.random() < 0.5 else None,
        "open_stations": order[1 : rng.choice([1, 1, 2, 3])],
        "shut_stations": order[: rng.integers(2)],
        "move_cost": cost if moves else None,
        "soft": bool(rng.random() < 0.4),
        "tie_break": bool(rng.random() < 0.7),
    }
    return Problem(model, **fields | changes)
