from __future__ import annotations

from typing import TYPE_CHECKING

from emsactors.optimize.formulation import Formulation
from emsactors.optimize.models.base import Model
from emsactors.optimize.terms import Coverage, Groups

if TYPE_CHECKING:
    from emsactors.optimize.problem import Problem


class MaximalCovering(Model):
    """Maximal covering: the most demand with an ambulance within r1.

    max Σ w_i [c1_i ≥ 1]
    """

    needs = ("r1_min",)

    def formulate(self, problem: Problem) -> Formulation:
        covered = Coverage.of(Groups(problem.within(problem.r1_min)), problem.demand)
        return Formulation(covered, float(problem.demand.sum()))
