from itertools import combinations_with_replacement

import numpy as np
import pytest

from emsactors.domain.errors import InputError
from emsactors.optimize.roster import fit_roster


def on_duty(starts, slots, shift_slots):
    worked = (np.asarray(starts)[:, None] + np.arange(shift_slots)) % slots
    return np.bincount(worked.ravel(), minlength=slots)


def faults(starts, demand, shift_slots):
    """Empty slots, misfit and bunching, in whole numbers."""
    duty = on_duty(starts, len(demand), shift_slots)
    misfit = duty * demand.sum() - demand * len(starts) * shift_slots
    return (
        int(((duty == 0) & (demand > 0)).sum()),
        int((misfit**2).sum()),
        int((np.bincount(starts) ** 2).sum()),
    )


@pytest.mark.parametrize("seed", range(60))
def test_equals_enumeration(seed):
    rng = np.random.default_rng(seed)
    slots, crews = int(rng.integers(1, 9)), int(rng.integers(1, 6))
    shift_slots = int(rng.integers(1, slots + 2))
    demand = rng.choice([0, 0, 1, 1, 2, 3, 20], slots)
    demand[rng.integers(slots)] += 1
    rosters = combinations_with_replacement(range(slots), crews)
    best = min(faults(roster, demand, shift_slots) for roster in rosters)
    starts = fit_roster(demand.astype(float), crews, shift_slots)
    assert len(starts) == crews
    assert list(starts) == sorted(starts)
    assert faults(starts, demand, shift_slots) == best


def test_recovers_the_roster_that_drew_the_curve():
    drawn = np.random.default_rng(1).choice([3, 14, 15, 20, 29, 30, 44], 200)
    curve = on_duty(drawn, 48, 16)
    assert list(on_duty(fit_roster(curve * 0.37, 200, 16), 48, 16)) == list(curve)


@pytest.mark.parametrize("level", [0.0, 2.5])
def test_flat_demand_staggers_the_starts(level):
    assert list(fit_roster(np.full(48, level), 6, 16)) == [0, 8, 16, 24, 32, 40]
    starts = fit_roster(np.full(48, level), 150, 16)
    assert set(on_duty(starts, 48, 16)) == {50}
    assert set(np.bincount(starts)) == {3, 4}


def test_a_quiet_night_keeps_a_crew():
    demand = np.r_[np.full(16, 1000.0), np.full(32, 0.001)]
    assert list(on_duty(fit_roster(demand, 10, 16), 48, 16)) == [8] * 16 + [1] * 32


def test_a_shift_crosses_midnight():
    assert list(fit_roster(np.array([1.0, 0, 0, 0, 1, 1]), 2, 3)) == [4, 4]


def test_no_crews_have_no_starts():
    assert fit_roster(np.ones(4), 0, 2).tolist() == []


@pytest.mark.parametrize(
    ("demand", "crews", "shift_slots", "named"),
    [
        ([], 1, 1, "demand"),
        ([1, -1], 1, 1, "demand"),
        ([1, np.nan], 1, 1, "demand"),
        ([1], -1, 1, "crews"),
        ([1], 1.5, 1, "crews"),
        ([1], 1, 0, "shift_slots"),
    ],
)
def test_bad_input_is_named(demand, crews, shift_slots, named):
    with pytest.raises(InputError, match=named):
        fit_roster(np.array(demand), crews, shift_slots)
