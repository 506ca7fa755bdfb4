"""Which ambulance goes to which station."""

import numpy as np
from numpy.typing import ArrayLike

from emsactors.domain.arrays import Floats, Ints
from emsactors.domain.errors import Infeasible, InputError


def assign(cost: ArrayLike, counts: ArrayLike) -> Ints:
    """The station of each ambulance (row of `cost`) that fills `counts` at least total cost.

    A cost of inf forbids the move. If no assignment avoids one, `Infeasible` is raised.
    """
    costs, wanted = np.asarray(cost, dtype=np.float64), np.asarray(counts)
    if wanted.ndim != 1 or (wanted < 0).any() or (wanted % 1).any():
        raise InputError("counts must hold a whole number of 0 or more for each station.")
    if costs.shape != (wanted.sum(), len(wanted)):
        raise InputError(
            f"cost has shape {costs.shape}, but counts places {wanted.sum()} ambulances at "
            f"{len(wanted)} stations. Give a row for each ambulance and a column for each station."
        )
    if not (costs > -np.inf).all():
        raise InputError("cost holds NaN or -inf. Give a number, or inf to forbid a move.")
    stations = fill(costs, wanted.astype(np.int64))
    if stations is None:
        raise Infeasible("These stations cannot be filled without a forbidden move.")
    return stations


def fill(cost: Floats, slots: Ints, bonus: Floats | None = None) -> Ints | None:
    """Seat every ambulance, with `slots` seats at each station; None if that cannot be done.

    `bonus` is taken off the cost of each seat, listed station by station.
    """
    from scipy.optimize import linear_sum_assignment

    seats = np.repeat(np.arange(len(slots)), slots)
    if len(seats) < len(cost):
        return None
    try:
        _, taken = linear_sum_assignment(cost[:, seats] - (0 if bonus is None else bonus))
    except ValueError:  # Every assignment holds an inf.
        return None
    return seats[taken]
