"""Location models, assignment, routing and queueing: arrays in, plan out."""

from emsactors.optimize.assignment import assign
from emsactors.optimize.errors import Infeasible, SolveError
from emsactors.optimize.models import MODELS
from emsactors.optimize.plan import Plan
from emsactors.optimize.planner import Planner
from emsactors.optimize.problem import Problem
from emsactors.optimize.solver import solve

__all__ = ["MODELS", "Infeasible", "Plan", "Planner", "Problem", "SolveError", "assign", "solve"]
