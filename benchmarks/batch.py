"""Speed and quality of the model for calls that need several vehicles.

    python benchmarks/batch.py

Instances follow the Mashhad paper: points uniform on a square of side twice their number, rates
uniform on (0, 2), and 1.5 vehicles a site. It gives no radii or service rate for them; these use
an eighth and three eighths of the side, and its case study's 5 an hour. Times are CPU seconds.
The exit status is 1 if a target is missed.
"""

import sys
import time
from collections.abc import Callable
from dataclasses import replace
from importlib import import_module

import numpy as np

from emsactors.optimize.batch import BatchPlan, BatchProblem, solve_batch, solve_simplified

TARGET_S = 10
TARGET_GAP = 0.0026


def instance(sites: int, seed: int = 0, vehicles_a_site: float = 1.5) -> BatchProblem:
    rng = np.random.default_rng([sites, seed])
    places = rng.uniform(0, 2 * sites, (sites, 2)) @ [1, 1j]
    return BatchProblem(
        minutes=abs(places[:, None] - places),
        calls_per_hour=rng.uniform(0, 2, sites),
        vehicles=int(vehicles_a_site * sites),
        r1_min=sites / 4,
        r2_min=sites * 3 / 4,
        service_per_hour=5,
        batch_probabilities=(0.7, 0.2, 0.1),
    )


def timed(solve: Callable[..., BatchPlan], *args: object, **keys: str) -> tuple[BatchPlan, float]:
    began = time.process_time()
    return solve(*args, **keys), time.process_time() - began


def shortfall(plan: BatchPlan, exact: BatchPlan) -> float:
    return round(1 - plan.objective / exact.objective, 10) + 0.0


def speed() -> bool:
    began = time.process_time()
    import_module("cvxpy")
    import_s = time.process_time() - began
    print(f"Speed (target {TARGET_S} s). Importing CVXPY adds {import_s:.1f} s to a first search.")
    met = True
    for sites in (15, 55):
        problem = instance(sites)
        plan, seconds = timed(solve_batch, problem)
        # The baseline is the paper's way, a MIP for each set of stations, timed on the best set.
        opened, shut = np.flatnonzero(plan.counts), np.flatnonzero(plan.counts == 0)
        fixed = replace(problem, open_stations=opened, shut_stations=shut)
        mip_s = min(timed(solve_batch, fixed, vehicle_method="mip")[1] for _ in range(5))
        print(
            f"  {sites} sites, {plan.method}: {seconds:.2f} s. One MIP for one set of stations: "
            f"{mip_s:.3f} s, so the same time would try {seconds / mip_s:.0f} sets."
        )
        met &= seconds + import_s < TARGET_S
    return met


def against_enumeration() -> bool:
    print("\nShortfall from enumeration (target: none for memetic)")
    print("sites  seed  optimum     s   genetic     s   memetic     s")
    met = True
    for seed, sites in enumerate((10, 11, 12, 13, 14, 15, 15, 15, 15, 15)):
        problem = instance(sites, seed)
        exact, seconds = timed(solve_batch, problem, method="enumeration")
        lead = f"{sites:5} {seed:5} {exact.objective:8.4f} {seconds:5.2f}"
        met &= compare_searches(problem, exact, lead) <= 0
    return met


def against_simplified(vehicles_a_site: float) -> bool:
    print(f"\nShortfall from the simplified MILP, {vehicles_a_site} vehicles a site (target 0.26%)")
    print("sites status   optimum     s   genetic     s   memetic     s")
    met = True
    for sites in range(10, 56, 5):
        problem = instance(sites, 0, vehicles_a_site)
        exact, seconds = timed(solve_simplified, problem)
        simple = replace(problem, batch_probabilities=(1.0,), capacity=np.ones(sites))
        lead = f"{sites:5} {exact.status} {exact.objective:8.4f} {seconds:5.1f}"
        met &= compare_searches(simple, exact, lead) <= TARGET_GAP and exact.status == "optimal"
    return met


def compare_searches(problem: BatchProblem, exact: BatchPlan, row: str) -> float:
    """Print both searches beside the optimum, and return the memetic one's shortfall."""
    for method in ("genetic", "memetic"):
        plan, seconds = timed(solve_batch, problem, method=method)
        row += f" {shortfall(plan, exact):9.3%} {seconds:5.2f}"
    print(row, flush=True)
    return shortfall(plan, exact)


if __name__ == "__main__":
    # With the paper's fleet the simplified optimum opens every site. The smaller one must choose.
    results = [speed(), against_enumeration(), against_simplified(1.5), against_simplified(0.5)]
    print("\nEvery target is met." if all(results) else "\nA target is MISSED.")
    sys.exit(not all(results))
