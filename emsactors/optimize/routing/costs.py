"""What a route costs, and what it would cost if cut and joined to another.

A *gap* is the place in a route just after a transfer (numbered as the transfer) or at its very
beginning (numbered n + crew). It splits the route into a head and a tail. Each of the two is
summed up in a few numbers, so that NumPy can price thousands of splices at once, exactly.
"""

from collections.abc import Iterable
from math import inf

import numpy as np

from emsactors.domain.arrays import Floats, Ints
from emsactors.optimize.routing.problem import Route, RoutingProblem

# Moves are ranked by one number, in which a minute of delay outweighs any distance.
KM_PER_DELAY_MIN = 1e6

# Deadlines are compared this many at a time, so that long routes need no more memory.
_DEADLINE_BLOCK = 8


class Legs:
    """The problem's legs from each gap, and the cost of one route at a time."""

    def __init__(self, problem: RoutingProblem) -> None:
        self.problem = problem
        self.m, self.n = problem.allowed.shape
        self.to_pickup_min = self._to_pickup(problem.link_min, problem.first_min)
        self.to_pickup_km = self._to_pickup(problem.link_km, problem.first_km)
        self.to_depot_min = np.vstack([problem.last_min.T, np.diag(problem.idle_min)])
        self.to_depot_km = np.vstack([problem.last_km.T, np.diag(problem.idle_km)])
        # Plain lists are several times faster to read one number at a time.
        self.minutes: list[list[float]] = self.to_pickup_min.tolist()
        self.km: list[list[float]] = self.to_pickup_km.tolist()
        self.opens: list[float] = problem.opens.tolist()
        self.closes: list[float] = problem.closes.tolist()
        self.service_min: list[float] = problem.service_min.tolist()
        self.ready: list[float] = problem.ready.tolist()
        self.shift_end: list[float] = problem.shift_end.tolist()

    def _to_pickup(self, link: Floats, first: Floats) -> Floats:
        # Column n stands for the pickup of an empty tail, which is no way off.
        legs = np.zeros((self.n + self.m, self.n + 1))
        legs[: self.n, : self.n], legs[self.n :, : self.n] = link, first
        return legs

    def drive(
        self, crew: int, route: Route, trace: list[tuple[float, float]] | None = None
    ) -> tuple[float, float]:
        """A route's delay and km. `trace` takes each start of loading, and the cost so far."""
        gap, clock, delay, km = self.n + crew, self.ready[crew], 0.0, 0.0
        for transfer in route:
            clock += self.minutes[gap][transfer]
            km += self.km[gap][transfer]
            if clock < self.opens[transfer]:
                clock = self.opens[transfer]
            elif clock > self.closes[transfer]:
                delay += clock - self.closes[transfer]
            if trace is not None:
                trace.append((clock, delay * KM_PER_DELAY_MIN + km))
            clock += self.service_min[transfer]
            gap = transfer
        overtime = clock + self.to_depot_min.item(gap, crew) - self.shift_end[crew]
        return delay + overtime if overtime > 0 else delay, km + self.to_depot_km.item(gap, crew)


class Splices:
    """A set of routes, with the head and the tail at each gap."""

    def __init__(self, legs: Legs, routes: Iterable[Route]) -> None:
        self.legs = legs
        n, m = legs.n, legs.m
        self.routes: list[Route] = [()] * m
        self.delay_min, self.km, self.cost = [0.0] * m, [0.0] * m, np.zeros(m)
        self._links = np.zeros((4, n + m), dtype=np.int64)
        self.crew, self.before, self.next, self._last = self._links
        self._sums = np.zeros((5, n + m))
        # A tail reached at time t is done at max(t + span, done), and its lateness is a fixed
        # part, held in its cost, plus the time by which t is past each of its deadlines.
        self._free, self._head_cost, self._span, self._done, self._tail_cost = self._sums
        self._deadlines = np.full((0, n + m), inf)
        self.replace(dict(enumerate(routes)))

    def replace(self, routes: dict[int, Route]) -> Ints:
        """Give some crews new routes, and return the gaps in them."""
        gaps: list[int] = []
        links: list[tuple[int, ...]] = []
        sums: list[tuple[float, ...]] = []
        deadlines: list[list[float]] = []
        legs = self.legs
        for crew, route in routes.items():
            trace: list[tuple[float, float]] = []
            delay, km = legs.drive(crew, route, trace)
            self.routes[crew], self.delay_min[crew], self.km[crew] = route, delay, km
            self.cost[crew] = delay * KM_PER_DELAY_MIN + km
            origin, last = legs.n + crew, route[-1] if route else legs.n
            after, span, done, tail_cost = legs.n, 0.0, -inf, 0.0
            due: list[float] = []
            for place in reversed(range(len(route))):
                gap, (start, head_cost) = route[place], trace[place]
                gaps.append(gap)
                links.append((crew, route[place - 1] if place else origin, after, last))
                sums.append((start + legs.service_min[gap], head_cost, span, done, tail_cost))
                deadlines.append(due)
                # The transfer now joins the front of the tail.
                opens, busy = legs.opens[gap], legs.service_min[gap] + legs.minutes[gap][after]
                tail_cost += legs.km[gap][after]
                due = [legs.closes[gap], *[time - busy for time in due]]
                if min(due) < opens:
                    tail_cost += KM_PER_DELAY_MIN * sum(opens - t for t in due if t < opens)
                    due = [max(time, opens) for time in due]
                after, span, done = gap, span + busy, max(done, opens + busy + span)
            gaps.append(origin)
            links.append((crew, origin, after, last))
            sums.append((legs.ready[crew], 0.0, span, done, tail_cost))
            deadlines.append(due)
        changed = np.array(gaps, dtype=np.int64)
        self._links.T[changed], self._sums.T[changed] = links, sums
        self._store(changed, deadlines)
        return changed

    def _store(self, gaps: Ints, deadlines: list[list[float]]) -> None:
        longest = max(map(len, self.routes))
        kept, self._deadlines = self._deadlines[:longest], np.full((longest, len(self.crew)), inf)
        self._deadlines[: len(kept)] = kept
        self._deadlines.T[gaps] = [due + [inf] * (longest - len(due)) for due in deadlines]

    def cut(self, gap: int) -> tuple[int, Route, Route]:
        """The crew, the head and the tail at a gap."""
        crew = self.crew.item(gap)
        route = self.routes[crew]
        place = route.index(gap) + 1 if gap < self.legs.n else 0
        return crew, route[:place], route[place:]

    def joined(self, heads: Ints, tails: Ints) -> Floats:
        """[head, tail]: the extra cost to the head's crew of going on with that tail instead."""
        heads = heads[:, None]
        crew = self.crew[heads]
        rest = self._rest(heads, self._free[heads], crew, tails)
        return np.asarray(rest + (self._head_cost[heads] - self.cost[crew]))

    def put(self, transfers: Ints, heads: Ints, tails: Ints) -> Floats:
        """[transfer, k]: the extra cost of a route of heads[k], the transfer and tails[k]."""
        legs, problem = self.legs, self.legs.problem
        crew, transfers = self.crew[heads], transfers[:, None]
        arrival = self._free[heads] + legs.to_pickup_min[heads, transfers]
        start = np.maximum(arrival, problem.opens[transfers])
        cost = self._rest(transfers, start + problem.service_min[transfers], crew, tails)
        cost += KM_PER_DELAY_MIN * np.maximum(start - problem.closes[transfers], 0.0)
        cost += legs.to_pickup_km[heads, transfers]
        cost += self._head_cost[heads] - self.cost[crew]
        return np.where(problem.allowed[crew, transfers], cost, inf)

    def _rest(self, gaps: Ints, free: Floats, crew: Ints, tails: Ints) -> Floats:
        """The cost of leaving a gap at time `free`, serving a tail and driving to the depot."""
        legs, pickup = self.legs, self.next[tails]
        leg = gaps * (legs.n + 1) + pickup
        home = np.where(pickup == legs.n, gaps, self._last[tails]) * legs.m + crew
        arrival = free + legs.to_pickup_min.take(leg)
        delay = np.maximum(arrival + self._span[tails], self._done[tails])
        delay += legs.to_depot_min.take(home)
        delay -= legs.problem.shift_end[crew]
        np.maximum(delay, 0.0, out=delay)
        for first in range(0, len(self._deadlines), _DEADLINE_BLOCK):
            late = arrival - self._deadlines[first : first + _DEADLINE_BLOCK, None].take(tails, 2)
            delay += np.maximum(late, 0.0, out=late).sum(axis=0)
        cost: Floats = legs.to_pickup_km.take(leg) + legs.to_depot_km.take(home)
        cost += self._tail_cost[tails]
        cost += KM_PER_DELAY_MIN * delay
        return cost
