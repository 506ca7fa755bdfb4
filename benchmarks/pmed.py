"""OR-Library p-median instances 1 to 10: the exact method beside spopt with CBC.

    pip install ".[bench]"
    python benchmarks/pmed.py [FOLDER]

FOLDER holds J. E. Beasley's pmed1.txt to pmed10.txt. Both sides start from the matrix of
distances, and their times include building the model but not importing libraries.
"""

import argparse
import sys
import time
import warnings
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from statistics import geometric_mean

import numpy as np
from scipy.sparse.csgraph import shortest_path

from emsactors.domain.arrays import Floats
from emsactors.optimize import Problem, solve

OPTIMA = (5819, 4093, 4250, 3034, 1355, 7824, 5631, 4445, 2734, 1255)


def read_instance(path: Path) -> tuple[Floats, int]:
    """Shortest distances between all nodes, and the number of medians."""
    (nodes, _, medians), *edges = np.loadtxt(path, dtype=int).tolist()
    lengths = np.zeros((nodes, nodes))
    for a, b, length in edges:  # Of a repeated edge, the last counts.
        lengths[a - 1, b - 1] = lengths[b - 1, a - 1] = length
    return shortest_path(lengths, directed=False), medians


def ours(distances: Floats, medians: int) -> tuple[float, bool]:
    plan = solve(Problem("p_median", distances, vehicles=medians))
    return plan.objective, plan.status == "optimal"


def baseline(distances: Floats, medians: int) -> tuple[float, bool]:
    import pulp
    from spopt.locate import PMedian

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        model = PMedian.from_cost_matrix(distances, np.ones(len(distances)), p_facilities=medians)
        problem = model.solve(pulp.PULP_CBC_CMD(msg=False), results=False).problem
    return problem.objective.value(), problem.sol_status == pulp.LpSolutionOptimal


def seconds(
    solver: Callable[[Floats, int], tuple[float, bool]], instance: tuple[Floats, int], optimum: int
) -> float:
    started = time.perf_counter()
    objective, proven = solver(*instance)
    elapsed = time.perf_counter() - started
    if not proven or abs(objective - optimum) > 1e-3:
        sys.exit(f"{solver.__name__} gave {objective} (proven: {proven}), not {optimum}.")
    return elapsed


def main() -> None:
    parser = argparse.ArgumentParser(description="p-median instances beside spopt with CBC")
    default = Path(__file__).resolve().parents[2] / "shared" / "data" / "pmed"
    parser.add_argument("folder", nargs="?", type=Path, default=default)
    folder = parser.parse_args().folder
    paths = [folder / f"pmed{number}.txt" for number in range(1, len(OPTIMA) + 1)]
    if not all(path.is_file() for path in paths):
        print(f"Skipped: {folder} does not hold pmed1.txt to pmed10.txt from the OR-Library.")
        return
    if not find_spec("spopt"):
        print('Skipped: spopt is not installed. Run: pip install ".[bench]"')
        return

    import cvxpy  # noqa: F401  (Imports are timed on neither side.)
    import pyscipopt  # noqa: F401
    import spopt.locate  # noqa: F401

    print("instance  nodes    p  optimum   ours, s  spopt, s   ratio")
    ratios = []
    for path, optimum in zip(paths, OPTIMA, strict=True):
        instance = distances, medians = read_instance(path)
        our_s, their_s = (seconds(solver, instance, optimum) for solver in (ours, baseline))
        ratios.append(their_s / our_s)
        print(
            f"{path.stem:<8} {len(distances):6} {medians:4} {optimum:8} "
            f"{our_s:9.2f} {their_s:9.2f} {ratios[-1]:7.1f}",
            flush=True,
        )
    print(f"Both proved every optimum. Geometric mean of the ratio: {geometric_mean(ratios):.1f}")


if __name__ == "__main__":
    main()
