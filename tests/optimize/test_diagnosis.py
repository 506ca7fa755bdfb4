import re
from dataclasses import replace

import numpy as np
import pytest

from emsactors.optimize import Infeasible, Problem, SolveError, solve
from tests.optimize.enumeration import optimum, small_problem

# Three villages in a row, 10 minutes apart, each with a station 1 minute from its middle.
VILLAGES = Problem(
    "dsm",
    minutes=[[1, 10, 20], [10, 1, 10], [20, 10, 1]],
    weights=[5, 3, 2],
    vehicles=1,
    r1_min=5,
    r2_min=10,
    station_ids=["West", "Mid", "East"],
    zone_ids=["Ash", "Birch", "Cedar"],
)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"model": "lscp", "shut_stations": [2], "weights": [1, 1, 0]},
            "reaches zone Cedar within r1_min = 5. Raise r1_min to at least 10,",
        ),
        ({"shut_stations": [1, 2]}, "zone Cedar within r2_min = 10. Raise r2_min to at least 20,"),
        ({"shut_stations": [2]}, "near zone Cedar. With every station full, .* alpha is 0.8\\."),
        ({"r2_min": 9}, "zones .* beyond r2_min = 9. Use at least 3 .* r2_min of at least 10\\."),
        ({}, "Use at least 3 ambulances, or lower alpha to 0.3, the highest"),
        ({"vehicles": 4, "capacity": 1}, "room for 3 ambulances, not 4"),
        ({"open_stations": [0, 2]}, r"forced open \(West, East\), but the fleet is 1"),
        ({"alpha": 0, "move_cost": [[0, np.inf, 1]]}, "only by moves that move_cost forbids"),
        ({"move_cost": [[np.inf] * 3]}, "allows ambulance 0 no station"),
        ({"open_stations": [1], "move_cost": [[0, np.inf, 1]]}, "Station Mid is forced open"),
        (
            {"vehicles": 2, "capacity": [1, 2, 2], "move_cost": [[0, np.inf, np.inf]] * 2},
            "stations without room",
        ),
        ({"minutes": [[1, 1, np.inf]] * 3}, "zone Cedar within r2_min = 10. Add a station"),
    ],
)
def test_the_message_names_the_cause_and_the_remedy(changes, message):
    with pytest.raises(Infeasible, match=message):
        solve(replace(VILLAGES, **changes))


@pytest.mark.parametrize("method", ["search", "swarm"])
def test_a_heuristic_that_finds_nothing_does_not_claim_that_nothing_exists(method):
    with pytest.raises(SolveError, match="one may exist"):
        solve(VILLAGES, method=method)


def test_every_remedy_works_and_none_smaller_does():
    remedies = {
        "vehicles": (
            r"Use at least (\d+) ambulances, or lower|Use at least (\d+) ambulances\.",
            -1,
        ),
        "alpha": (r"lower alpha to ([\d.]+), the highest", 2e-4),
        "r2_min": (r"needs r2_min of at least ([\d.]+)\.", -0.011),
    }
    tried = set()
    for seed in range(40):
        problem = small_problem("dsm", seed, soft=False, move_cost=None, vehicles=1 + seed % 2)
        if optimum(problem) is not None:
            continue
        with pytest.raises(Infeasible) as caught:
            solve(problem)
        for name, (pattern, step) in remedies.items():
            if found := re.search(pattern, str(caught.value)):
                figure = float(found[found.lastindex])
                base = replace(problem, alpha=0, r1_min=0) if name == "r2_min" else problem
                assert optimum(replace(base, **{name: figure})) is not None
                assert optimum(replace(base, **{name: figure + step})) is None
                tried.add(name)
    assert tried == set(remedies)
