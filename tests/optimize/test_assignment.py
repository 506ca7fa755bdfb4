import itertools

import numpy as np
import pytest

from emsactors.domain.errors import InputError
from emsactors.optimize import Infeasible, assign


@pytest.mark.parametrize("seed", range(5))
def test_no_other_order_costs_less(seed):
    cost, rows = np.random.default_rng(seed).random((5, 4)), range(5)
    stations = assign(cost, [2, 0, 1, 2])
    assert sorted(stations) == [0, 0, 2, 3, 3]
    least = min(cost[rows, order].sum() for order in itertools.permutations(stations))
    assert cost[rows, stations].sum() == pytest.approx(least)


def test_forbidden_moves_are_avoided_or_reported():
    assert list(assign([[np.inf, 9], [5, 0]], [1, 1])) == [1, 0]
    with pytest.raises(Infeasible):
        assign([[np.inf, 9], [5, 0]], [2, 0])


@pytest.mark.parametrize(
    ("cost", "counts"), [([[1, 2]], [1, 1]), ([[1, 2]], [2, -1]), ([[np.nan, 2]], [0, 1])]
)
def test_bad_input_is_refused(cost, counts):
    with pytest.raises(InputError):
        assign(cost, counts)
