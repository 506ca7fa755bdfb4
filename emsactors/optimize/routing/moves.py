"""The moves open to a set of routes, and what each would save.

Between two crews: move a transfer, swap two, or exchange the tails of their routes. Within one
route: move a transfer, or swap two. After a move only the routes it touched are priced again.
"""

from collections.abc import Callable, Iterator
from math import inf

import numpy as np

from emsactors.domain.arrays import Flags, Floats, Ints
from emsactors.optimize.routing.costs import KM_PER_DELAY_MIN, Splices
from emsactors.optimize.routing.problem import Route

# The new routes of the crews concerned.
Change = dict[int, Route]
# A change, and the transfers that mark it: each may not soon return to the crew it leaves.
Move = tuple[Change, tuple[int, ...]]

# A change in cost below this is rounding. Fleets of like crews have endless such moves.
NOTHING_KM = 1e-4

# How many places a transfer may move within its route at one step.
_REACH = 3


class Moves:
    """The price of every move from the present routes."""

    def __init__(self, splices: Splices) -> None:
        self.splices = splices
        self.n, gaps = splices.legs.n, len(splices.crew)
        self._gaps, self._transfers = np.arange(gaps), np.arange(self.n)
        # Columns: into each gap, then in place of each transfer.
        self._put = np.empty((self.n, gaps + self.n))
        self._joined = np.empty((gaps, gaps))
        self._reorders: dict[tuple[int, Route], list[tuple[float, int, Route]]] = {}
        self._barred = ~splices.legs.problem.allowed.T
        self._restricted = bool(self._barred.any())
        self._tail_barred = np.zeros((gaps, splices.legs.m), dtype=bool)
        self._stale = np.ones(gaps, dtype=bool)

    def apply(self, change: Change) -> None:
        self._stale[self.splices.replace(change)] = True

    def _price(self, gaps: Ints) -> None:
        splices, held = self.splices, gaps[gaps < self.n]
        heads, tails = np.concatenate([gaps, splices.before[held]]), np.concatenate([gaps, held])
        columns = np.concatenate([gaps, held + len(self._gaps)])
        self._put[:, columns] = splices.put(self._transfers, heads, tails)
        self._joined[gaps] = splices.joined(gaps, self._gaps)
        if len(gaps) < len(self._gaps):
            self._joined[:, gaps] = splices.joined(self._gaps, gaps)
        if self._restricted:
            self._tail_barred[gaps] = False
            for crew in (gaps[gaps >= self.n] - self.n).tolist():
                if route := splices.routes[crew]:
                    barred = np.logical_or.accumulate(self._barred.take(route[::-1], axis=0))
                    self._tail_barred[[*route[-2::-1], self.n + crew]] = barred

    def best(self, tabu: Flags, record: float) -> list[Move]:
        """The best move that is not tabu, and with it any that save on routes it leaves alone.

        `tabu[i, crew]` bars transfer i from a crew, unless the cost changes by less than `record`.
        """
        self._price(self._stale.nonzero()[0])
        self._stale[:] = False
        offers = [*self._between_routes(tabu, record), *self._within_routes(tabu, record)]
        offers.sort(key=lambda offer: offer[0])
        chosen: list[Move] = []
        touched: set[int] = set()
        for extra, make, row, column in offers:
            if extra == inf or (chosen and extra > 0):
                break
            move = make(row, column)
            if touched.isdisjoint(move[0]):
                touched.update(move[0])
                chosen.append(move)
        return chosen

    def _between_routes(self, tabu: Flags, record: float) -> Iterator["_Offer"]:
        n, splices = self.n, self.splices
        crew, gaps = splices.crew, len(self._gaps)
        same_crew, barred = crew[:, None] == crew, tabu.take(crew, axis=1)
        taken_out = self._joined[splices.before[:n], self._transfers]
        joined = self._joined.T
        if self._restricted:
            joined = np.where(self._tail_barred.take(crew, axis=1), inf, joined)
        replaced = self._put[:, gaps:]
        # Every exchange of tails has a transfer at the front of one, so n rows hold them all.
        fronts = splices.before[:n]
        tails = joined.take(fronts, axis=0) + joined.take(fronts, axis=1).T
        tails_barred = barred[:n] | barred[:, :n].take(splices.next, axis=0).T
        for make, extra, is_tabu in (
            (self._move, self._put[:, :gaps] + taken_out[:, None], barred[:n]),
            (self._swap, replaced + replaced.T, barred[:n, :n] | barred[:n, :n].T),
            (self._exchange_tails, tails, tails_barred),
        ):
            shut = same_crew[:n, : extra.shape[1]] | (is_tabu & (extra >= record))
            extra[shut | (np.abs(extra) < NOTHING_KM)] = inf
            yield from _best_of_rows(extra, make)

    def _within_routes(self, tabu: Flags, record: float) -> Iterator["_Offer"]:
        for crew, route in enumerate(self.splices.routes):
            if len(route) > 1:
                if (crew, route) not in self._reorders:
                    self._reorders[crew, route] = self._price_reorders(crew, route)
                for rank, (extra, transfer, _) in enumerate(self._reorders[crew, route]):
                    if extra < record or not tabu[transfer, crew]:
                        yield extra, self._reorder, crew, rank
                        break

    def _price_reorders(self, crew: int, route: Route) -> list[tuple[float, int, Route]]:
        priced, cost = [], self.splices.cost.item(crew)
        for transfer, order in _reorders(route):
            delay, km = self.splices.legs.drive(crew, order)
            if abs(extra := delay * KM_PER_DELAY_MIN + km - cost) >= NOTHING_KM:
                priced.append((extra, transfer, order))
        return sorted(priced)

    def _reorder(self, crew: int, rank: int) -> Move:
        route = self.splices.routes[crew]
        order = self._reorders[crew, route][rank][2]
        return {crew: order}, tuple(a for a, b in zip(route, order, strict=True) if a != b)

    def _move(self, transfer: int, gap: int) -> Move:
        giver, head, tail = self.splices.cut(transfer)
        taker, before, after = self.splices.cut(gap)
        return {giver: head[:-1] + tail, taker: (*before, transfer, *after)}, (transfer,)

    def _swap(self, one: int, other: int) -> Move:
        a, head_a, tail_a = self.splices.cut(one)
        b, head_b, tail_b = self.splices.cut(other)
        return {a: (*head_a[:-1], other, *tail_a), b: (*head_b[:-1], one, *tail_b)}, (one, other)

    def _exchange_tails(self, front: int, gap: int) -> Move:
        a, head_a, tail_a = self.splices.cut(self.splices.before.item(front))
        b, head_b, tail_b = self.splices.cut(gap)
        return {a: head_a + tail_b, b: head_b + tail_a}, tail_a[:1] + tail_b[:1]


# A move's extra cost, and how to spell it out if it is wanted.
_Offer = tuple[float, Callable[[int, int], Move], int, int]


def _best_of_rows(extra: Floats, make: Callable[[int, int], Move]) -> Iterator[_Offer]:
    """The best move of each row where it saves; failing any, the one that costs least."""
    columns = extra.argmin(axis=1)
    least = extra[np.arange(len(extra)), columns]
    for row in (least < 0).nonzero()[0].tolist() or [int(least.argmin())]:
        yield least.item(row), make, row, columns.item(row)


def _reorders(route: Route) -> Iterator[tuple[int, Route]]:
    for i, early in enumerate(route):
        for j in range(i + 1, min(i + 1 + _REACH, len(route))):
            head, between, late, tail = route[:i], route[i + 1 : j], route[j], route[j + 1 :]
            yield early, (*head, *between, late, early, *tail)
            if between:
                yield late, (*head, late, early, *between, *tail)
                yield early, (*head, late, *between, early, *tail)
