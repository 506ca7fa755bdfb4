import numpy as np
import pytest

from emsactors.domain.errors import InputError
from emsactors.optimize import Problem
from emsactors.optimize.models import MODELS

GOOD = {
    "model": "dsm",
    "minutes": [[1, 2, 3], [3, 2, 1]],
    "vehicles": 2,
    "r1_min": 2,
    "r2_min": 3,
    "d2": [1, 1, 1],
    "station_ids": ["North", "South"],
    "zone_ids": ["a", "b", "c"],
}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"model": "mclpp"}, "Did you mean 'mclp'"),
        ({"minutes": [1, 2]}, "a row for each station"),
        ({"minutes": [[1, 2], [3]]}, "minutes is not an array of numbers"),
        ({"minutes": [[1, 2, 3], [3, np.nan, 1]]}, "station South to zone b is nan"),
        ({"minutes": [[1, 2, -3], [3, 2, 1]]}, "station North to zone c is -3"),
        ({"model": "p_median", "minutes": [[1, 2, np.inf]] * 2}, "North cannot reach zone c"),
        ({"weights": [1, 2]}, "calls for 3 values"),
        ({"weights": [1, -2, 1]}, "weights of zone b is -2"),
        ({"weights": [0, 0, 0]}, "Every zone has a weight of 0"),
        ({"d2": [1, 1, np.inf]}, "d2 of zone c is inf"),
        ({"zone_ids": ["a"]}, "zone_ids has shape"),
        ({"vehicles": 0}, "vehicles is 0"),
        ({"vehicles": 1.5}, "vehicles is 1.5"),
        ({"r1_min": np.nan}, "r1_min is nan"),
        ({"r1_min": 4}, r"r2_min \(3\) is below r1_min \(4\)"),
        ({"alpha": 90}, "alpha is 90"),
        ({"busy_fraction": 1}, "busy_fraction is 1"),
        ({"model": "mexclp", "busy_fraction": 0.999}, "at most 0.99"),
        ({"capacity": [1, 0.5]}, "capacity of station South is 0.5"),
        ({"capacity": [np.nan, 1]}, "capacity of station North is nan"),
        ({"open_stations": [2]}, "row numbers from 0 to 1"),
        ({"open_stations": 1}, "a list of row numbers"),
        ({"shut_stations": [-1]}, "shut_stations is -1"),
        ({"shut_stations": [True, False]}, "shut_stations is True"),
        ({"open_stations": [1], "shut_stations": [1]}, "South is forced open, but is shut"),
        ({"shut_stations": [0], "capacity": [1, 0]}, "Every station is shut"),
        ({"move_cost": [[0, 1]]}, "1 rows, but vehicles is 2"),
        ({"move_cost": [[0], [1]]}, "each of the 2 stations"),
        ({"move_cost": [[0, 1], [np.nan, 0]]}, "ambulance 1 to station North is nan"),
        ({"model": "p_center", "move_cost": np.eye(2)}, "takes no move_cost"),
    ],
)
def test_bad_input_is_refused_by_name(changes, message):
    with pytest.raises(InputError, match=message):
        Problem(**GOOD | changes)


@pytest.mark.parametrize(
    ("model", "name"), [(model, name) for model in MODELS for name in MODELS[model].needs]
)
def test_a_model_asks_for_what_it_needs(model, name):
    with pytest.raises(InputError, match=f"'{model}' needs {name}"):
        Problem(**GOOD | {"model": model, name: None})


def test_a_problem_keeps_its_own_copy():
    minutes = np.ones((2, 3))
    problem = Problem(**GOOD | {"minutes": minutes})
    minutes[0, 0] = -1
    assert problem.minutes.min() == 1
