"""Random problems with calls for several vehicles, and the model worked the slow way."""

from fractions import Fraction
from functools import cache
from itertools import product

import numpy as np

from emsactors.optimize.batch import BatchProblem


def scattered(sites, seed, vehicles_a_site=1.5):
    """Points on a square, each a zone and a site, as in the Mashhad paper's tests."""
    rng = np.random.default_rng([sites, seed])
    places = rng.uniform(0, 2 * sites, (sites, 2)) @ [1, 1j]
    return BatchProblem(
        abs(places[:, None] - places),
        rng.uniform(0, 2, sites),
        vehicles=int(vehicles_a_site * sites),
        r1_min=sites / 4,
        r2_min=sites * 3 / 4,
        service_per_hour=5,
        batch_probabilities=(0.7, 0.2, 0.1),
    )


def awkward(seed):
    """A tiny problem with ties, loads of exactly 1, empty zones, limits and fixed stations."""
    rng = np.random.default_rng(seed)
    sites, zones = rng.integers(1, 5), rng.integers(1, 7)
    capacity = rng.choice([0, 1, 2, 3, np.inf, np.inf, np.inf], sites)
    fixed = rng.choice(["open", "shut", ""], sites, p=[0.15, 0.05, 0.8])
    if not ((fixed != "shut") & (capacity > 0)).any():
        return awkward(seed + 1000)
    return BatchProblem(
        rng.choice([1, 2, 3, 4, 5, 6, np.inf], (sites, zones)),
        rng.integers(0, 4, zones) + np.eye(zones)[0],
        vehicles=int(rng.integers(1, 9)),
        r1_min=int(rng.integers(0, 6)),
        r2_min=int(rng.integers(5, 7)),
        service_per_hour=int(rng.choice([4, 8, 20])),
        batch_probabilities=[(1.0,), (0.5, 0.25, 0.25), (0, 0, 1)][rng.integers(3)],
        capacity=capacity,
        open_stations=np.flatnonzero((fixed == "open") & (capacity > 0)),
        shut_stations=np.flatnonzero(fixed == "shut"),
    )


@cache
def response(calls_per_hour, vehicles, service_per_hour, shares):
    """R as the paper writes it, in exact fractions; None if the queue is unstable."""
    offered = Fraction(calls_per_hour) / service_per_hour
    p = dict(enumerate(map(Fraction, shares), start=1))
    slack = vehicles - offered * sum(t * p[t] for t in p)
    if slack <= 0:
        return None
    q = [Fraction(1)]
    for c in range(1, vehicles):
        q.append(offered / c * sum(q[i] * p[t] for i in range(c) for t in p if t >= c - i))
    free = sum((vehicles - c) * q[c] for c in range(vehicles))
    sent = (p[t] * q[c] * min(1, Fraction(vehicles - c, t)) for t in p for c in range(vehicles))
    return float(sum(sent) * slack / free)


def worth(problem, counts):
    """The objective of any counts, or None if they break a rule."""
    opened = [j for j, count in enumerate(counts) if count]
    if not opened or set(problem.open_stations) - set(opened):
        return None
    if set(problem.shut_stations) & set(opened):
        return None
    if problem.capacity is not None and (counts > problem.capacity).any():
        return None
    calls, near = dict.fromkeys(opened, 0.0), dict.fromkeys(opened, 0.0)
    for minutes, rate in zip(problem.minutes.T.tolist(), problem.calls_per_hour, strict=True):
        station = min(opened, key=minutes.__getitem__)
        if minutes[station] > problem.r2_min:
            return None
        calls[station] += rate
        near[station] += rate * (minutes[station] <= problem.r1_min)
    queue = problem.service_per_hour, problem.batch_probabilities
    rates = {j: response(calls[j], int(counts[j]), *queue) for j in opened}
    return None if None in rates.values() else sum(near[j] * rates[j] for j in opened)


def optimum(problem):
    """The best objective over every way to place the vehicles, or None."""
    plans = product(range(problem.vehicles + 1), repeat=len(problem.minutes))
    worths = (worth(problem, counts) for counts in plans if sum(counts) <= problem.vehicles)
    return max((value for value in worths if value is not None), default=None)
