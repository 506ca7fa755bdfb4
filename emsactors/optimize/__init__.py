"""Location models on bare arrays. Only the names here and in `batch` are public."""

from emsactors.domain.errors import Infeasible, SolveError
from emsactors.optimize.assignment import assign
from emsactors.optimize.plan import Plan
from emsactors.optimize.problem import Problem
from emsactors.optimize.solver import solve

__all__ = ["Infeasible", "Plan", "Problem", "SolveError", "assign", "solve"]
