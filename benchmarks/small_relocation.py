"""Exact `rp` and `drp` at the size of the Val-de-Marne study: 47 zones, 12 stations, 8 ambulances.

    python benchmarks/small_relocation.py

The target is 0.2 s a solve; the paper reports under 2 s. The maps are generated, and `rp` is
also solved the textbook way, which must agree.
"""

import sys
import time
from statistics import mean

import numpy as np
from textbook import solve_textbook

from emsactors.optimize import Infeasible, Problem, solve

ZONES, STATIONS, AMBULANCES = 47, 12, 8
INSTANCES = 30
TARGET_S = 0.2


def generate(model: str, seed: int) -> Problem:
    """A county of 24 by 18 km, driven at 40 km/h, with its ambulances scattered over it."""
    rng = np.random.default_rng(seed)
    zones = rng.uniform(0, 24, ZONES) + 1j * rng.uniform(0, 18, ZONES)
    stations, ambulances = zones[:STATIONS], rng.choice(zones, AMBULANCES)
    weights = rng.lognormal(0, 0.7, ZONES)
    return Problem(
        model,
        minutes=1.5 * abs(stations[:, None] - zones),
        weights=weights,
        d2=weights * rng.uniform(0.05, 0.3, ZONES),
        r1_min=10,
        r2_min=20,
        alpha=0.9,
        move_cost=0.002 * weights.sum() * 1.5 * abs(ambulances[:, None] - stations),
    )


def time_model(model: str) -> tuple[list[float], list[float], int]:
    """Our seconds, the textbook's, and the number of maps passed over as infeasible."""
    ours, textbook, infeasible = [], [], 0
    while len(ours) < INSTANCES:
        problem = generate(model, len(ours) + infeasible)
        started = time.perf_counter()
        try:
            plan = solve(problem)
        except Infeasible:
            infeasible += 1
            continue
        ours.append(time.perf_counter() - started)
        if plan.status != "optimal":
            sys.exit(f"A {model} solve was not proven optimal.")
        if model == "rp":
            objective, proven, seconds = solve_textbook(problem)
            if not proven or not np.isclose(objective, plan.objective):
                sys.exit(f"The textbook model gave {objective}, and ours {plan.objective}.")
            textbook.append(seconds)
    return ours, textbook, infeasible


def main() -> None:
    import pyscipopt  # noqa: F401
    import scipy.optimize  # noqa: F401

    print("Times leave out importing CVXPY, SciPy and SCIP, which a process does once.")
    for model in ("rp", "drp"):
        ours, textbook, infeasible = time_model(model)
        verdict = "met" if max(ours) < TARGET_S else "MISSED"
        print(
            f"{model}: {len(ours)} maps ({infeasible} more were infeasible), mean "
            f"{mean(ours):.3f} s, longest {max(ours):.3f} s. Target of {TARGET_S} s {verdict}."
        )
        if textbook:
            print(f"  textbook model: mean {mean(textbook):.3f} s, longest {max(textbook):.3f} s")


if __name__ == "__main__":
    main()
