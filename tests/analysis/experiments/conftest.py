import pytest

from emsactors.analysis.experiments import laboratory
from emsactors.optimize.solver import Solver


@pytest.fixture(autouse=True)
def real_solver():
    """The watching policy spies on the solver of any process that imports it."""
    plan = Solver.plan
    yield
    Solver.plan = plan


@pytest.fixture
def played(monkeypatch):
    """The numbers of the replications that this process plays to their end."""
    numbers, real = [], laboratory.replicate

    def replicate(setup, order, *more):
        outcome = real(setup, order, *more)
        numbers.append(order.replication)
        return outcome

    monkeypatch.setattr(laboratory, "replicate", replicate)
    return numbers
