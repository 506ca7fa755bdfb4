from fractions import Fraction
from math import factorial

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

from emsactors.domain.errors import InputError
from emsactors.optimize.batch.queueing import BatchQueue

MASHHAD = BatchQueue(5, (0.7, 0.2, 0.1))


def response(queue, calls_per_hour, vehicles):
    tables = queue.response_tables(np.array([calls_per_hour]), vehicles)
    return tuple(table[vehicles, 0] for table in tables)


def erlang_c(load, vehicles):
    """The chance of waiting, in exact fractions."""
    load = Fraction(load)
    waiting = load**vehicles / factorial(vehicles) * vehicles / (vehicles - load)
    return waiting / (waiting + sum(load**k / factorial(k) for k in range(vehicles)))


def markov_chain(calls_per_hour, vehicles, service_per_hour, shares, states=3000):
    """Both parts of the response, from the balance equations of the vehicles owed."""
    owed = np.arange(states)
    rates = sparse.diags(
        [np.minimum(owed[1:], vehicles) * float(service_per_hour)]
        + [np.full(states - t, calls_per_hour * p) for t, p in enumerate(shares, 1)],
        [-1, *range(1, len(shares) + 1)],
    )
    balance = (rates - sparse.diags(np.ravel(rates.sum(axis=1)))).T.tocsc()
    # One likely state is given weight 1, in place of its own equation.
    rest = np.flatnonzero(owed != vehicles)
    chance = np.ones(states)
    chance[rest] = spsolve(balance[rest][:, rest], -balance[rest][:, [vehicles]].toarray())
    chance /= chance.sum()
    free = np.maximum(vehicles - owed, 0)
    full = sum(p * chance[free >= t].sum() for t, p in enumerate(shares, 1))
    partial = sum(p * (chance * free / t)[free < t].sum() for t, p in enumerate(shares, 1))
    return full, partial


@pytest.mark.parametrize(
    ("calls_per_hour", "vehicles", "expected"),
    [(2, 1, 0.366667), (4, 2, 0.513333), (6, 3, 0.609714), (10, 5, 0.732393)],
)
def test_check_values(calls_per_hour, vehicles, expected):
    assert sum(response(MASHHAD, calls_per_hour, vehicles)) == pytest.approx(expected, abs=5e-7)


@pytest.mark.parametrize("vehicles", [1, 2, 7, 50, 200])
@pytest.mark.parametrize("rho", [0, 0.01, 0.5, 0.9, 0.999, 1 - 1e-9])
def test_single_calls_give_erlang_c(vehicles, rho):
    full, partial = response(BatchQueue(1), rho * vehicles, vehicles)
    assert full == pytest.approx(float(1 - erlang_c(rho * vehicles, vehicles)), rel=1e-11)
    assert partial == 0


def test_a_load_whose_terms_overflow_a_float():
    assert response(BatchQueue(1), 990, 1000)[0] == pytest.approx(float(1 - erlang_c(990, 1000)))


@pytest.mark.parametrize("shares", [(0.7, 0.2, 0.1), (0, 0, 1), (0.5, 0, 0, 0, 0.5, 0)])
@pytest.mark.parametrize(("vehicles", "rho"), [(1, 0.6), (2, 0.3), (9, 0.9), (200, 0.97)])
def test_equals_the_markov_chain(shares, vehicles, rho):
    calls_per_hour = rho * vehicles * 4 / np.dot(shares, np.arange(1, len(shares) + 1))
    assert response(BatchQueue(4, shares), calls_per_hour, vehicles) == pytest.approx(
        markov_chain(calls_per_hour, vehicles, 4, shares), abs=1e-9
    )


def test_more_vehicles_never_do_worse():
    response = sum(MASHHAD.response_tables(np.linspace(0, 714.28, 60), 200))
    assert (np.diff(response, axis=0) > -1e-12).all()
    assert response[200, 0] == 1
    assert 0 < response[200, -1] < 1e-3


def test_a_load_of_exactly_the_fleet_is_unstable():
    assert MASHHAD.vehicles_needed([0, 24.99, 25]).tolist() == [1, 7, 8]
    assert {response(MASHHAD, *case) for case in ((25, 7), (99, 7), (1, 0))} == {(0, 0)}


@pytest.mark.parametrize(
    ("service_per_hour", "shares", "message"),
    [
        (5, (0.7, 0.2), "sum to 0.9"),
        (5, (), "sum to 0"),
        (5, (1.5, -0.5), "0 or more"),
        (5, (np.nan,), "0 or more"),
        (0, (1,), "service_per_hour"),
    ],
)
def test_bad_input_is_refused(service_per_hour, shares, message):
    with pytest.raises(InputError, match=message):
        BatchQueue(service_per_hour, shares)
