"""Shift starts that make the crews on duty follow a demand curve.

Let y[t] count the shifts begun up to slot t. The crews on duty and the crews starting are both
differences of two such counts, and every cost is convex in one of those differences. A function
of that kind (L-convex) is at its least when no set of counts gains by rising together, and the
best set to raise is a minimum cut. So the roster is exactly optimal, with no solver.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from emsactors.domain.arrays import Floats, Ints
from emsactors.domain.errors import InputError

# Costs are whole numbers, so that ties are exact. This is one crew.
_CREW = 720_720_000

# The cost of y[later] - y[earlier] + offset, as (earlier, later, offset, cost).
_Term = tuple[int, int, int, Callable[[int], int]]


def fit_roster(demand: Floats, crews: int, shift_slots: int) -> Ints:
    """The sorted start slot of each crew, for shifts that wrap round the cycle.

    `demand` is the workload in each equal slot of the cycle. Only its shape matters, and all
    zeros count as flat. In order of importance, the roster has

    1. the fewest slots with demand and no crew;
    2. the least squared difference between crews on duty and the curve, scaled to their hours;
    3. the smallest shift changes, by the sum of their squares.
    """
    shares = _shares(demand, crews, shift_slots)
    if crews == 0:
        return np.zeros(0, dtype=np.int64)
    terms = _terms(shares, int(crews), int(shift_slots))
    begun = _first_guess(shares, crews, shift_slots)
    step = 1 << (int(crews) // 16).bit_length()
    while step:
        rising = _best_rise(terms, begun, step)
        for slot in rising:
            begun[slot] += step
        if not rising:
            step //= 2
    starting = np.diff(begun, prepend=begun[-1] - crews)
    return np.repeat(np.arange(len(shares), dtype=np.int64), starting)


def _shares(demand: Floats, crews: int, shift_slots: int) -> Floats:
    curve = np.asarray(demand, dtype=np.float64)
    if curve.ndim != 1 or not curve.size or not np.isfinite(curve).all() or (curve < 0).any():
        raise InputError("demand: give one finite number, 0 or more, for each slot of the cycle.")
    for name, value, least in (("crews", crews, 0), ("shift_slots", shift_slots, 1)):
        if not isinstance(value, int | np.integer) or value < least:
            raise InputError(f"{name} is {value!r}. Give a whole number, {least} or more.")
    curve = curve / curve.max() if curve.any() else np.ones_like(curve)
    return curve / float(curve.sum())


def _first_guess(shares: Floats, crews: int, shift_slots: int) -> list[int]:
    """Shifts centred on the quantiles of demand, which spaces them evenly where it is flat."""
    ahead = np.cumsum(np.roll(shares, -(shift_slots // 2)))
    return [min(int(crews), int(count)) for count in np.ceil(ahead * crews - 1e-9)]


def _terms(shares: Floats, crews: int, shift_slots: int) -> list[_Term]:
    slots = len(shares)
    # Each weight is more than all the lesser costs can add up to.
    misfit_weight = crews**2 + 1
    empty_weight = 4 * misfit_weight * slots * (_CREW * crews * shift_slots) ** 2
    forbidden = 2 * empty_weight * slots

    def on_duty_cost(wanted: int, needed: bool, on_duty: int) -> int:
        empty = max(0, 1 - on_duty) if needed else 0
        return empty_weight * empty + misfit_weight * (on_duty * _CREW - wanted) ** 2

    def starting_cost(starting: int) -> int:
        return starting**2 + forbidden * max(0, -starting)

    terms: list[_Term] = []
    for slot, share in enumerate(shares.tolist()):
        duty_cost = partial(on_duty_cost, round(share * crews * shift_slots * _CREW), share > 0)
        for length, cost in ((shift_slots, duty_cost), (1, starting_cost)):
            cycles, earlier = divmod(slot - length, slots)
            if earlier != slot:
                terms.append((earlier, slot, -cycles * crews, cost))
    return terms


def _best_rise(terms: list[_Term], begun: list[int], step: int) -> list[int]:
    """The slots whose counts gain most by rising `step` together; none if nothing gains."""
    gain = [0] * len(begun)
    room: list[dict[int, int]] = [{} for _ in begun]
    for earlier, later, offset, cost in terms:
        now = begun[later] - begun[earlier] + offset
        up, down = cost(now + step) - cost(now), cost(now - step) - cost(now)
        # A cut cannot hold a negative cost, so that part moves to the two slots themselves.
        moved = min(up, 0) - min(down, 0)
        gain[later] -= moved
        gain[earlier] += moved
        room[later][earlier] = room[later].get(earlier, 0) + up - moved
        room[earlier][later] = room[earlier].get(later, 0) + down + moved
    return _minimum_cut(gain, room)


def _minimum_cut(gain: list[int], room: list[dict[int, int]]) -> list[int]:
    """Send each gain to the losses it can reach. Those that keep some form the cut's near side."""
    cut: set[int] = set()
    for source in range(len(gain)):
        while gain[source] > 0 and source not in cut:
            came_from = {source: source}
            reached = [source]
            for node in reached:
                if gain[node] < 0:
                    _send(gain, room, came_from, source, node)
                    break
                for other, left in room[node].items():
                    if left and other not in came_from and other not in cut:
                        came_from[other] = node
                        reached.append(other)
            else:
                cut.update(reached)
    return sorted(cut)


def _send(
    gain: list[int], room: list[dict[int, int]], came_from: dict[int, int], source: int, sink: int
) -> None:
    path, node = [], sink
    while node != source:
        path.append((came_from[node], node))
        node = came_from[node]
    flow = min(gain[source], -gain[sink], *(room[a][b] for a, b in path))
    gain[source] -= flow
    gain[sink] += flow
    for a, b in path:
        room[a][b] -= flow
        room[b][a] += flow
