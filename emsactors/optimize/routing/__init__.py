"""Routes for patient transfers: least delay first, then least distance."""

from emsactors.optimize.routing.problem import RoutePlan, RoutingProblem
from emsactors.optimize.routing.search import plan_routes

__all__ = ["RoutePlan", "RoutingProblem", "plan_routes"]
