"""The linear part of the model: open stations, and zones that go to the nearest of them."""

from typing import Any

import numpy as np

from emsactors.domain.arrays import Flags
from emsactors.optimize.batch.problem import BatchProblem
from emsactors.optimize.errors import SolveError
from emsactors.optimize.scip import solve_mip

# A MILP cannot say "below". Where a load of exactly the fleet must be ruled out, it is kept
# this many vehicles short, which is well clear of SCIP's tolerance.
MARGIN_VEHICLES = 1e-4

# Work limits, in SCIP's nodes, give the same answer on every machine.
_COVER_NODES = 200


def least_cover(problem: BatchProblem, within: Flags) -> Flags:
    """The fewest stations that reach every zone that any can reach: the LSCP."""
    import cvxpy as cp

    reach = within[:, within[problem.may_open].any(axis=0)]
    if not reach.size:
        return problem.must_open.copy()
    opened = cp.Variable(len(within), boolean=True)
    rules = [reach.T.astype(float) @ opened >= 1, *_fixed(problem, opened)]
    outcome = solve_mip(cp.Problem(cp.Minimize(cp.sum(opened)), rules), node_limit=_COVER_NODES)
    if outcome.objective is None:
        raise SolveError("SCIP found no set of stations that covers the zones.")
    return np.asarray(opened.value > 0.5)


def _fixed(problem: BatchProblem, opened: Any) -> list[Any]:
    return [opened >= problem.must_open.astype(float), opened <= problem.may_open.astype(float)]


class Assignment:
    """Variables and rules by which each zone goes to its nearest open station, within r2.

    A *link* is a station and a zone within r2 of it. Links are in order of zone, then nearness.
    """

    def __init__(self, problem: BatchProblem) -> None:
        import cvxpy as cp
        from scipy.sparse import csr_array

        usable = problem.within_r2 & problem.may_open[:, None]
        self.zone, place = np.nonzero(np.take_along_axis(usable, problem.nearest_first, 0).T)
        self.station = problem.nearest_first[place, self.zone]
        sites, links = len(usable), np.arange(len(self.zone))
        self.opened = cp.Variable(sites, boolean=True)
        # Whether the link's zone goes to this station or a nearer one. It comes out whole.
        by_now = cp.Variable(len(links), bounds=[0, 1])
        follows = np.flatnonzero(np.diff(self.zone) == 0)
        previous = csr_array((np.ones(len(follows)), (follows + 1, follows)), (len(links),) * 2)
        self.used = by_now - previous @ by_now
        rates = problem.calls_per_hour[self.zone]
        self.calls_per_hour = (
            csr_array((rates, (self.station, links)), (sites, len(links))) @ self.used
        )
        self.rules = [
            self.used >= 0,
            self.used <= self.opened[self.station],
            by_now >= self.opened[self.station],
            by_now[np.setdiff1d(links, follows)] == 1,
            *_fixed(problem, self.opened),
        ]

    def layout(self) -> Flags:
        return np.asarray(self.opened.value > 0.5)
