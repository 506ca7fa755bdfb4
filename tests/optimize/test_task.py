import numpy as np
import pytest

from emsactors.optimize.methods import Method
from emsactors.optimize.models import MODELS
from emsactors.optimize.solver import Solver
from tests.optimize.maps import city


@pytest.mark.parametrize("counts", [[1, 0, 0, 0, 0, 0], [2, 0, 1, 0, 4, 1]])
@pytest.mark.parametrize("model", [model for model in MODELS if model != "lscp"])
def test_moves_weighed_at_once_equal_moves_made_one_by_one(model, counts):
    task = Solver(city(model, 40, 6, soft=True), Method("search")).task(sum(counts))
    here = task.place(np.array(counts))
    sources, gross, penalty = task.neighbours(here)
    for row, source in enumerate(sources):
        expected = [task.moved(here, source, station).value for station in range(6)]
        expected[source] = -np.inf
        assert gross[row] - penalty[row] == pytest.approx(expected)


def test_a_move_may_be_a_relay_of_two_ambulances():
    cost = np.array([[0, 1, np.inf], [np.inf, 0, 2]])
    fleet = Solver(city("rp", 9, 3, soft=True), Method("search")).task(2, cost).fleet
    prices = fleet.move_prices(np.array([0, 1]), np.array([0, 1]))
    assert prices.tolist() == [[0, 1, 3], [np.inf, 0, 2]]
