from __future__ import annotations

from typing import TYPE_CHECKING

from emsactors.optimize.formulation import Formulation
from emsactors.optimize.models.base import DistanceModel, finite_minutes
from emsactors.optimize.terms import Nearest

if TYPE_CHECKING:
    from emsactors.optimize.problem import Problem


class PMedian(DistanceModel):
    """The p-median: the least total time from demand to its nearest ambulance.

    min Σ w_i · min over occupied j of t_ij
    """

    def formulate(self, problem: Problem) -> Formulation:
        minutes, never_min = finite_minutes(problem)
        weights = problem.demand[problem.demand > 0]
        worth = -minutes[problem.demand > 0] * weights[:, None]
        return Formulation(Nearest(worth, -never_min * weights), float(weights.sum()))
