"""A history, cut into the stretches that each ambulance spent in one state."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from emsactors.domain.arrays import Flags, Floats, Ints
from emsactors.domain.event import STATES, Kind, is_among
from emsactors.domain.history import History

RECORDS_AT_ONCE = 600_000


class Assignments(NamedTuple):
    """Each time an ambulance reached a request. Those it was rerouted from are not here."""

    request: Ints
    ambulance: Ints
    dispatched_min: Floats
    expected_min: Floats
    arrived_min: Floats
    record: NDArray[np.uint32]  # the number of the arrival's record

    @classmethod
    def joined(cls, parts: Iterable["Assignments"]) -> "Assignments":
        columns = list(zip(*parts, strict=True))
        order = np.argsort(np.concatenate(columns[-1]))
        return cls._make(np.concatenate(column)[order] for column in columns)


class Spells:
    """Sorted by ambulance, then by time. `spells["kind"]` is a column of the opening records."""

    def __init__(self, history: History, chosen: Flags | bool = True) -> None:
        self._events = events = history.events
        rows = np.flatnonzero(is_among(events["kind"], STATES) & chosen).astype(np.uint32)
        self.rows = rows[np.argsort(events["ambulance"][rows], kind="stable")]
        self.kind, self.ambulance = self["kind"], self["ambulance"]
        self.start_min: Floats = self["time_min"]
        self.open: Flags = np.append(self.ambulance[1:] != self.ambulance[:-1], True)
        self.end_min: Floats = np.roll(self.start_min, -1)
        self.end_min[self.open] = history.time_min

    def __getitem__(self, field: str) -> NDArray[Any]:
        return np.asarray(self._events[field][self.rows])

    def take(self, field: str, chosen: Flags | Ints) -> NDArray[Any]:
        return np.asarray(self._events[field][self.rows[chosen]])

    def among(self, kinds: frozenset[Kind] | set[Kind]) -> Flags:
        return is_among(self.kind, frozenset(kinds))

    def minutes_within(self, start_min: float, end_min: float) -> Floats:
        minutes = np.minimum(self.end_min, end_min)
        minutes -= np.maximum(self.start_min, start_min)
        return np.asarray(np.maximum(minutes, 0, out=minutes))

    @cached_property
    def assignments(self) -> Assignments:
        """In order of arrival."""
        request = self["request"]
        # An ambulance's first record has no request, so no run of one request spans two.
        begins = np.flatnonzero(request != np.roll(request, 1))
        arrivals = np.flatnonzero(self.among({Kind.ON_SCENE, Kind.LOADING}))
        arrivals = arrivals[np.argsort(self.rows[arrivals])]
        sent = begins[np.searchsorted(begins, arrivals, side="right") - 1]
        return Assignments(
            request[arrivals],
            self.ambulance[arrivals],
            self.start_min[sent],
            self.take("value", sent),
            self.start_min[arrivals],
            self.rows[arrivals],
        )


def spells_in_parts(history: History) -> Iterator[Spells]:
    """A few ambulances at a time, so that a long history needs little room to be measured."""
    ambulances = history.events["ambulance"]
    parts = min(1 + len(ambulances) // RECORDS_AT_ONCE, int(ambulances.max()) + 1)
    for part in range(parts):
        yield Spells(history, ambulances % parts == part)


def assignments(history: History) -> Assignments:
    return Assignments.joined(spells.assignments for spells in spells_in_parts(history))
