"""OR-Library p-median instances 1 to 10: the exact method beside spopt with CBC.

    pip install ".[bench]"
    python benchmarks/pmed.py [FOLDER] [--limit-s 60]

FOLDER holds J. E. Beasley's pmed1.txt to pmed10.txt. Both sides start from the matrix of
distances, and their times include building the model but not importing libraries. CBC
needs minutes for some instances, so it is stopped at a limit, which understates the ratio.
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


def baseline(distances: Floats, medians: int, limit_s: float) -> tuple[float, bool]:
    import pulp
    from spopt.locate import PMedian

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        model = PMedian.from_cost_matrix(distances, np.ones(len(distances)), p_facilities=medians)
        # As model.solve does, but without raising where CBC is stopped with no plan.
        model.problem.solve(pulp.PULP_CBC_CMD(msg=False, timeLimit=limit_s))
    return model.problem.objective.value(), model.problem.sol_status == pulp.LpSolutionOptimal


def timed(
    optimum: int, solver: Callable[..., tuple[float, bool]], *arguments: object
) -> tuple[float, bool]:
    """The seconds taken, and whether the solver proved the published optimum."""
    started = time.perf_counter()
    objective, proven = solver(*arguments)
    seconds = time.perf_counter() - started
    if proven and abs(objective - optimum) > 1e-3:
        sys.exit(f"{solver.__name__} called {objective} optimal, but the optimum is {optimum}.")
    return seconds, proven


def main() -> None:
    parser = argparse.ArgumentParser(description="p-median instances beside spopt with CBC")
    default = Path(__file__).resolve().parents[2] / "shared" / "data" / "pmed"
    parser.add_argument("folder", nargs="?", type=Path, default=default)
    parser.add_argument("--limit-s", type=float, default=60, help="CBC's time for one instance")
    options = parser.parse_args()
    folder = options.folder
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
        distances, medians = read_instance(path)
        our_s, proven = timed(optimum, ours, distances, medians)
        if not proven:
            sys.exit(f"The exact method did not prove {path.stem}.")
        their_s, finished = timed(optimum, baseline, distances, medians, options.limit_s)
        ratios.append(their_s / our_s)
        print(
            f"{path.stem:<8} {len(distances):6} {medians:4} {optimum:8} "
            f"{our_s:9.2f} {their_s:9.2f} {ratios[-1]:7.1f}"
            + ("" if finished else "  (CBC stopped without a proof)"),
            flush=True,
        )
    print(f"We proved every optimum. Geometric mean of the ratio: {geometric_mean(ratios):.1f}")


if __name__ == "__main__":
    main()
