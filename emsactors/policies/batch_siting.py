"""A scenario as the problem of placing vehicles for calls that need several."""

from __future__ import annotations

from itertools import zip_longest
from typing import TYPE_CHECKING

import numpy as np

from emsactors.demand.workload import Workload
from emsactors.domain.errors import InputError
from emsactors.domain.scenario import Scenario
from emsactors.policies.siting import site_arrays
from emsactors.travel.territory import Territory

if TYPE_CHECKING:
    from emsactors.optimize.batch import BatchPlan

BATCH_MODELS = ("batch_mexclp", "batch_simplified")


def solve_batch_model(scenario: Scenario, territory: Territory, vehicles: int) -> BatchPlan:
    from emsactors.optimize.batch import BatchProblem, solve_batch, solve_simplified

    settings, weights = scenario.locate, territory.geography.weights
    calls_per_hour = settings.calls_per_hour
    if calls_per_hour is None and scenario.demand:
        calls_per_hour = float(Workload(scenario, territory).calls_per_hour.mean())
    if not (calls_per_hour and settings.service_per_hour and settings.r2_min and len(weights)):
        needed = {
            "calls_per_hour": calls_per_hour,
            "service_per_hour": settings.service_per_hour,
            "r2_min": settings.r2_min,
            "region.zones": len(weights),
        }
        missing = " and ".join(name for name, value in needed.items() if not value)
        raise InputError(f"'{settings.model}' needs {missing}. Add it.")
    problem = BatchProblem(
        calls_per_hour=calls_per_hour * weights / weights.sum(),
        vehicles=vehicles,
        r1_min=scenario.radius_min(settings),
        r2_min=settings.r2_min,
        service_per_hour=settings.service_per_hour,
        batch_probabilities=settings.batch_probabilities or _batch_probabilities(scenario),
        **site_arrays(scenario, territory, settings),
    )
    if settings.model == "batch_simplified":
        return solve_simplified(
            problem, node_limit=settings.node_limit, time_limit_s=settings.time_limit_s
        )
    return solve_batch(problem, settings.method, seed=scenario.run.seed)


def _batch_probabilities(scenario: Scenario) -> tuple[float, ...]:
    """Those of the demand, over all its priorities or replayed calls."""
    if scenario.demand and scenario.demand.calls and scenario.demand.calls.vehicles is not None:
        counts = np.bincount(np.nan_to_num(scenario.demand.calls.vehicles, nan=1).astype(int))
        return tuple((counts[1:] / counts.sum()).tolist())
    levels = [scenario.priority(level) for level in scenario.priorities or [1]]
    columns = zip_longest(*(own.batch_probabilities or (1.0,) for own in levels), fillvalue=0.0)
    shares = [own.share or 0.0 for own in levels]
    return tuple(float(np.average(c, weights=shares if any(shares) else None)) for c in columns)
