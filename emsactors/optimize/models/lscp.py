from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from emsactors.optimize.formulation import Formulation, reach_all
from emsactors.optimize.models.base import Model
from emsactors.optimize.terms import Linear

if TYPE_CHECKING:
    from emsactors.optimize.problem import Problem


class SetCovering(Model):
    """Location set covering: the fewest ambulances that reach every zone, whatever its weight.

    min Σ n_j, subject to c1_i ≥ 1 for every zone.
    """

    needs = ("r1_min",)
    maximise = False
    weighted = False
    takes_move_cost = False
    chooses_fleet = True

    def formulate(self, problem: Problem) -> Formulation:
        each = Linear(-np.ones(len(problem.times)))
        return Formulation(each, 1.0, (reach_all(problem.within(problem.r1_min), 1.0),))
