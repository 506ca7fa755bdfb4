"""Why there is no plan, and what would be enough. A message claims only what is proven."""

from dataclasses import dataclass
from math import ceil

import numpy as np

from emsactors.domain.arrays import Flags, Floats
from emsactors.optimize.batch.milp import Assignment, margins
from emsactors.optimize.batch.plan import reach_remedy
from emsactors.optimize.batch.problem import BatchProblem, districts
from emsactors.optimize.errors import Infeasible, SolveError
from emsactors.optimize.scip import solve_mip

_FLEET_NODES = 300


@dataclass(frozen=True, eq=False)
class LeastFleet:
    """What is known of the smallest fleet that has a plan. Either figure may be inf."""

    at_least: float
    enough: float
    layout: Flags  # the stations with which `enough` is enough


def check_reach(problem: BatchProblem) -> None:
    if (far := np.flatnonzero(~problem.within_r2[problem.may_open].any(axis=0))).size:
        raise Infeasible(
            f"Zone {problem.name_zones(far)} is beyond r2_min = {problem.r2_min:g} of every site "
            f"that may open. {reach_remedy(problem.minutes[problem.may_open])}"
        )


def fleets_needed(problem: BatchProblem, layouts: Flags) -> Floats:
    """The fewest vehicles for each layout; inf where no number would do."""
    drawn = districts(problem, layouts)
    broken = drawn.beyond_r2.any(axis=1) | (drawn.needed > problem.room).any(axis=1)
    return np.where(broken, np.inf, drawn.needed.sum(axis=1))


def least_fleet_by_mip(problem: BatchProblem) -> LeastFleet:
    """The smallest fleet, as far as SCIP can tell within its limit on work."""
    import cvxpy as cp

    links = Assignment(problem)
    counts = cp.Variable(len(problem.room), integer=True)
    busy = float(problem.queue.busy_vehicles(1.0)) * links.calls_per_hour
    whole_load = int(problem.queue.vehicles_needed(problem.calls_per_hour.sum()))
    rules = [*links.rules, counts >= links.opened, counts <= np.minimum(problem.room, whole_load)]
    at_least, layout = float(whole_load), problem.may_open
    enough = float(fleets_needed(problem, layout[None])[0])
    for margin, proves in margins(problem):
        stable = counts >= busy + margin * links.opened
        model = cp.Problem(
            cp.Minimize(cp.sum(counts)), [*rules, stable, cp.sum(counts) >= at_least]
        )
        outcome = solve_mip(model, node_limit=_FLEET_NODES)
        if proves and outcome.status == "infeasible":
            return LeastFleet(np.inf, np.inf, layout)
        if proves and outcome.bound is not None:
            at_least = max(at_least, ceil(outcome.bound - 1e-6))
        if outcome.objective is None:
            break
        if (needed := float(fleets_needed(problem, links.layout()[None])[0])) < enough:
            enough, layout = needed, links.layout()
        if needed <= round(outcome.objective):
            break
    return LeastFleet(at_least, enough, layout)


def no_plan(problem: BatchProblem, least: LeastFleet) -> Exception:
    """The error for a problem whose fleet is less than `least.enough`."""
    fleet = f"vehicles = {problem.vehicles}"
    aim = f"reach every zone within r2_min = {problem.r2_min:g} and keep every station stable"
    if least.at_least == np.inf:
        return Infeasible(
            f"No fleet can {aim}, because the stations hold too few vehicles. {_more_room(problem)}"
        )
    remedy = _more_room(problem) if least.enough == np.inf else _more_vehicles(problem, least)
    if least.at_least > problem.vehicles:
        return Infeasible(
            f"{fleet} is too few to {aim}: that takes at least {least.at_least:g}. {remedy}"
        )
    return SolveError(f"No way was found to {aim} with {fleet}, though one may exist. {remedy}")


def _more_vehicles(problem: BatchProblem, least: LeastFleet) -> str:
    stations = problem.name_stations(np.flatnonzero(least.layout))
    return f"{least.enough:g} would be enough, at station {stations}."


def _more_room(problem: BatchProblem) -> str:
    """With every site open each has its smallest district, so what overflows then always does."""
    needed = districts(problem, problem.may_open[None]).needed[0]
    wants = ", ".join(
        f"{needed[j]} at {problem.name_stations([j])} (now {problem.room[j]:g})"
        for j in np.flatnonzero(needed > problem.room)
    )
    return f"With every site open, {needed.sum()} vehicles would be enough, given room for {wants}."
