"""Swap search: a tabu walk over moves of one ambulance, each step weighing all moves at once."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from emsactors.domain.arrays import Ints
from emsactors.optimize.task import Limits, Placement, Task

# A walk ends after this many steps without a better placement of its own.
_PATIENCE = 15
# The most steps for which a move may not be undone.
_TENURE = 8
# Penalties are weighed by a strictness that swings by this factor a step, down to the least.
_SWING = 2.0
_LEAST_STRICT = 0.01
# This share of walks start afresh, and the rest up to so many random moves from the best.
_RESTARTS = 0.5
_KICK = 8


def search(
    task: Task, rng: Generator, steps: int, limits: Limits, starts: Sequence[Placement] = ()
) -> Placement:
    """The best placement met in about `steps` steps. It may miss a hard standard."""
    waiting = list(starts) or _first_starts(task)
    best = max(waiting, key=lambda placement: placement.value)
    while (steps > 0 or waiting) and best.value < task.ceiling and not limits.expired():
        if waiting:
            start = waiting.pop(0)
        elif rng.random() < _RESTARTS:
            start = task.place(greedy(task, rng))
        else:
            start = _kick(task, best, rng)
        found, taken = walk(task, start, rng, _PATIENCE)
        steps -= taken
        if found.value >= best.value:
            best = found
    return best


def greedy(task: Task, rng: Generator | None = None) -> Ints:
    """Add ambulances one by one where each adds most; with `rng`, put some at random."""
    fleet, form = task.fleet, task.form
    counts = np.zeros(len(fleet.upper), dtype=np.int64)
    at_random = int(rng.integers(1, fleet.vehicles // 2 + 2)) if rng else 0
    for placed in range(fleet.vehicles):
        if rng and placed < fleet.held + at_random:
            worth = rng.random(len(counts))
        else:
            worth = form.additions(counts)
        free = fleet.forced & (counts == 0) if placed < fleet.held else counts < fleet.upper
        counts[np.where(free, worth, -np.inf).argmax()] += 1
    return counts


def _first_starts(task: Task) -> list[Placement]:
    fleet = task.fleet
    staying = [] if fleet.cheapest is None else [task.place(fleet.count(fleet.cheapest))]
    return [*staying, task.place(greedy(task))]


def _kick(task: Task, placement: Placement, rng: Generator) -> Placement:
    """A few moves at random."""
    counts = placement.counts.copy()
    for _ in range(int(rng.integers(2, _KICK + 1))):
        sources = counts.nonzero()[0]
        rows, stations = task.permitted(counts, sources).nonzero()
        if len(rows):
            move = rng.integers(len(rows))
            counts[sources[rows[move]]] -= 1
            counts[stations[move]] += 1
    return task.place(counts)


def walk(task: Task, here: Placement, rng: Generator, patience: int) -> tuple[Placement, int]:
    """The best placement on a walk that ends after `patience` steps in vain, and its length.

    A station that has just lost an ambulance may not gain one for a few steps, nor the reverse.
    Penalties weigh less while the standards are met, which lets the walk cross ground where
    they are not.
    """
    size = len(here.counts)
    no_gain_until, no_loss_until = np.zeros(size), np.zeros(size)
    best, step, last_gain, strictness = here, 0, 0, _LEAST_STRICT ** rng.random()
    while best.value < task.ceiling:
        step += 1
        sources, gross, penalty = task.neighbours(here)
        net = gross - penalty
        row, station = divmod(int(net.argmax()), size)
        if net[row, station] > best.value:
            there = task.moved(here, sources[row], station)
            # Judged by its own value, so that rounding in `net` cannot make the walk endless.
            if there.value > best.value:
                here, best, last_gain = there, there, step
                continue
        if step - last_gain >= patience:
            break
        strictness = (
            min(1.0, strictness * _SWING)
            if here.penalty
            else max(_LEAST_STRICT, strictness / _SWING)
        )
        lure = gross - strictness * penalty
        lure[no_loss_until[sources] >= step] = -np.inf
        lure[:, no_gain_until >= step] = -np.inf
        top = lure.max()
        if top == -np.inf:
            break
        ties = np.flatnonzero(lure == top)
        draws = rng.random(3)
        row, station = divmod(int(ties[int(draws[0] * len(ties))]), size)
        no_gain_until[sources[row]] = step + 1 + draws[1] * _TENURE
        no_loss_until[station] = step + 1 + draws[2] * min(_TENURE, len(sources) / 3)
        here = task.moved(here, sources[row], station)
    return best, step
