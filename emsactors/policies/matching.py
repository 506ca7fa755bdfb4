"""From a plan to orders that crews can bear."""

import numpy as np

from emsactors.domain.arrays import Floats, Ints
from emsactors.domain.decision import Relocation
from emsactors.optimize import Planner, assign
from emsactors.policies.views import RelocationView

# Dearer than any drive, so that a forbidden move is matched only where nothing else is left.
FORBIDDEN_MIN = 1e7
NO_GAIN = 1e-9


def effort_min(view: RelocationView, default_penalty_min: float = 0.0) -> Floats:
    """The drive to each station, with a penalty on moving again soon, doubled for going back."""
    limits = view.limits
    penalty = (
        default_penalty_min if limits.recent_penalty_min is None else limits.recent_penalty_min
    )
    if not penalty:
        return view.minutes
    recent = (view.since_moved_min < limits.recent_min) & (view.stations >= 0)
    back = view.previous_stations[:, None] == np.arange(len(view.counts))
    return np.asarray(view.minutes + penalty * (recent[:, None] & ~view.staying) * (1 + back))


def match(view: RelocationView, counts: Ints) -> Ints:
    """The station of each available ambulance that fills the plan with the least travel."""
    # Where two matchings drive the same distance, the one that disturbs fewer crews wins.
    effort = effort_min(view) + 1e-6 * ~view.staying
    return assign(np.where(view.allowed, effort, FORBIDDEN_MIN), counts)


class Posting:
    """A station for each available ambulance, worked on until it is fit to be ordered."""

    def __init__(
        self, view: RelocationView, planner: Planner, stations: Ints | None = None
    ) -> None:
        self.view, self.planner = view, planner
        self.stations = np.array(view.stations if stations is None else stations)

    @property
    def counts(self) -> Ints:
        return np.bincount(self.stations[self.stations >= 0], minlength=len(self.view.counts))

    @property
    def score(self) -> float:
        return float(self.planner.score(self.counts))

    @property
    def relocated(self) -> Ints:
        return np.flatnonzero((self.stations != self.view.stations) & (self.view.stations >= 0))

    def place_the_rest(self, wanted: Ints | None = None) -> "Posting":
        """Send each unplaced ambulance where it adds most; first to stations short of `wanted`."""
        for row in np.flatnonzero(self.stations < 0):
            counts = self.counts
            choices = self.planner.best_additions(counts)
            choices = choices[self.view.allowed[row, choices]]
            if wanted is not None and (short := counts[choices] < wanted[choices]).any():
                choices = choices[short]
            if len(choices):
                self.stations[row] = choices[0]
        return self

    def make_legal(self) -> "Posting":
        """Take back forbidden moves, and those into a station that has then no room."""
        view = self.view
        forbidden = ~view.allowed[np.arange(len(self.stations)), self.stations]
        self.stations[forbidden] = view.stations[forbidden]
        while (full := self.counts > view.territory.geography.capacity).any():
            coming = (self.stations != view.stations) & full[self.stations]
            row = np.flatnonzero(coming)[-1]
            self.stations[row] = view.stations[row]
        return self

    def trim(self, drop_idle_moves: bool) -> "Posting":
        """Take back the least useful relocations, down to `max_moves`."""
        view, most = self.view, self.view.limits.max_moves
        while len(rows := self.relocated):
            too_many = most is not None and len(rows) > most
            if not (too_many or drop_idle_moves):
                break
            without = np.tile(self.counts, (len(rows) + 1, 1))
            without[np.arange(len(rows)), self.stations[rows]] -= 1
            without[np.arange(len(rows)), view.stations[rows]] += 1
            scores = np.asarray(self.planner.score(without))
            loss = scores[-1] - scores[:-1]
            fits = (without[:-1] <= view.territory.geography.capacity).all(axis=1)
            if not too_many and not (fits & (loss <= NO_GAIN)).any():
                break
            row = rows[np.lexsort((loss, ~fits))[0]]
            self.stations[row] = view.stations[row]
            self.make_legal()
        return self

    def orders(self, gain: float = float("nan")) -> Relocation:
        rows = np.flatnonzero(self.stations != self.view.stations)
        moves = zip(self.view.available[rows].tolist(), self.stations[rows].tolist(), strict=True)
        return Relocation(dict(moves), gain)
