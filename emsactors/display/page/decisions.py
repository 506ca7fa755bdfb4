"""Notes what the policies knew when they chose, which the history does not keep."""

from collections.abc import Callable
from typing import NamedTuple

from emsactors.domain.arrays import Floats, Ints
from emsactors.domain.decision import Dispatch, Relocation
from emsactors.domain.request import Call
from emsactors.policies.views import DispatchView, RelocationView
from emsactors.simulation.setup import Policies


class Offer(NamedTuple):
    """A call put to the dispatch policy, which may have sent nobody."""

    time_min: float
    call: Call
    candidates: Ints
    minutes: Floats
    decision: Dispatch | None


class Replanning(NamedTuple):
    """`stations` is where each of `available` was posted before, and -1 if it was just freed."""

    time_min: float
    available: Ints
    stations: Ints
    decision: Relocation


class DecisionRecorder:
    """Stands in for both policies, and changes none of their decisions."""

    def __init__(self, policies: Policies, event_count: Callable[[], int]) -> None:
        self._policies, self._event_count = policies, event_count
        self._notes: list[tuple[int, Offer | Replanning]] = []

    def dispatch(self, view: DispatchView) -> Dispatch | None:
        decision = self._policies.dispatch.dispatch(view)
        self._note(Offer(view.time_min, view.call, view.candidates, view.minutes, decision))
        return decision

    def relocate(self, view: RelocationView) -> Relocation:
        decision = self._policies.relocation.relocate(view)
        self._note(Replanning(view.time_min, view.available, view.stations, decision))
        return decision

    def _note(self, note: Offer | Replanning) -> None:
        self._notes.append((self._event_count(), note))

    def take(self) -> list[tuple[int, Offer | Replanning]]:
        """The new notes, each with the number of records that came before it."""
        notes, self._notes = self._notes, []
        return notes
